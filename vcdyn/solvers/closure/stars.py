"""Sums over the 2^k states of a vertex's k neighbours, in O(k²) operations.

A *star* is a vertex with one *slot* for each neighbour l. The slot holds the neighbour's 2×2 message
M_l(s, c), at index 2 s + c. Here s is 0 or 1 as the vertex's spin is +1 or -1, and c is 1 if the neighbour
is counted (see `lattice`). The weight of all states with count m is the coefficient of z^m in a product:

    Σ_m Q(s, m) z^m = Π_l [M_l(s, 0) + M_l(s, 1) z^step_l].
"""

from typing import NamedTuple

import numpy as np

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.jit import kernel

MAX_WORK_ROWS = 2**31  # indices into the work array have 32 bits

# For kernels that allocate nothing, and so need no reference counting. Those called once a star are inlined.
in_place = kernel(_nrt=False, fastmath={"contract"})
inlined = kernel(_nrt=False, forceinline=True, fastmath={"contract"})


class Stars(NamedTuple):
    """Index arrays of a set of stars. They are unsigned, which spares the kernels a test for each access."""

    first: Ints  # star i has the slots from first[i] to first[i + 1]
    step: Ints  # for each slot, what a counted neighbour adds to m
    span: Ints  # for each slot, the number of coefficients in the product of the slots before it
    partial: Ints  # for each slot, the row of the work array at which that product starts
    length: Ints  # for each star, the number of coefficients in the whole product
    product: Ints  # for each star, the row of the work array at which the whole product starts


def build_stars(degrees: Ints, steps: Ints, *, keep_products: bool) -> Stars:
    """Index the stars. With `keep_products` each has its own rows of the work array; else they share."""
    first = np.concatenate([[0], np.cumsum(degrees)])

    def running(values: Ints) -> tuple[Ints, Ints]:
        """Within each star: the sum over the slots before each slot, and over all slots."""
        sums = np.concatenate([[0], np.cumsum(values)])
        return sums[:-1] - np.repeat(sums[first[:-1]], degrees), np.diff(sums[first])

    before, reach = running(steps)
    partial, product = running(before + 1)
    if keep_products:
        rows = product + reach + 1
        start = np.cumsum(rows) - rows
        partial, product = partial + np.repeat(start, degrees), product + start
    return Stars(
        *(index.astype(np.uint32) for index in (first, steps, before + 1, partial, reach + 1, product))
    )


def work_array(stars: Stars) -> Floats:
    """Room for the products of `convolve`, with a column for each spin."""
    return np.zeros((int((stars.product + stars.length).max()), 2))


def clip_start(up: Floats) -> Floats:
    """Move initial probabilities just off 0 and 1, so that rates per unit of P exist for both spins."""
    return np.clip(up, 2.0**-53, 1 - 2.0**-53)


def independent_messages(up: Floats, negative: Bools) -> Floats:
    """The messages from independent neighbours that are +1 with probability `up`."""
    counted = np.where(negative, up, 1 - up)
    return np.stack([1 - counted, counted, 1 - counted, counted], axis=1)


def star_entries(stars: Stars) -> tuple[Ints, Ints]:
    """List the pairs (star, m) for all stars and all their counts m, as two arrays."""
    length = stars.length.astype(np.int64)
    star = np.repeat(np.arange(len(length)), length)
    return star, np.arange(len(star)) - (np.cumsum(length) - length)[star]


@inlined
def from_other_end(index: int, negative: bool) -> int:
    """The index that the same pair of spins has in the message at the other end of the bond."""
    transposed = (index >> 1) | (index & 1) << 1
    return 3 - transposed if negative else transposed


