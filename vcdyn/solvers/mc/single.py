"""Kernels for one replica, with any couplings. Every total is kept up to date, so only a flip costs much.

On a graph with weights the totals have an array of their own. Without weights `totals` is None, and `down`
holds 2 × total + spin, so that one load tells the chance to flip.
"""

from typing import Any

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.jit import kernel
from vcdyn.solvers.mc.glauber import CELLS, Cells, FieldTable, ends_up, exact_field
from vcdyn.solvers.mc.intrinsics import inlined, prefetch, rarely
from vcdyn.solvers.mc.packed_graph import HUB_TOTAL, Bytes, Indices, PackedGraph, bond_strength
from vcdyn.solvers.mc.randomness import Words

COUNT_TOTALS = np.arange(HUB_TOTAL + 1.0)
"""The levels that the `FieldTable` must have on a graph without weights."""


def allocate_totals(packed: PackedGraph, down: Bytes) -> tuple[Ints, Floats | None]:
    """`down` and `totals`, with room for the totals. Without weights or hubs, one byte holds both."""
    if packed.weights is not None:
        return down, np.zeros(len(down))
    return (down if packed.largest_total <= HUB_TOTAL else down.astype(np.uint32)), None


@inlined
def fresh_total(n: int, slots: Indices, weights: Floats | None, down: Ints, vertex: int) -> Any:
    """A vertex's total, summed from its neighbours' spins."""
    total, first = 0, 4 * np.uint32(vertex)
    while True:
        for k in range(4):
            spin = down[min(slots[first + k], np.uint32(n))] & 1  # a link counts as an empty slot
            total += spin if weights is None else weights[first + k] * (1 - 2 * spin)
        if slots[first + 3] <= n:
            return total
        first = 4 * slots[first + 3]


@kernel()
def start_single(packed: PackedGraph, down: Ints, totals: Floats | None, sums: Floats) -> None:
    """Compute the totals and `Replicas.sums` from the bare spins."""
    n, slots, weights = packed.n, packed.slots, packed.weights
    downs, energy = 0, 0.0
    for vertex in range(n):
        total, spin = fresh_total(n, slots, weights, down, vertex), down[vertex]
        downs += spin
        if totals is None:
            down[vertex] += 2 * total
            energy += spin * total
        else:
            totals[vertex] = total
            energy += (spin - 0.5) * total
    sums[0, 0], sums[1, 0] = downs + down[n + 1], energy / 2


@inlined
def _read(table: FieldTable, down: Ints, totals: Floats | None, site: int) -> tuple[Any, Any, Any]:
    """A vertex's total, its spin, and its entry e = 2 × level + spin in the bounds."""
    state = down[site]
    if totals is None:
        return state >> 1, state & 1, np.uint8(state if state <= 255 else 254 + (state & 1))
    level = (totals[site] - table.lowest) * (1 / table.spacing) + 0.5
    return totals[site], state, np.uint32(2 * int(min(max(level, 0.0), len(table.least) - 1.0)) + state)


@inlined
def _update_total(
    slots: Indices, weights: Any, down: Ints, totals: Floats | None, slot: int, step: int
) -> None:
    if totals is None:
        down[slots[slot]] += 2 * step
    else:
        totals[slots[slot]] -= 2 * step * weights[slot]


@inlined
def flip(
    n: int, slots: Indices, weights: Floats | None, down: Ints, totals: Floats | None, site: int, step: int
) -> None:
    """Flip a spin that is now `step`, and update its neighbours' totals."""
    down[site] ^= 1
    first = 4 * site
    while True:
        for k in range(3):
            _update_total(slots, weights, down, totals, first + k, step)
        if slots[first + 3] <= n:
            break
        first = 4 * slots[first + 3]
    _update_total(slots, weights, down, totals, first + 3, step)


@inlined
def decide_open_update(
    packed: PackedGraph,
    weights: Floats | None,
    table: FieldTable,
    temperature: float,
    site: int,
    cell: int,
    bank: Words,
    down: Ints,
) -> int:
    """Decide an update that the bounds leave open. Return a cell out of range, which forces that outcome."""
    n, slots = packed.n, packed.slots
    total, strength = fresh_total(n, slots, weights, down, site), 0.0
    if weights is not None and not table.on_lattice:
        strength = bond_strength(n, slots, weights, site)
    field = exact_field(table, float(total), strength)
    return -1 if ends_up(field if down[site] & 1 else -field, temperature, cell, CELLS, bank) else CELLS


@inlined
def update_single(
    packed: PackedGraph,
    table: FieldTable,
    bounds: Cells,
    sites: Indices,
    cells: Cells,
    down: Ints,
    totals: Floats | None,
    sums: Floats,
) -> tuple[int, int]:
    """Update `sites` in turn, until the bounds leave an update open. Return the updates and flips made."""
    n, slots, weights = packed.n, packed.slots, packed.weights
    flips = downs = energy = 0
    made = len(sites)
    for update in range(len(sites)):
        site, cell = sites[update], cells[update]
        total, spin, entry = _read(table, down, totals, site)
        if cell > bounds[2 * entry]:
            continue
        if rarely(bounds[2 * entry] - cell <= bounds[2 * entry + 1]):
            made = update
            break
        step = 1 - 2 * spin
        flips += 1
        downs += step
        energy += step * total
        flip(n, slots, weights, down, totals, site, step)
    sums[0, 0] += downs
    sums[1, 0] += energy
    return made, flips


@inlined
def _prefetch_both(array: Ints, companion: Floats | None, index: int) -> None:
    prefetch(array, index)
    if companion is not None:
        prefetch(companion, index)


@inlined
def prefetch_single(
    packed: PackedGraph,
    table: FieldTable,
    bounds: Cells,
    sites: Indices,
    cells: Cells,
    down: Ints,
    totals: Floats | None,
    likely: Indices,
) -> None:
    """Ask for what updates at `sites` will probably read, so that the waits for memory overlap."""
    slots, weights, count = packed.slots, packed.weights, 0
    for update in range(len(sites)):
        _prefetch_both(down, totals, sites[update])
    for update in range(len(sites)):
        likely[count] = site = sites[update]
        count += cells[update] <= bounds[2 * _read(table, down, totals, site)[2]]
    for flip in range(count):
        _prefetch_both(slots, weights, 4 * likely[flip])
    for flip in range(count):
        for k in range(4):
            _prefetch_both(down, totals, slots[4 * likely[flip] + k])
        last = slots[4 * likely[flip] + 3]
        _prefetch_both(slots, weights, 4 * (last if last > packed.n else likely[flip]))


@kernel()
def histogram_single(n: int, bin_width: float, down: Ints, totals: Floats | None, counts: Ints) -> None:
    """Count vertices by total (in bins, centred on zero) and spin, in a flat array."""
    reach, scale = len(counts) // 4, 1 / bin_width
    for vertex in range(n):
        level = 0 if totals is None else int(np.rint(totals[vertex] * scale))
        counts[np.uint64(2 * (reach + level) + down[vertex])] += 1
