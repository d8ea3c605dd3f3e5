"""Other optimisers of cuts and covers. Their states are completed and scored by vcdyn's own code."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from vcdyn import Graph
from vcdyn.graphs.covers import complete_cover
from vcdyn.models import Model

COVER_BETAS = (3, 10)  # for the energy of `as_bqm`. The default range gives larger covers.


@cache
def as_bqm(model: Model, graph: Graph) -> dimod.BinaryQuadraticModel:
    """Minus twice the cut, up to a constant; or minus the uncovered vertices, plus the uncovered edges."""
    low, high = graph.edges.T.copy()
    if model.covers:
        return dimod.BQM.from_numpy_vectors(-np.ones(graph.n), (low, high, np.ones(len(low))), 0, "BINARY")
    return dimod.BQM.from_numpy_vectors(np.zeros(graph.n), (low, high, -model.couplings(graph, 0)), 0, "SPIN")


def score(model: Model, graph: Graph, chosen: np.ndarray) -> float:
    """The objective, if `chosen` marks one side of a cut or the uncovered vertices."""
    return model.objective(graph, complete_cover(graph, ~chosen) if model.covers else chosen)


def _best(model: Model, graph: Graph, samples: dimod.SampleSet) -> float:
    lowest = samples.record.sample[samples.record.energy.argmin()]
    return score(model, graph, lowest[np.argsort(list(samples.variables))] > 0)


def with_dwave(model: Model, graph: Graph, sweeps: int, seed: int, reads: int = 1) -> float:
    betas = COVER_BETAS if model.covers else None
    sample = SimulatedAnnealingSampler().sample
    return _best(model, graph, sample(as_bqm(model, graph), betas, reads, sweeps, seed=seed))


def with_openjij(model: Model, graph: Graph, sweeps: int, seed: int) -> float:
    import openjij

    betas = dict(zip(("beta_min", "beta_max"), COVER_BETAS, strict=True)) if model.covers else {}
    return _best(
        model, graph, openjij.SASampler().sample(as_bqm(model, graph), num_sweeps=sweeps, seed=seed, **betas)
    )


def with_kamis(model: Model, graph: Graph, seconds: float, seed: int) -> float:
    """OnlineMIS. KaMIS's ReduMIS overruns a limit of seconds many times."""
    import chszlablib

    offsets, neighbours, _ = graph.adjacency
    theirs = chszlablib.Graph.from_csr(offsets, neighbours)
    found = chszlablib.IndependenceProblems.online_mis(theirs, seconds, seed, ils_iterations=10**9)
    return score(model, graph, np.isin(np.arange(graph.n), found.vertices))


@dataclass(frozen=True)
class Rival:
    package: str
    solve: Callable[..., float]
    by_sweeps: bool = False
    covers_only: bool = False

    def takes(self, model: Model) -> bool:
        return find_spec(self.package) is not None and (model.covers or not self.covers_only)

    def run(self, model: Model, graph: Graph, seconds: float, seed: int) -> tuple[float, float]:
        """Its objective in about `seconds`, and the time that it took."""
        return self.timed(
            model, graph, _sweeps(self, model, graph, seconds) if self.by_sweeps else seconds, seed
        )

    def timed(self, model: Model, graph: Graph, budget: float, seed: int) -> tuple[float, float]:
        started = time.perf_counter()
        return self.solve(model, graph, budget, seed), time.perf_counter() - started


@cache
def _sweeps(rival: Rival, model: Model, graph: Graph, seconds: float) -> int:
    """How many sweeps take that long, not counting the time to set up."""
    setting_up, sweeps = min(rival.timed(model, graph, 2, 0)[1] for _ in range(2)), 300
    for _ in range(3):
        taken = rival.timed(model, graph, sweeps, 0)[1] - setting_up
        sweeps = max(round(sweeps * seconds / max(taken, seconds / 10)), 2)
    return sweeps


RIVALS = {
    "dwave": Rival("dwave", with_dwave, by_sweeps=True),
    "OpenJij": Rival("openjij", with_openjij, by_sweeps=True),
    "KaMIS": Rival("chszlablib", with_kamis, covers_only=True),
}
