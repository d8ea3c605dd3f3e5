"""The spins of one batch, and the kernels that move and count them."""

import math

import numpy as np

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.solvers.mc.dynamics import BLOCK, Record, Replicas, advance, draw_spins
from vcdyn.solvers.mc.lanes import histogram_lanes
from vcdyn.solvers.mc.packed_graph import EXTRA_VERTICES, PackedGraph
from vcdyn.solvers.mc.randomness import seed_bank
from vcdyn.solvers.mc.run_setup import RunSetup
from vcdyn.solvers.mc.single import allocate_totals, histogram_single, start_single


class Engine:
    """`runs` replicas on one graph: a single one, or several in lanes."""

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
        ramp, updates = setup.ramps[stage], setup.row_updates[:rows]
        advance(
            self._packed,
            setup.field_table,
            ramp,
            updates,
            self.replicas,
            self._totals,
            likely_flips,
            noise,
            record,
            stop,
        )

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
