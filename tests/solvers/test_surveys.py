import math

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from vcdyn.solvers.surveys import poisson_cover, regular_cover


@pytest.mark.parametrize("degree", [3, 7, 50, 1000])
def test_regular_cover_is_the_maximum_over_y(degree):
    def potential(y):
        z = math.exp(-y)
        survey = brentq(lambda p: p - 1 / (z / (1 - p) ** (degree - 1) + 1 - z), 0, 1 - 1e-30 ** (1 / degree))
        vertex = math.log(z + (1 - z) * (1 - survey) ** degree)
        return (degree / 2 * math.log(1 - (1 - z) * survey**2) - vertex) / y

    best = minimize_scalar(lambda y: -potential(y), bounds=(0.5, 15))
    assert regular_cover(degree) == pytest.approx(-best.fun, abs=1e-10)


def sampled_potential(c, y, size=20_000, sweeps=300):
    """φ(y) and its standard error from a population of surveys, of which a fifth is renewed at a time."""
    rng, z = np.random.default_rng(0), math.exp(-y)
    surveys, samples = rng.random(size), []
    for _ in range(5 * sweeps):
        degrees = rng.poisson(c, size // 5)
        owners = np.repeat(np.arange(degrees.size), degrees)
        incoming, others = rng.choice(surveys, (2, owners.size))
        q = np.ones(degrees.size)
        np.multiply.at(q, owners, 1 - incoming)
        vertex, edges = np.log(z + (1 - z) * q), np.log(1 - (1 - z) * incoming * others)
        samples.append((edges.sum() / 2 - vertex.sum()) / degrees.size / y)
        surveys[rng.choice(size, degrees.size, replace=False)] = q / (z + (1 - z) * q)
    blocks = np.reshape(samples, (30, -1))[5:].mean(axis=1)
    return blocks.mean(), blocks.std(ddof=1) / math.sqrt(blocks.size)


@pytest.mark.slow
def test_poisson_cover_agrees_with_a_sampled_population():
    potential, error = sampled_potential(7, y=3.1)  # φ is flat there: 0.1 in y changes it by 1e-6
    assert error < 3e-4  # the replica-symmetric value is lower by 46e-4
    assert poisson_cover(7) == pytest.approx(potential, abs=4 * error)


@pytest.mark.slow
@pytest.mark.parametrize("c", [2.75, 6, 100])
def test_a_finer_and_wider_grid_changes_nothing(c):
    assert poisson_cover(c) == pytest.approx(poisson_cover(c, spacing=0.16, reach=1e6), abs=1e-6)
