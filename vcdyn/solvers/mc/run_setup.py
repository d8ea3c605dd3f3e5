"""How a simulation is set up: its batches, its rows, its graphs, and the model as the kernels take it."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.graphs.ensembles import Ensemble
from vcdyn.graphs.generators import draw_edges
from vcdyn.graphs.graph import Graph
from vcdyn.models.base import SPIN, Model, exact_sum
from vcdyn.schedules import Schedule
from vcdyn.solvers.mc.controls import bond_controls, degree_controls
from vcdyn.solvers.mc.general import Sites
from vcdyn.solvers.mc.glauber import FieldTable, Ramp
from vcdyn.solvers.mc.intrinsics import LANES
from vcdyn.solvers.mc.lanes import lane_totals
from vcdyn.solvers.mc.packed_graph import HUB_TOTAL, PackedGraph, pack_graph
from vcdyn.solvers.mc.process import Process
from vcdyn.solvers.mc.scale import Scale
from vcdyn.solvers.mc.single import COUNT_TOTALS

MIN_BATCHES = 7
"""Runs in lanes are split into at least this many independent batches, which give the error bars."""
MIN_TARGET_BATCHES = 32
"""The errors from fewer batches are too uncertain to say that a target is reached."""

# Past these, lanes would be slower than one run at a time.
_MIN_RUNS_A_BATCH = 3
_MAX_LANE_BOND = 4
_MAX_HUB_SHARE = 0.1


@dataclass(frozen=True)
class RunSetup:
    """Everything that the batches of one simulation have in common."""

    model: Model
    graph: Ensemble | Graph
    schedule: Schedule
    runs: int
    seed: int
    process: Process = field(default_factory=Process)
    open_ended: bool = False
    """Whether batches are added until an error is reached. Then all are full, and `runs` is a minimum."""
    smaller: "RunSetup | None" = None
    """The same on smaller graphs, if the bias of finite N is to be measured."""

    @property
    def weighted(self) -> bool:
        """Whether a field sums the neighbours' spins with weights, rather than counts those that are down."""
        return self.model.influence == SPIN

    @property
    def one_graph(self) -> Graph | None:
        return self.graph if isinstance(self.graph, Graph) else None

    @cached_property
    def _couplings(self) -> Floats | None:
        """J_ij on the one graph, if there is one and it needs weights."""
        if self.weighted and isinstance(self.graph, Graph):
            return self.model.couplings(self.graph, self.seed)
        return None

    @cached_property
    def fields(self) -> Floats | float:
        """θ_i for each vertex, or the one θ that all have."""
        if isinstance(self.graph, Graph):
            return _one_if_equal(self.model.fields(self.graph))
        return float(self.model.theta)

    @cached_property
    def costs(self) -> Floats | float:
        """Each vertex's weight in a cover, or the one that all have."""
        return _one_if_equal(self.model.costs(self.graph)) if isinstance(self.graph, Graph) else 1.0

    @cached_property
    def site_energy(self) -> tuple[Floats, float] | None:
        """The e_i of `Model.site_energy`, and what these terms add to N E when every spin is up."""
        terms = self.model.site_energy(self.graph) if isinstance(self.graph, Graph) else None
        return terms and (terms[0], exact_sum(terms[0], np.array(terms[1])))

    @cached_property
    def sites(self) -> Sites | None:
        """What the general kernel needs, or None if the faster kernels can run this process."""
        metropolis, sweep = self.process.rule == "metropolis", self.process.order == "sweep"
        if not (metropolis or sweep or self.site_energy or np.ndim(self.fields) or np.ndim(self.costs)):
            return None
        energies = self.site_energy[0] if self.site_energy else 0
        columns = self.fields, energies, self.costs / (np.max(self.costs) or 1)
        fields, energies, costs = (np.full(self.graph.n, column, np.float64) for column in columns)
        return Sites(fields, energies, costs, float(self.scale.unit), metropolis, sweep)

    @property
    def histograms(self) -> int:
        """The number of stages whose fields are counted: all, or none if θ differs between vertices."""
        return len(self.ramps) if isinstance(self.fields, float) else 0

    @cached_property
    def _top_degree(self) -> int:
        if isinstance(self.graph, Graph):
            return int(np.bincount(self.graph.edges.ravel(), minlength=1).max())
        return min(len(self.graph.degree_distribution()), self.graph.n) - 1

    @cached_property
    def scale(self) -> Scale:
        """The unit of the totals."""
        if not self.weighted:
            return Scale(self.model.uniform_coupling("mc", self.one_graph, self.seed))
        if self._couplings is None:
            return Scale.of_bonds(self.model.bonds, self._top_degree)
        return Scale.of_values(self._couplings, self._top_degree)

    @cached_property
    def largest_total(self) -> float:
        """The largest size that a total can have or, in an ensemble, is at all likely to have."""
        if isinstance(self.graph, Graph):
            return self._shared_graph.largest_total
        return self._top_degree * self.scale.largest

    @cached_property
    def field_table(self) -> FieldTable:
        """The fields for which the kernels tabulate the update rule."""
        theta, scale = self.model.uniform_field("mc", self.one_graph), self.scale
        if self.width > 1:
            totals = lane_totals(signed=self.weighted)
        else:
            totals = scale.common_totals(self.graph.mean_degree) if self.weighted else COUNT_TOTALS
        return FieldTable.of(theta, scale.unit, scale.on_lattice, totals, self.largest_total)

    @cached_property
    def width(self) -> int:
        """The number of lanes in a batch, whose runs share a graph."""
        shares_graph = isinstance(self.graph, Graph) and self.runs >= _MIN_RUNS_A_BATCH * MIN_BATCHES
        if self.sites is not None or not (shares_graph or self.open_ended):
            return 1
        if isinstance(self.graph, Graph):
            hubs = self._shared_graph.hubs.mean()
        else:
            shares = self.graph.degree_distribution()
            hubs = shares[np.arange(len(shares)) * self.scale.largest > HUB_TOTAL].sum()
        small_sums = self.scale.on_lattice and self.scale.largest <= _MAX_LANE_BOND and hubs <= _MAX_HUB_SHARE
        return LANES if small_sums else 1

    @cached_property
    def batches(self) -> int:
        """The number of independent batches or, if that is left open, the least."""
        least = MIN_TARGET_BATCHES if self.open_ended else MIN_BATCHES if self.width > 1 else 1
        return max(least, math.ceil(self.runs / self.width))

    def runs_in(self, batch: int) -> int:
        """Batches differ in size by one run at most."""
        if self.open_ended:
            return self.width
        return self.runs // self.batches + (batch < self.runs % self.batches)

    @cached_property
    def row_updates(self) -> Ints:
        """The number of updates before each row: N t, to the nearest whole number."""
        return np.floor(self.schedule.times * self.graph.n + 0.5).astype(np.int64)

    @cached_property
    def stage_rows(self) -> list[int]:
        """The number of rows up to and including each stage's end."""
        return np.searchsorted(self.schedule.times, self.schedule.bounds[1:], side="right").tolist()

    @cached_property
    def ramps(self) -> list[Ramp]:
        """The stages, as the kernels take them."""
        n, starts = self.graph.n, self.schedule.bounds[:-1].tolist()
        return [
            Ramp(stage.start, stage.stop, t * n, stage.duration * n, stage.shape == "geometric")
            for stage, t in zip(self.schedule.stages, starts, strict=True)
        ]

    @property
    def early_updates(self) -> int:
        """The number of updates whose sites give control variates: runs in lanes share their noise."""
        wanted = self.open_ended and self.width > 1 and not isinstance(self.graph, Graph)
        return min(2 * self.graph.n, int(self.row_updates[-1])) if wanted else 0

    @property
    def finds_cover(self) -> bool:
        return self.model.covers and isinstance(self.graph, Graph)

    def packed_graph(self, rng: np.random.Generator) -> tuple[PackedGraph, int, Floats]:
        """A batch's graph, drawn afresh from an ensemble, its number of edges, and any control variates."""
        controls = np.empty(0)
        if isinstance(self.graph, Graph):
            return self._shared_graph, len(self.graph.edges), controls
        edges = draw_edges(self.graph, rng)
        couplings = self.model.bonds.draw(len(edges), rng) if self.weighted else None
        if self.open_ended:
            controls = degree_controls(self.graph, edges)
            if couplings is not None:
                controls = np.append(controls, bond_controls(self.model.bonds, couplings, self.graph.n))
        return self._pack(edges, couplings, np.empty(0, np.int32)), len(edges), controls

    @cached_property
    def _shared_graph(self) -> PackedGraph:
        assert isinstance(self.graph, Graph)
        return self._pack(self.graph.edges, self._couplings, self.model.held(self.graph))

    def _pack(self, edges: Ints, couplings: Floats | None, held: Ints) -> PackedGraph:
        weights = None if couplings is None else self.scale.count(couplings)
        return pack_graph(self.graph.n, edges, weights, held)


def _one_if_equal(values: Floats) -> Floats | float:
    return float(values[0]) if values.min() == values.max() else values