@inlined
def convolve(stars: Stars, star: int, messages: Floats, work: Floats) -> None:
    """Compute a star's Q(s, m) one factor at a time, and leave every partial product in `work`."""
    first, last = stars.first[star], stars.first[star + 1]
    start = stars.partial[first] if last > first else stars.product[star]
    work[start, 0] = work[start, 1] = 1.0
    for slot in range(first, last):
        old, span, step = stars.partial[slot], stars.span[slot], stars.step[slot]
        new = old + span
        up0, up1, down0, down1 = messages[slot, 0], messages[slot, 1], messages[slot, 2], messages[slot, 3]
        if step == 1:
            carry_up = carry_down = 0.0
            for m in range(span):
                up, down = work[old + m, 0], work[old + m, 1]
                work[new + m, 0], work[new + m, 1] = up * up0 + carry_up, down * down0 + carry_down
                carry_up, carry_down = up * up1, down * down1
            work[new + span, 0], work[new + span, 1] = carry_up, carry_down
            continue
        for m in range(step):
            work[new + m, 0] = work[new + m, 1] = 0.0
        for m in range(span):
            up, down = work[old + m, 0], work[old + m, 1]
            work[new + m + step, 0], work[new + m + step, 1] = up * up1, down * down1
            work[new + m, 0] += up * up0
            work[new + m, 1] += down * down0


@inlined
def cavity_sums(
    stars: Stars, star: int, messages: Floats, work: Floats, weights: Floats, out: Floats
) -> None:
    """Compute the message that a star sends through each slot l, for d(s, m) = `weights[m, s]`:

        out_l(s, c) = Σ_m Q_without_l(s, m) d(s, m + c step_l).

    Needs the partial products of `convolve`, and overwrites `weights`.
    """
    first, last = stars.first[star], stars.first[star + 1]
    for back in range(last - first):
        slot = np.uint32(last - 1 - back)
        old, step = stars.partial[slot], stars.step[slot]
        up0, up1, down0, down1 = messages[slot, 0], messages[slot, 1], messages[slot, 2], messages[slot, 3]
        sum0 = sum1 = sum2 = sum3 = 0.0
        for m in range(stars.span[slot]):
            up, down = work[old + m, 0], work[old + m, 1]
            here_up, here_down = weights[m, 0], weights[m, 1]
            next_up, next_down = weights[m + step, 0], weights[m + step, 1]
            sum0 += up * here_up
            sum1 += up * next_up
            sum2 += down * here_down
            sum3 += down * next_down
            weights[m, 0] = up0 * here_up + up1 * next_up
            weights[m, 1] = down0 * here_down + down1 * next_down
        out[slot, 0], out[slot, 1], out[slot, 2], out[slot, 3] = sum0, sum1, sum2, sum3


@inlined
def neighbour_flux(
    stars: Stars, star: int, messages: Floats, work: Floats, rates: Floats, size: int, out: Floats
) -> None:
    """Compute the weight of each (s, m) times the rate at which its neighbours in state c flip:

        out[m, 2 s + c] = Σ_l rates_l(s, c) M_l(s, c) Q_without_l(s, m - c step_l).

    The sum is over the slots whose step is `size`. Needs the partial products of `convolve`.
    """
    for m in range(stars.length[star]):
        out[m, 0] = out[m, 1] = out[m, 2] = out[m, 3] = 0.0
    for slot in range(stars.first[star], stars.first[star + 1]):
        old, span, step = stars.partial[slot], stars.span[slot], stars.step[slot]
        up0, up1, down0, down1 = messages[slot, 0], messages[slot, 1], messages[slot, 2], messages[slot, 3]
        chosen = 1.0 if step == size else 0.0
        rate0, rate1 = chosen * up0 * rates[slot, 0], chosen * up1 * rates[slot, 1]
        rate2, rate3 = chosen * down0 * rates[slot, 2], chosen * down1 * rates[slot, 3]
        for back in range(span):
            m = int(np.uint32(span - 1 - back))
            up, down = work[old + m, 0], work[old + m, 1]
            flux0, flux1, flux2, flux3 = out[m, 0], out[m, 1], out[m, 2], out[m, 3]
            out[m, 0], out[m, 1] = flux0 * up0 + up * rate0, flux1 * up0
            out[m, 2], out[m, 3] = flux2 * down0 + down * rate2, flux3 * down0
            out[m + step, 0] += flux0 * up1
            out[m + step, 1] += flux1 * up1 + up * rate1
            out[m + step, 2] += flux2 * down1
            out[m + step, 3] += flux3 * down1 + down * rate3
