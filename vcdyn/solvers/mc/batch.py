"""One independent batch of runs, taken through the schedule."""

import math
from contextlib import AbstractContextManager

import numpy as np

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.graphs.covers import complete_cover
from vcdyn.graphs.graph import Graph
from vcdyn.solvers.mc.dynamics import BLOCK, Record, Replicas, advance, draw_spins
from vcdyn.solvers.mc.lanes import histogram_lanes
from vcdyn.solvers.mc.packed_graph import EXTRA_VERTICES, PackedGraph
from vcdyn.solvers.mc.randomness import seed_bank
from vcdyn.solvers.mc.run_setup import RunSetup
from vcdyn.solvers.mc.single import allocate_totals, histogram_single, start_single

_RUN_STREAM = 0x51A1  # keeps the runs' random numbers apart from others drawn with the same seed


class Batch:
    """One run, or several that share a graph and a site order. The seed and `index` fix its numbers."""

    def __init__(self, setup: RunSetup, index: int) -> None:
        self.setup, self.index, self.runs = setup, index, setup.runs_in(index)
        sums = np.empty((len(setup.row_updates), 2, self.runs))
        best = np.zeros(setup.graph.n if setup.finds_cover else 0, np.uint8)
        self.record = Record(np.zeros(1, np.int64), sums, best, np.array([np.inf]))
        self.histograms: list[Ints] = []
        """`Engine.histogram` at the end of each finished stage."""
        self.edges = 0
        self.cover: Bools | None = None

    @property
    def rows(self) -> int:
        """The number of rows measured so far."""
        return int(self.record.rows[0])

    def run(self, stop: Bools, building: AbstractContextManager[object]) -> bool:
        """Go through the schedule, unless `stop[0]` is set meanwhile. Return whether the end was reached.

        `building` is a lock that is held while the graph is built.
        """
        setup = self.setup
        rng = np.random.default_rng([setup.seed, _RUN_STREAM, self.index])
        with building:
            if stop[0]:
                return False
            packed, self.edges = setup.packed_graph(rng)
        engine = Engine(setup, packed, self.runs, rng)
        for stage, rows in enumerate(setup.stage_rows):
            engine.advance(stage, rows, self.record, stop)
            if self.rows < rows:
                return False
            self.histograms.append(engine.histogram())
        self.find_cover()
        return True

    def find_cover(self) -> None:
        """Complete the best state seen to a cover, if one is wanted."""
        if self.setup.finds_cover and isinstance(self.setup.graph, Graph):
            self.cover = complete_cover(self.setup.graph, self.record.best == 0)

    def curves(self, rows: slice) -> Floats:
        """The order parameter and E, indexed by run, which of the two, and row."""
        setup, n, order = self.setup, self.setup.graph.n, self.setup.model.order
        pairs = np.array([-2.0 if setup.weighted else 1.0])  # for each unit of `Replicas.sums[1]`
        slopes = np.array([[order.down - order.up], setup.model.energy(pairs, setup.scale.unit)])
        return (self.record.sums[rows].T * slopes + [[n * order.up], [0]]) / n


class Engine:
    """The spins of a batch, as a single replica or several in lanes, and the kernels that move them."""

    def __init__(self, setup: RunSetup, packed: PackedGraph, runs: int, rng: np.random.Generator) -> None:
        self._setup, self._packed, self._runs = setup, packed, runs
        bank, sums = seed_bank(rng), np.zeros((2, runs))
        spins = np.zeros((packed.n + EXTRA_VERTICES, setup.width), np.uint8)
        draw_spins(bank, setup.model.initial_up, spins[: packed.n].ravel())
        if len(packed.held):
            spins[: packed.n][packed.held] = 0

        self._totals: Floats | None = None
        if setup.width == 1:
            down, self._totals = allocate_totals(packed, spins.ravel())
            self.replicas = Replicas(down, bank, sums)
            start_single(packed, down, self._totals, sums)
        else:
            self.replicas = Replicas(spins.ravel(), bank, sums)
            counts = self.histogram()
            of_up, of_down = (counts @ (np.arange(counts.shape[2]) - counts.shape[2] // 2)).T
            sums[0] = counts[:, 1].sum(axis=1)
            sums[1] = of_down / 2 if packed.weights is None else (of_down - of_up) / 4

    def advance(self, stage: int, rows: int, record: Record, stop: Bools) -> None:
        """Go on within a stage until the record has `rows` rows, or `stop[0]` is set."""
        setup = self._setup
        likely_flips = np.empty(BLOCK, np.uint32) if setup.width == 1 else None
        noise = np.empty(2 * BLOCK, np.uint64) if setup.width > 1 else None
        problem = self._packed, setup.field_table, setup.ramps[stage], setup.row_updates[:rows]
        advance(*problem, self.replicas, self._totals, likely_flips, noise, record, stop)

    def histogram(self) -> Ints:
        """Vertices counted by run, spin (up first) and total (in bins, centred on zero)."""
        packed, down, bin_width = self._packed, self.replicas.down, self._setup.scale.bin_width
        counts = np.zeros(
            (2 * math.ceil(packed.largest_total / bin_width) + 1, 2, self._setup.width), np.int32
        )
        if self._setup.width == 1:
            histogram_single(packed.n, bin_width, down, self._totals, counts.ravel())
        else:
            histogram_lanes(packed, down, self._runs, counts.ravel())
        return counts.T[: self._runs]
