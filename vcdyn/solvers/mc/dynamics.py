"""The kernels that take a batch of replicas of the default process from one row to the next."""

import numpy as np

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.jit import kernel
from vcdyn.solvers.mc.branchless import drop_totals, prefers_branchless, update_branchless
from vcdyn.solvers.mc.glauber import Cells, FieldTable, Ramp, fill_bounds, temperature_at
from vcdyn.solvers.mc.intrinsics import TABLE_LENGTH, inlined
from vcdyn.solvers.mc.lanes import SHARED, fill_thresholds, prefetch_lanes, update_lanes
from vcdyn.solvers.mc.packed_graph import Bytes, Indices, PackedGraph
from vcdyn.solvers.mc.randomness import WORDS_AT_ONCE, Words, as_uniform, fill_words, split_words
from vcdyn.solvers.mc.record import DOWNS, Record, Replicas, record_row
from vcdyn.solvers.mc.single import decide_open_update, prefetch_single, start_single, update_single

BLOCK = 6 * WORDS_AT_ONCE  # updates whose sites and random numbers are drawn together
_CACHED_BYTES = 2**21  # a larger graph is prefetched


@kernel()
def draw_spins(bank: Words, up: float, down: Bytes) -> None:
    """Independent spins that are up with probability `up`."""
    words = np.empty(BLOCK, np.uint64)
    for first in range(0, len(down), BLOCK):
        part = down[first : first + BLOCK]
        fill_words(bank, words, len(part))
        for index in range(len(part)):
            part[index] = as_uniform(words[index]) >= up


@kernel()
def advance(
    packed: PackedGraph,
    table: FieldTable,
    ramp: Ramp,
    row_updates: Ints,
    replicas: Replicas,
    totals: Floats | None,
    likely_flips: Indices | None,
    lane_noise: Words | None,
    record: Record,
    stop: Bools,
) -> None:
    """Fill the record's rows up to `len(row_updates)`, unless `stop[0]` is set meanwhile.

    `row_updates` holds the number of updates before each row. A single replica needs room for `likely_flips`,
    and replicas in lanes for `lane_noise`. Numba compiles no branch for the one that is None.
    """
    n, held, (down, bank, sums) = packed.n, packed.held, replicas
    words, cells = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.int32)
    all_sites = np.empty(BLOCK, np.uint32)
    bounds, coldest, warmest = np.zeros(4 * len(table.least), np.int32), np.nan, np.nan
    thresholds = np.empty(2 * SHARED * TABLE_LENGTH, np.uint8)
    highest = packed.largest_total
    branchless, large = False, 4 * len(packed.slots) + len(down) > _CACHED_BYTES

    for row in range(record.rows[0], len(row_updates)):
        for done in range(row_updates[max(row - 1, 0)], row_updates[row], BLOCK):
            if stop[0]:
                return
            sites = all_sites[: min(BLOCK, row_updates[row] - done)]
            last = temperature_at(ramp, done + len(sites) - 1)
            if not coldest <= last <= warmest:
                coldest, warmest = fill_bounds(table, highest, temperature_at(ramp, done), last, bounds)
                if lane_noise is not None:
                    fill_thresholds(bounds, thresholds)
            fill_words(bank, words, len(sites))
            split_words(words, n, sites, cells)
            if len(held):
                for update in range(len(sites)):
                    sites[update] = n + 1 if held[sites[update]] else sites[update]

            if lane_noise is not None:
                for update in range(min(len(sites), len(record.early_sites) - done)):
                    record.early_sites[done + update] = sites[update]
                if large:
                    prefetch_lanes(packed, sites, down)
                fill_words(bank, lane_noise, 2 * len(sites))
                update_lanes(
                    packed, table, ramp, thresholds, done, sites, cells, lane_noise, bank, down, sums
                )
            if likely_flips is not None:
                if large:
                    prefetch_single(packed, table, bounds, sites, cells, down, totals, likely_flips)
                flips = _update_block(
                    packed, table, ramp, bounds, done, sites, cells, replicas, totals, branchless
                )
                if not large and branchless != prefers_branchless(packed, branchless, flips, len(sites)):
                    branchless = not branchless
                    drop_totals(down)
                    if not branchless:
                        start_single(packed, down, totals, sums)
        record_row(n, replicas, record, row, DOWNS)
    if likely_flips is not None and branchless:
        start_single(packed, down, totals, sums)


@inlined
def _update_block(
    packed: PackedGraph,
    table: FieldTable,
    ramp: Ramp,
    bounds: Cells,
    done: int,
    sites: Indices,
    cells: Cells,
    replicas: Replicas,
    totals: Floats | None,
    branchless: bool,
) -> int:
    """Update a single replica at `sites`, after `done` earlier updates. Return the number of flips."""
    down, bank, sums = replicas
    update = all_flips = 0
    while True:
        if totals is None and branchless:
            made, flips = update_branchless(packed, bounds, sites[update:], cells[update:], down, sums)
        else:
            made, flips = update_single(
                packed, table, bounds, sites[update:], cells[update:], down, totals, sums
            )
        update, all_flips = update + made, all_flips + flips
        if update == len(sites):
            return all_flips
        temperature = temperature_at(ramp, done + update)
        cells[update] = decide_open_update(
            packed, packed.weights, table, temperature, sites[update], cells[update], bank, down
        )
