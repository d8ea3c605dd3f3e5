"""One independent batch of runs, taken through the schedule."""

from contextlib import AbstractContextManager

import numpy as np

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.graphs.covers import complete_cover
from vcdyn.graphs.graph import Graph
from vcdyn.solvers.mc.dynamics import Record
from vcdyn.solvers.mc.engine import Engine
from vcdyn.solvers.mc.run_setup import RunSetup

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
