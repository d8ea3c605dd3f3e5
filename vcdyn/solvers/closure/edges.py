"""Kernels for one graph: a message on each end of each edge, and P(s, n) for each vertex."""

from typing import NamedTuple

import numpy as np

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.jit import kernel
from vcdyn.solvers.closure.stars import (
    Stars,
    cavity_sums,
    convolve,
    from_other_end,
    inner,
    neighbour_flux,
    work_array,
)

_TINY = 1e-280
_HUB = 8
"""Stars with more slots than this are tilted."""

_pass = kernel(_nrt=False, fastmath={"contract"})


class Links(NamedTuple):
    """How the stars of a graph are joined."""

    reverse: Ints
    """For each slot, the slot at the other end of its edge."""
    negative: Bools
    """For each slot, whether its bond is negative."""
    origin: Ints
    """For each star, where its counts start in the state."""


class Scratch(NamedTuple):
    """Work arrays. `chances` and `sums` have a row for each slot; the others serve one star at a time."""

    chances: Floats
    sums: Floats
    products: Floats
    weights: Floats
    flux: Floats


def new_scratch(stars: Stars) -> Scratch:
    """Work arrays for stars built without `keep_products`."""
    slots, longest = len(stars.step), int(stars.length.max())
    return Scratch(
        np.zeros((slots, 4)),
        np.zeros((slots, 4)),
        work_array(stars),
        np.zeros((longest, 2)),
        np.zeros((longest, 4)),
    )


@_pass
def _tilt(stars: Stars, star: int, s: int, chances: Floats) -> None:
    """Scale all of a star's messages alike, so that its product stays within the range of a float.

    The weights d absorb any such factors, so no belief changes. With half of the neighbours counted on
    average, and chances that add up to √2, the product of k messages runs from about 2^(-k/2) to 2^(k/2).
    """
    for _ in range(8):
        counted = uncounted = _TINY
        for slot in range(stars.first[star], stars.first[star + 1]):
            uncounted += stars.step[slot] * chances[slot, 2 * s]
            counted += stars.step[slot] * chances[slot, 2 * s + 1]
        factor = min(max(uncounted / counted, 1e-50), 1e50)
        for slot in range(stars.first[star], stars.first[star + 1]):
            scale = np.sqrt(2.0) / (chances[slot, 2 * s] + factor * chances[slot, 2 * s + 1])
            chances[slot, 2 * s] *= scale
            chances[slot, 2 * s + 1] *= factor * scale
        if 0.9 < factor < 1.1:
            break


@inner
def multiply(stars: Stars, star: int, messages: Floats, scratch: Scratch) -> None:
    """Turn a star's messages into chances given its spin, and form their product."""
    chances = scratch.chances
    for slot in range(stars.first[star], stars.first[star + 1]):
        for s in range(2):
            scale = 1 / (messages[slot, 2 * s] + messages[slot, 2 * s + 1])
            chances[slot, 2 * s] = messages[slot, 2 * s] * scale
            chances[slot, 2 * s + 1] = messages[slot, 2 * s + 1] * scale
    if stars.first[star + 1] > stars.first[star] + _HUB:
        for s in range(2):
            _tilt(stars, star, s, chances)
    convolve(stars, star, chances, scratch.products)


@inner
def fit(stars: Stars, links: Links, star: int, state: Floats, scratch: Scratch) -> None:
    """The weights d = P / product, with which the star reproduces its P(s, n)."""
    origin, start = links.origin[star], stars.product[star]
    for m in range(stars.length[star]):
        for s in range(2):
            scratch.weights[m, s] = (state[s, origin + m] + 1e-40) / (scratch.products[start + m, s] + _TINY)


