"""How a simulation is set up: its batches, its rows, its graphs, and the model as the kernels take it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.graphs.ensembles import Ensemble
from vcdyn.graphs.generators import draw_edges
from vcdyn.graphs.graph import Graph
from vcdyn.models.base import SPIN, Model
from vcdyn.schedules import Schedule
from vcdyn.solvers.mc.glauber import FieldTable, Ramp
from vcdyn.solvers.mc.intrinsics import LANES
from vcdyn.solvers.mc.lanes import lane_totals
from vcdyn.solvers.mc.packed_graph import PackedGraph, pack_graph
from vcdyn.solvers.mc.scale import Scale
from vcdyn.solvers.mc.single import COUNT_TOTALS

MIN_BATCHES = 7
"""Runs in lanes are split into at least this many independent batches, which give the error bars."""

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

    @property
    def weighted(self) -> bool:
        """Whether a field sums the neighbours' spins with weights, rather than counts those that are down."""
        return self.model.influence == SPIN

    @property
    def _one_graph(self) -> Graph | None:
        return self.graph if isinstance(self.graph, Graph) else None

    @cached_property
    def _couplings(self) -> Floats | None:
        """J_ij on the one graph, if there is one and it needs weights."""
        if self.weighted and isinstance(self.graph, Graph):
            return self.model.couplings(self.graph, self.seed)
        return None

    @cached_property
    def _top_degree(self) -> int:
        if isinstance(self.graph, Graph):
            return int(np.bincount(self.graph.edges.ravel(), minlength=1).max())
        return min(len(self.graph.degree_distribution()), self.graph.n) - 1

    @cached_property
    def scale(self) -> Scale:
        """The unit of the totals."""
        if not self.weighted:
            return Scale(self.model.uniform_coupling("mc", self._one_graph, self.seed))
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
        theta, scale = self.model.uniform_field("mc", self._one_graph), self.scale
        if self.width > 1:
            totals = lane_totals(signed=self.weighted)
        else:
            totals = scale.common_totals(self.graph.mean_degree) if self.weighted else COUNT_TOTALS
        return FieldTable.of(theta, scale.unit, scale.on_lattice, totals, self.largest_total)

    @cached_property
    def batches(self) -> int:
        """The number of independent batches. Runs on one graph go several to a batch, in lanes."""
        if (
            isinstance(self.graph, Graph)
            and self.runs >= _MIN_RUNS_A_BATCH * MIN_BATCHES
            and self.scale.on_lattice
            and self.scale.largest <= _MAX_LANE_BOND
            and self._shared_graph.hubs.mean() <= _MAX_HUB_SHARE
        ):
            return max(MIN_BATCHES, math.ceil(self.runs / LANES))
        return self.runs

    @property
    def width(self) -> int:
        """The number of lanes in a batch."""
        return 1 if self.batches == self.runs else LANES

    def runs_in(self, batch: int) -> int:
        """Batches differ in size by one run at most."""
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
    def finds_cover(self) -> bool:
        return self.model.covers and isinstance(self.graph, Graph)

    def packed_graph(self, rng: np.random.Generator) -> tuple[PackedGraph, int]:
        """A batch's graph, drawn afresh if it comes from an ensemble, and its number of edges."""
        if isinstance(self.graph, Graph):
            return self._shared_graph, len(self.graph.edges)
        edges = draw_edges(self.graph, rng)
        couplings = self.model.bonds.draw(len(edges), rng) if self.weighted else None
        return self._pack(edges, couplings, np.empty(0, np.int32)), len(edges)

    @cached_property
    def _shared_graph(self) -> PackedGraph:
        assert isinstance(self.graph, Graph)
        return self._pack(self.graph.edges, self._couplings, self.model.held(self.graph))

    def _pack(self, edges: Ints, couplings: Floats | None, held: Ints) -> PackedGraph:
        weights = None if couplings is None else self.scale.count(couplings)
        return pack_graph(self.graph.n, edges, weights, held)
