"""The kernel for one replica of any process: either rule, either order, and a field θ_i for each vertex.

Flipping σ_i changes the energy by ΔH = 2 σ_i h_i. With x = ΔH / T, an update flips it with probability
1 / (1 + e^x) under the Glauber rule, and min(1, e^-x) under the Metropolis rule. If ΔH = 0, then x = 0 even
at T = 0. Nothing is tabulated, so this kernel is slower than those of the default process.
"""

import math
from typing import NamedTuple

import numpy as np

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.jit import kernel
from vcdyn.rules import TIE_TOLERANCE
from vcdyn.solvers.mc.dynamics import BLOCK
from vcdyn.solvers.mc.glauber import DRIFT, Ramp, temperature_at
from vcdyn.solvers.mc.intrinsics import inlined, rarely
from vcdyn.solvers.mc.packed_graph import Indices, PackedGraph, bond_strength
from vcdyn.solvers.mc.randomness import Words, as_uniform, fill_words, split_words
from vcdyn.solvers.mc.record import (
    DOWNS,
    FREE_UPDATES,
    PAIRS,
    SAVED_COST,
    SITE_ENERGY,
    Record,
    Replicas,
    record_row,
)
from vcdyn.solvers.mc.single import flip, fresh_total


class Sites(NamedTuple):
    """What each vertex has of its own, and how it is updated."""

    fields: Floats
    """θ_i, in the field h_i = θ_i + unit × total."""
    energies: Floats
    """e_i of `Model.site_energy`."""
    costs: Floats
    """`Model.costs`, over the largest."""
    unit: float
    metropolis: bool
    sweep: bool


@kernel()
def advance_general(
    packed: PackedGraph,
    sites: Sites,
    ramp: Ramp,
    row_updates: Ints,
    replicas: Replicas,
    totals: Floats | None,
    record: Record,
    stop: Bools,
) -> None:
    """As `dynamics.advance`. In a sweep, update k visits vertex k modulo N."""
    n, bank = packed.n, replicas.bank
    words, cells, visits = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.int32), np.empty(BLOCK, np.uint32)
    for row in range(record.rows[0], len(row_updates)):
        for done in range(row_updates[max(row - 1, 0)], row_updates[row], BLOCK):
            if stop[0]:
                return
            visited = visits[: min(BLOCK, row_updates[row] - done)]
            if sites.sweep:
                site = done % n
                for update in range(len(visited)):
                    visited[update], site = site, site + 1 if site + 1 < n else 0
            else:
                fill_words(bank, words, len(visited))
                split_words(words, n, visited, cells)
            fill_words(bank, words, len(visited))
            _update_block(packed, packed.weights, sites, ramp, done, visited, words, replicas, totals)
        record_row(n, replicas, record, row, SAVED_COST)


@inlined
def _update_block(
    packed: PackedGraph,
    weights: Floats | None,
    sites: Sites,
    ramp: Ramp,
    done: int,
    visited: Indices,
    words: Words,
    replicas: Replicas,
    totals: Floats | None,
) -> None:
    n, slots, held, unit, down = packed.n, packed.slots, packed.held, sites.unit, replicas.down
    downs = pairs = energy = saved = free = 0.0
    for update in range(len(visited)):
        site = visited[update]
        if len(held) and held[site]:
            continue
        theta, spin = sites.fields[site], 1 - 2 * (down[site] & 1)
        total = float(down[site] >> 1) if totals is None else totals[site]
        field = theta + unit * total
        if abs(field) <= DRIFT * (abs(theta) + abs(unit) * packed.largest_total):  # it may be a tie
            terms = abs(theta)
            if weights is not None:
                field = theta + unit * fresh_total(n, slots, weights, down, site)
                terms += abs(unit) * bond_strength(n, slots, weights, site)
            field = 0.0 if abs(field) <= TIE_TOLERANCE * terms else field
        x = 0.0 if field == 0 else spin * field * (2 / temperature_at(ramp, done + update))
        free += x == 0
        if _flips(sites.metropolis, x, as_uniform(words[update])):
            flip(n, slots, weights, down, totals, site, spin)
            downs += spin
            pairs += spin * total
            energy += spin * sites.energies[site]
            saved += spin * sites.costs[site]
    replicas.sums[DOWNS, 0] += downs
    replicas.sums[PAIRS, 0] += pairs
    replicas.sums[SITE_ENERGY, 0] += energy
    replicas.sums[SAVED_COST, 0] += saved
    replicas.sums[FREE_UPDATES, 0] += free


@inlined
def _flips(metropolis: bool, x: float, uniform: float) -> bool:
    """Whether the spin flips. `uniform` is compared with the chance of ending in the higher energy."""
    size, one = abs(x), 0.0 if metropolis else 1.0
    # That chance is 1 / (e^size + one). Bounds mostly decide: series ≤ e^size ≤ series / (1 - size⁴/24).
    square = size * size
    product = uniform * (one + 1 + size + square * (1 / 2 + size * (1 / 6)))
    uphill = product < 1 - square * square * (1 / 24)
    if rarely(uphill != (product < 1)):
        uphill = uniform * (math.exp(size) + one) < 1
    return (uphill != (x < 0)) | (metropolis & (x < 0))