@_pass
def sweep(
    stars: Stars, links: Links, messages: Floats, state: Floats, scratch: Scratch, rare: float
) -> float:
    """Update each vertex in turn, and return the summed mismatch between the two ends' beliefs about an edge.

    Beliefs well below `rare` hardly move their message. Such beliefs are smaller than the error of a time
    step, so the two ends may disagree on them for good, which would drive the messages out of range.
    """
    mismatch, chances, sums = 0.0, scratch.chances, scratch.sums
    for star in range(len(links.origin)):
        multiply(stars, star, messages, scratch)
        fit(stars, links, star, state, scratch)
        cavity_sums(stars, star, chances, scratch.products, scratch.weights, sums)
        for slot in range(stars.first[star], stars.first[star + 1]):
            other, negative = links.reverse[slot], links.negative[slot]
            overlap = _TINY
            for index in range(4):
                overlap += messages[slot, index] * messages[other, np.uint32(from_other_end(index, negative))]
            overlap = 1 / overlap
            total = 0.0
            for index in range(4):
                there = np.uint32(from_other_end(index, negative))
                theirs = messages[slot, index] * messages[other, there] * overlap
                ours = sums[slot, index] * chances[slot, index]
                mismatch += abs(ours - theirs)
                messages[other, there] *= (ours + rare) / (theirs + rare)
                total += messages[other, there]
            total = 1 / total
            for index in range(4):
                messages[other, index] = max(messages[other, index] * total, 1e-100)
    return mismatch


@_pass
def flip_chances(
    stars: Stars, links: Links, messages: Floats, state: Floats, flips: Floats, scratch: Scratch, out: Floats
) -> None:
    """For each slot and each (s, c), the mean rate at which that neighbour flips."""
    chances, sums, weights = scratch.chances, scratch.sums, scratch.weights
    for star in range(len(links.origin)):
        multiply(stars, star, messages, scratch)
        fit(stars, links, star, state, scratch)
        for m in range(stars.length[star]):
            for s in range(2):
                scratch.flux[m, s] = weights[m, s] * flips[s, links.origin[star] + m]
        cavity_sums(stars, star, chances, scratch.products, weights, sums)
        for slot in range(stars.first[star], stars.first[star + 1]):
            for index in range(4):
                out[links.reverse[slot], from_other_end(index, links.negative[slot])] = 1 / (
                    sums[slot, index] + _TINY
                )
        cavity_sums(stars, star, chances, scratch.products, scratch.flux, sums)
        for slot in range(stars.first[star], stars.first[star + 1]):
            for index in range(4):
                out[links.reverse[slot], from_other_end(index, links.negative[slot])] *= sums[slot, index]


@_pass
def neighbour_rates(
    stars: Stars, links: Links, messages: Floats, flips: Floats, scratch: Scratch, out: Floats
) -> None:
    """The rates at which neighbours move each entry: from row 1 of `out`, two for each distinct step."""
    for star in range(len(links.origin)):
        multiply(stars, star, messages, scratch)
        origin, start, row, size = links.origin[star], stars.product[star], 1, 0
        for slot in range(stars.first[star], stars.first[star + 1]):
            if stars.step[slot] == size:  # a star's steps are sorted
                continue
            size = stars.step[slot]
            neighbour_flux(stars, star, scratch.chances, scratch.products, flips, size, scratch.flux)
            for m in range(stars.length[star]):
                for s in range(2):
                    scale = 1 / (scratch.products[start + m, s] + _TINY)
                    out[row, s, origin + m] = scratch.flux[m, 2 * s] * scale
                    out[row + 1, s, origin + m] = scratch.flux[m, 2 * s + 1] * scale
            row += 2


@_pass
def independent_state(
    stars: Stars, links: Links, chances: Floats, up: Floats, work: Floats, out: Floats
) -> None:
    """P(s, n) of every vertex when spins are independent, each +1 with its probability in `up`."""
    for star in range(len(links.origin)):
        convolve(stars, star, chances, work)
        origin, start = links.origin[star], stars.product[star]
        for m in range(stars.length[star]):
            out[0, origin + m] = up[star] * work[start + m, 0]
            out[1, origin + m] = (1 - up[star]) * work[start + m, 1]
