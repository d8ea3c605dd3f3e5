"""The linear flow and its step control, against scipy and closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from vcdyn import Schedule
from vcdyn.solvers.closure.flow import Blocks, evolve
from vcdyn.solvers.closure.stepper import Stalled, Stepper


def generator(rates, shifts):
    size = rates.shape[2]
    matrix = np.zeros((2, size, 2, size))
    for s, entry in np.ndindex(2, size):
        moves = [(1 - s, entry)] + [(s, entry + sign * shift) for shift in shifts for sign in (1, -1)]
        for rate, (spin, target) in zip(rates[:, s, entry], moves, strict=False):
            if 0 <= target < size:
                matrix[spin, target, s, entry] += rate
                matrix[s, entry, s, entry] -= rate
    return matrix.reshape(2 * size, -1)


@pytest.mark.parametrize("speed", [1, 300])
def test_evolve_matches_a_dense_solver(speed):
    rng = np.random.default_rng(speed)
    blocks = Blocks(np.array([0, 7, 8, 13]), np.array([[1, 3], [0, 0], [2, 0]]))
    history, state, out = speed * rng.random((3, 5, 2, 13)), rng.random((2, 13)), np.empty((2, 13))
    evolve(blocks, history, np.array([0.5, 0.0]), np.array([2, 0]), 0.5, 0.02, state, out)
    for start, stop, shifts in zip(blocks.bounds, blocks.bounds[1:], blocks.shifts, strict=False):
        early, late = (generator(history[place, :, :, start:stop], shifts[shifts > 0]) for place in (0, 2))
        exact = solve_ivp(
            lambda t, p, a=early, b=late: (a + 2 * t * (b - a)) @ p,
            (0, 0.5),
            state[:, start:stop].ravel(),
            "LSODA",
            rtol=1e-9,
            atol=1e-11,
        )
        np.testing.assert_allclose(out[:, start:stop].ravel(), exact.y[:, -1], atol=1e-5)
    assert out.min() > 0
    assert out.sum() == pytest.approx(state.sum(), rel=1e-12)


class Epidemic:
    """Spins turn to +1 at the rate T x, so x follows the logistic curve."""

    blocks, copies = Blocks(np.array([0, 1]), np.zeros((1, 0), np.int64)), 1
    long_step, residual = 0.3, 0.0

    def __init__(self, solvable_below=2.0):
        self.solvable_below = solvable_below

    def solve(self, t, state, temperature, rates):
        rates[0, :, 0] = 0, temperature * state[0, 0] if state[0, 0] < self.solvable_below else np.nan
        return True

    def rearrange(self):
        return False

    def accept(self, t):
        pass


def follow(tolerance, closure):
    stepper, schedule = (
        Stepper(closure, np.array([[0.1], [0.9]]), tolerance),
        Schedule.steps([2, 1], [1.5, 2.5]),
    )
    x = np.array([stepper.state[0, 0] for on_row in stepper.run(schedule) if on_row])
    exposure = schedule.times[1:] + np.minimum(schedule.times[1:], 1.5)
    return np.abs(x - 1 / (1 + 9 * np.exp(-exposure))).max(), stepper.counts.steps


def test_the_stepper_is_of_fourth_order():
    (rough, few), (fine, many) = follow(1e-5, Epidemic()), follow(1e-9, Epidemic())
    assert rough < 1e-5
    assert np.log(rough / fine) / np.log(many / few) > 3.7


def test_the_stepper_stops_where_the_closure_has_no_solution():
    with pytest.raises(Stalled):
        follow(1e-4, Epidemic(solvable_below=0.5))
