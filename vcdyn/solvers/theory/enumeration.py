"""The sums of `stars` done as in the paper, over all 2^k states of a vertex's k neighbours.

`table` has a row for each state: the count m, the weights for s = +1 and -1, and four summed flip rates.
"""

from vcdyn.arrays import Floats
from vcdyn.jit import kernel
from vcdyn.solvers.closure.stars import Stars

COLUMNS = 7

_plain = kernel(_nrt=False)


@_plain
def _tabulate(stars: Stars, star: int, messages: Floats, table: Floats) -> int:
    """Fill in the count and the weights of every state, and return the number of states."""
    table[0, 0], table[0, 1], table[0, 2] = 0.0, 1.0, 1.0
    states = 1
    for slot in range(stars.first[star], stars.first[star + 1]):
        for state in range(states):
            table[states + state, 0] = table[state, 0] + stars.step[slot]
            for s in range(2):
                table[states + state, 1 + s] = table[state, 1 + s] * messages[slot, 2 * s + 1]
                table[state, 1 + s] *= messages[slot, 2 * s]
        states *= 2
    return states


@_plain
def enumerate_product(stars: Stars, star: int, messages: Floats, table: Floats, work: Floats) -> None:
    """Compute Q(s, m) as `convolve` does, without the partial products."""
    start = stars.product[star]
    for m in range(stars.length[star]):
        work[start + m, 0] = work[start + m, 1] = 0.0
    for state in range(_tabulate(stars, star, messages, table)):
        for s in range(2):
            work[start + int(table[state, 0]), s] += table[state, 1 + s]


@_plain
def enumerate_cavity_sums(
    stars: Stars, star: int, messages: Floats, table: Floats, weights: Floats, out: Floats
) -> None:
    """The same as `cavity_sums`, for positive messages."""
    states = _tabulate(stars, star, messages, table)
    for state in range(states):
        for s in range(2):
            table[state, 1 + s] *= weights[int(table[state, 0]), s]
    for slot in range(int(stars.first[star + 1]) - 1, int(stars.first[star]) - 1, -1):
        states //= 2
        for s in range(2):
            uncounted = counted = 0.0
            for state in range(states):
                uncounted += table[state, 1 + s]
                counted += table[states + state, 1 + s]
                table[state, 1 + s] += table[states + state, 1 + s]
            out[slot, 2 * s] = uncounted / messages[slot, 2 * s]
            out[slot, 2 * s + 1] = counted / messages[slot, 2 * s + 1]


@_plain
def enumerate_flux(
    stars: Stars, star: int, messages: Floats, table: Floats, rates: Floats, size: int, out: Floats
) -> None:
    """The same as `neighbour_flux`."""
    table[0, 3] = table[0, 4] = table[0, 5] = table[0, 6] = 0.0
    states = 1
    for slot in range(stars.first[star], stars.first[star + 1]):
        for state in range(states):
            for index in range(4):
                table[states + state, 3 + index] = table[state, 3 + index]
                if stars.step[slot] == size:
                    table[state + states * (index & 1), 3 + index] += rates[slot, index]
        states *= 2
    for m in range(stars.length[star]):
        out[m, 0] = out[m, 1] = out[m, 2] = out[m, 3] = 0.0
    for state in range(_tabulate(stars, star, messages, table)):
        for index in range(4):
            out[int(table[state, 0]), index] += table[state, 1 + (index >> 1)] * table[state, 3 + index]
