"""Both ways of summing around a vertex, against a plain loop over the neighbours' states."""

import itertools

import numpy as np
import pytest

from vcdyn.solvers.closure.stars import (
    build_stars,
    cavity_sums,
    convolve,
    from_other_end,
    neighbour_flux,
    work_array,
)
from vcdyn.solvers.theory import enumeration


def plain_sums(steps, messages, weights, rates, size):
    product, cavity, flux = np.zeros_like(weights), np.zeros_like(messages), np.zeros((len(weights), 4))
    for s, counted in itertools.product((0, 1), itertools.product((0, 1), repeat=len(steps))):
        m = int(np.dot(steps, counted))
        factors = [messages[slot, 2 * s + c] for slot, c in enumerate(counted)]
        product[m, s] += np.prod(factors)
        for slot, c in enumerate(counted):
            cavity[slot, 2 * s + c] += np.prod(np.delete(factors, slot)) * weights[m, s]
            flux[m, 2 * s + c] += np.prod(factors) * rates[slot, 2 * s + c] * (steps[slot] == size)
    return product, cavity, flux


@pytest.mark.parametrize("enumerate_sums", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_sums_match_a_plain_loop(seed, enumerate_sums):
    rng = np.random.default_rng(seed)
    degrees = rng.permutation(7)
    steps = rng.integers(0, 4, degrees.sum()) if seed else np.ones(degrees.sum(), int)
    stars = build_stars(degrees, steps, keep_products=seed % 2 == 0)
    messages, rates, cavity = rng.random((3, len(steps), 4))
    work, table = work_array(stars), np.empty((2**6, enumeration.COLUMNS))
    for star, length in enumerate(stars.length):
        slots, weights, flux = (
            slice(*stars.first[star : star + 2]),
            rng.random((length, 2)),
            np.ones((length, 4)),
        )
        expected = plain_sums(steps[slots], messages[slots], weights, rates[slots], 1)
        if enumerate_sums:
            enumeration.enumerate_product(stars, star, messages, table, work)
            enumeration.enumerate_cavity_sums(stars, star, messages, table, weights, cavity)
            enumeration.enumerate_flux(stars, star, messages, table, rates, 1, flux)
        else:
            convolve(stars, star, messages, work)
            cavity_sums(stars, star, messages, work, weights, cavity)
            neighbour_flux(stars, star, messages, work, rates, 1, flux)
        for found, wanted in zip(
            (work[stars.product[star] :][:length], cavity[slots], flux), expected, strict=True
        ):
            np.testing.assert_allclose(found, wanted, rtol=1e-12)


@pytest.mark.parametrize("bond", [1, -1])
def test_both_ends_of_a_bond_mean_the_same_spins(bond):
    def index(own, other):
        return 2 * (own == -1) + (bond * other < 0)

    for own, other in itertools.product((1, -1), repeat=2):
        assert from_other_end(index(own, other), bond < 0) == index(other, own)
