"""Kernels for up to sixteen replicas of one graph at once, each in one byte (a *lane*) of a vector register.

The replicas update the same site. Each draws the leading 7 bits of its own u, and they share the next 5:
alone, each is exactly the process, but together they are correlated. Some replica nearly always flips, so
totals are not kept but summed when they are needed. They must be whole numbers.
"""

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.jit import kernel
from vcdyn.solvers.mc.glauber import CELLS, Cells, FieldTable, Ramp, ends_up, exact_field, temperature_at
from vcdyn.solvers.mc.intrinsics import (
    LANES,
    TABLE_LENGTH,
    Vector,
    above,
    as_int16,
    as_int32,
    at_most,
    inlined,
    lane_of,
    load,
    look_up,
    lowest_bit,
    prefetch,
    rarely,
    repeat,
    set_lanes,
    store,
    with_lane,
)
from vcdyn.solvers.mc.packed_graph import HUB_TOTAL, Bytes, Indices, PackedGraph
from vcdyn.solvers.mc.randomness import Words

SHARED = 32
"""The number of values that the shared bits of u can take."""
_OWN = 128
_SUMMABLE = 256  # signed bytes whose sum fits in 16 bits


def lane_totals(signed: bool) -> Floats:
    """The totals that the lanes' tables tell apart."""
    return np.arange(TABLE_LENGTH, dtype=np.float64) - (TABLE_LENGTH // 2 if signed else 0)


@inlined
def _where_down(spins: Vector, values: Vector) -> Vector:
    return (repeat(0) - spins) & values


@inlined
def _terms(slots: Indices, weights: Floats | None, down: Bytes, slot: np.uint32) -> Vector:
    spins = load(down, slots[slot])
    if weights is None:
        return spins
    bond = repeat(int(weights[slot]))
    return bond - _where_down(spins, bond + bond)


@inlined
def _totals(n: int, slots: Indices, weights: Floats | None, down: Bytes, vertex: int) -> Vector:
    """The totals as signed bytes, which wrap around at a hub."""
    totals, first = repeat(0), 4 * np.uint32(vertex)
    while True:
        for k in range(3):
            totals += _terms(slots, weights, down, first + k)
        if slots[first + 3] <= n:
            return totals + _terms(slots, weights, down, first + 3)
        first = 4 * slots[first + 3]


@inlined
def _wide_totals(packed: PackedGraph, down: Bytes, vertex: int) -> Vector:
    """The totals of any vertex. Each single bond must fit in a signed byte."""
    n, slots, weights = packed.n, packed.slots, packed.weights
    totals, first = as_int32(repeat(0)), 4 * np.uint32(vertex)
    while True:
        for k in range(3):
            totals += as_int32(_terms(slots, weights, down, first + k))
        if slots[first + 3] <= n:
            return totals + as_int32(_terms(slots, weights, down, first + 3))
        first = 4 * slots[first + 3]


@inlined
def _levels(weights: Floats | None, totals: Vector) -> Vector:
    """Each total's level. The table must have `lane_totals` as its levels."""
    if weights is None:
        return at_most(totals, repeat(TABLE_LENGTH - 1))
    middle = repeat(TABLE_LENGTH // 2)
    return middle - at_most(repeat(0) - at_most(totals, middle - repeat(1)), middle)


@inlined
def fill_thresholds(bounds: Cells, thresholds: Bytes) -> None:
    """By level and shared bits: the lane's own bits below which a spin surely, or possibly, ends up."""
    for level in range(TABLE_LENGTH):
        high = bounds[4 * level + 2]
        for side in range(2):
            cells = (high if side else high - bounds[4 * level + 3]) // (CELLS // (_OWN * SHARED)) + side
            for shared in range(SHARED):
                thresholds[TABLE_LENGTH * (2 * shared + side) + level] = (
                    cells - shared + SHARED - 1
                ) // SHARED


@inlined
def _update_hub(
    packed: PackedGraph,
    table: FieldTable,
    temperature: float,
    site: int,
    bank: Words,
    down: Bytes,
    sums: Floats,
) -> None:
    totals = _wide_totals(packed, down, site)
    for lane in range(sums.shape[1]):
        total = lane_of(totals, lane)
        up = ends_up(exact_field(table, float(total), 0.0), temperature, 0, 1, bank)
        step = 1 - up - down[LANES * site + lane]
        down[LANES * site + lane] += step
        sums[0, lane] += step
        sums[1, lane] += step * total


@inlined
def update_lanes(
    packed: PackedGraph,
    table: FieldTable,
    ramp: Ramp,
    thresholds: Bytes,
    done: int,
    sites: Indices,
    cells: Cells,
    noise: Words,
    bank: Words,
    down: Bytes,
    sums: Floats,
) -> None:
    """Update each of `sites` in turn, after `done` earlier updates, with two words of `noise` each."""
    n, slots, weights, hubs, used = packed.n, packed.slots, packed.weights, packed.hubs, sums.shape[1]
    has_hubs = packed.largest_total > HUB_TOTAL
    for first in range(0, len(sites), _SUMMABLE):
        downs = energies = as_int16(repeat(0))
        for offset in range(min(_SUMMABLE, len(sites) - first)):
            update = np.uint64(first + offset)
            site, shared = sites[update], cells[update] & (SHARED - 1)
            if rarely(has_hubs and hubs[site]):
                _update_hub(
                    packed, table, temperature_at(ramp, done + first + offset), site, bank, down, sums
                )
                continue
            totals, old = _totals(n, slots, weights, down, site), load(down, site)
            levels, own = _levels(weights, totals), load(noise, update) & repeat(_OWN - 1)
            surely_up = above(look_up(thresholds, 2 * shared, levels), own)
            possibly_up = above(look_up(thresholds, 2 * shared + 1, levels), own)
            new = surely_up + repeat(1)
            unsure = set_lanes(surely_up ^ possibly_up) & ((1 << used) - 1)
            while rarely(unsure != 0):
                lane, temperature = lowest_bit(unsure), temperature_at(ramp, done + first + offset)
                field = exact_field(table, float(lane_of(totals, lane)), 0.0)
                up = ends_up(field, temperature, SHARED * lane_of(own, lane) + shared, _OWN * SHARED, bank)
                new = with_lane(new, lane, 1 - up)
                unsure &= unsure - 1
            store(down, site, new)
            downs += as_int16(new - old)
            energies += as_int16(_where_down(new, totals) - _where_down(old, totals))
        for lane in range(used):
            sums[0, lane] += lane_of(downs, lane)
            sums[1, lane] += lane_of(energies, lane)


@inlined
def prefetch_lanes(packed: PackedGraph, sites: Indices, down: Bytes) -> None:
    """Ask for what updates at `sites` will read, so that the waits for memory overlap."""
    slots = packed.slots
    for update in range(len(sites)):
        prefetch(slots, 4 * sites[update])
        prefetch(down, LANES * sites[update])
    for update in range(len(sites)):
        for k in range(4):
            prefetch(down, LANES * slots[4 * sites[update] + k])


@kernel()
def histogram_lanes(packed: PackedGraph, down: Bytes, used: int, counts: Ints) -> None:
    """Count vertices by total (centred on zero), spin and lane, in a flat array."""
    places, reach = np.empty(LANES, np.int32), len(counts) // (4 * LANES)
    for vertex in range(packed.n):
        totals = _wide_totals(packed, down, vertex)
        store(places, 0, totals + totals + as_int32(load(down, vertex)))
        for lane in range(used):
            counts[np.uint64(LANES * (2 * reach + places[lane]) + lane)] += 1
