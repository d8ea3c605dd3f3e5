"""Belief propagation on one graph, and the rates at which neighbours flip at its fixed point."""

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.solvers.closure.edges import TINY, Links, Scratch, fit_weights, star_product
from vcdyn.solvers.closure.stars import Stars, cavity_sums, convolve, from_other_end, in_place, neighbour_flux


@in_place
def sweep(
    stars: Stars, links: Links, messages: Floats, state: Floats, scratch: Scratch, rare: float
) -> float:
    """Update each vertex in turn: set d = P / Q, then send its neighbours the messages of `cavity_sums`.

    Returns how far the two ends of the edges disagreed on the probabilities of their spins, summed over all.
    Probabilities well below `rare` hardly move a message. They are smaller than the error of a time step, so
    the ends may never agree on them, and trying would drive the messages out of a float's range.
    """
    mismatch, chances, sums = 0.0, scratch.chances, scratch.sums
    for star in range(len(links.origin)):
        star_product(stars, star, messages, scratch)
        fit_weights(stars, links, star, state, scratch)
        cavity_sums(stars, star, chances, scratch.products, scratch.weights, sums)
        for slot in range(stars.first[star], stars.first[star + 1]):
            other, negative = links.reverse[slot], links.negative[slot]
            overlap = TINY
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


@in_place
def neighbour_flip_rates(
    stars: Stars, links: Links, messages: Floats, state: Floats, flips: Floats, scratch: Scratch, out: Floats
) -> None:
    """For each slot and (s, c), the rate at which the neighbour flips: Σ Q d w / Σ Q d, at its own star."""
    chances, sums, weights = scratch.chances, scratch.sums, scratch.weights
    for star in range(len(links.origin)):
        star_product(stars, star, messages, scratch)
        fit_weights(stars, links, star, state, scratch)
        for m in range(stars.length[star]):
            for s in range(2):
                scratch.flux[m, s] = weights[m, s] * flips[s, links.origin[star] + m]
        cavity_sums(stars, star, chances, scratch.products, weights, sums)
        for slot in range(stars.first[star], stars.first[star + 1]):
            for index in range(4):
                out[links.reverse[slot], from_other_end(index, links.negative[slot])] = 1 / (
                    sums[slot, index] + TINY
                )
        cavity_sums(stars, star, chances, scratch.products, scratch.flux, sums)
        for slot in range(stars.first[star], stars.first[star + 1]):
            for index in range(4):
                out[links.reverse[slot], from_other_end(index, links.negative[slot])] *= sums[slot, index]


@in_place
def neighbour_rates(
    stars: Stars, links: Links, messages: Floats, flips: Floats, scratch: Scratch, out: Floats
) -> None:
    """Write the rates u and v of `flow`, as `neighbour_flux` / Q, into rows 1 and up of `out`."""
    for star in range(len(links.origin)):
        star_product(stars, star, messages, scratch)
        origin, start, row, size = links.origin[star], stars.product[star], 1, 0
        for slot in range(stars.first[star], stars.first[star + 1]):
            if stars.step[slot] == size:  # a star's steps are sorted
                continue
            size = stars.step[slot]
            neighbour_flux(stars, star, scratch.chances, scratch.products, flips, size, scratch.flux)
            for m in range(stars.length[star]):
                for s in range(2):
                    scale = 1 / (scratch.products[start + m, s] + TINY)
                    out[row, s, origin + m] = scratch.flux[m, 2 * s] * scale
                    out[row + 1, s, origin + m] = scratch.flux[m, 2 * s + 1] * scale
            row += 2


@in_place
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
