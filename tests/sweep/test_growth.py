import math

import numpy as np
import pytest

from vcdyn.sweep.growth import Growth

C = np.array([0.5, 1, 1.5, 2, 3, 4, 5, 7, 10])
TRIALS = 60


@pytest.mark.parametrize(
    ("law", "rate", "exact"),
    [("power", 2, 0.5 + 0.1 * C**2), ("power", 1, 0.1 + 0.2 * C), ("exponential", 0.7, 1 + np.exp(0.7 * C))],
)
@pytest.mark.slow
def test_the_law_is_recovered_with_a_calibrated_error(law, rate, exact):
    rng = np.random.default_rng(0)
    fits = [Growth.fit(C, exact * rng.lognormal(0, 0.03, len(C))) for _ in range(TRIALS)]
    assert {fit.law for fit in fits} == {law}
    rates, errors = np.array([(fit.rate, fit.rate_err) for fit in fits]).T
    assert abs(rates.mean() - rate) < 4 * rates.std() / math.sqrt(TRIALS)
    assert rates.std() == pytest.approx(np.sqrt(np.mean(errors**2)), rel=4 / math.sqrt(2 * TRIALS))
    np.testing.assert_allclose(fits[0].seconds(C), exact, rtol=0.1)


@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_flat_runtime_gives_a_finite_fit(noise):
    rng = np.random.default_rng(1)
    for _ in range(10):
        seconds = rng.lognormal(0, noise, len(C))
        np.testing.assert_allclose(np.log(Growth.fit(C, seconds).seconds(C)), 0, atol=4 * noise + 1e-3)


def test_two_points_are_too_few_and_c_0_does_not_count():
    assert Growth.fit(np.array([0.0, 1, 2]), np.ones(3)) is None
    assert Growth.fit(np.array([1.0, 2, 4]), np.array([3.0, 24, 192])).rate == pytest.approx(3)


def test_a_runtime_that_jumps_gets_no_law():
    assert Growth.fit(np.arange(1.0, 9), np.repeat([1e-3, 1.0], 4)) is None


def test_a_fit_is_typeset_with_powers_of_ten():
    assert Growth("power", 0.5, 2e-6, 3.0, 0.25).typeset() == r"$0.5 + 2\times 10^{-6}\,c^{3.00 \pm 0.25}$"
    assert Growth("exponential", 0, 2, 1.5, 0.1).typeset() == r"$2\,\mathrm{e}^{(1.50 \pm 0.10)\,c}$"
