"""A second kernel for one replica without weights, for when so many spins flip that branches are costly.

It sums each total afresh and has no branch on the outcome. From the same random numbers it makes the same
flips as `single.update_single`, so the choice between the two affects speed alone.
"""

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.solvers.mc.glauber import Cells
from vcdyn.solvers.mc.intrinsics import inlined, rarely
from vcdyn.solvers.mc.packed_graph import EXTRA_VERTICES, HUB_TOTAL, Indices, PackedGraph

_SAMPLE = 512  # updates that tell the rate of flips well enough
_BREAK_EVEN = 0.19  # flips per update at which both kernels are as fast, with one block a vertex
_BREAK_EVEN_A_BLOCK = 0.8  # its rise with each further block
_HYSTERESIS = 0.05  # changing kernels takes a pass over all vertices

_TOTALS, _SPINS = np.divmod(np.arange(256, dtype=np.int64), 2)
_CHANGES = np.outer(1 + ((1 - _SPINS) << 16) + ((1 - 2 * _SPINS) * _TOTALS << 32), [1, 0]).ravel()
"""Lets one addition keep three counts: flips (bits 0-15), flips to down (16-31) and the change in the number
of edges with both ends down (32 on). The index is 4 × total + 2 × down + (1 if the spin stays, else 0)."""


@inlined
def prefers_branchless(packed: PackedGraph, in_use: bool, flips: int, updates: int) -> bool:
    """Whether this kernel is the faster one, judging by the last `updates`."""
    if updates < _SAMPLE or packed.weights is not None or packed.largest_total > HUB_TOTAL:
        return in_use
    further_blocks = len(packed.slots) / (4 * (packed.n + EXTRA_VERTICES)) - 1
    advantage = flips / updates - _BREAK_EVEN - _BREAK_EVEN_A_BLOCK * further_blocks
    return advantage > (-_HYSTERESIS if in_use else _HYSTERESIS)


@inlined
def _total(n: int, slots: Indices, down: Ints, vertex: int) -> np.uint32:
    total, first = 0, 4 * np.uint32(vertex)
    while True:
        total += down[slots[first]] + down[slots[first + 1]] + down[slots[first + 2]]
        if not rarely(slots[first + 3] > n):
            return np.uint32(total + down[slots[first + 3]])
        first = 4 * slots[first + 3]


@inlined
def drop_totals(down: Ints) -> None:
    """Remove the totals that `single` stores beside the spins, which this kernel does not use."""
    for vertex in range(len(down)):
        down[vertex] &= 1


@inlined
def update_branchless(
    packed: PackedGraph, bounds: Cells, sites: Indices, cells: Cells, down: Ints, sums: Floats
) -> tuple[int, int]:
    """As `single.update_single`."""
    n, slots = packed.n, packed.slots
    made, changes = len(sites), 0
    for update in range(len(sites)):
        site = sites[update]
        entry = 2 * _total(n, slots, down, site) + down[site]
        margin = np.uint32(bounds[2 * entry] - cells[update])  # wraps around if the spin stays
        if rarely(margin <= np.uint32(bounds[2 * entry + 1])):
            made = update
            break
        stays = np.int64(margin >> np.uint32(31))
        down[site] ^= stays ^ 1
        changes += _CHANGES[2 * entry + stays]
    flips, to_down = changes & 0xFFFF, (changes >> 16) & 0xFFFF
    sums[0, 0] += 2 * to_down - flips
    sums[1, 0] += changes >> 32
    return made, flips
