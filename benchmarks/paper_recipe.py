"""The theory solved as the paper describes: Euler steps, members replaced at random, and 2^k sums.

It shares no code with `vcdyn.solvers`, so it is also an independent check. It departs from the paper in one
way: the update d = P / ⟨Q/Z⟩ diverges as written, so d moves half way (in its logarithm), once a sweep.
"""

import numba
import numpy as np

from vcdyn import Ising, VertexCover

POPULATION = 10_000
SWEEPS = 10  # "of order 10 N" replacements for each time step
CUT_OFF = 30


@numba.njit(cache=True)
def _draw_star(c, messages, moves, zero, picked, weights):
    """weights[s, n]: the sum over all states of a Poisson number of random members. Index 0 is spin +1."""
    degree = min(np.random.poisson(c), CUT_OFF - 1)  # noqa: NPY002 (numba's own generator)
    for slot in range(degree):
        picked[slot] = np.random.randint(len(messages))  # noqa: NPY002
    weights[:] = 0.0
    for state in range(1 << degree):
        n, up, down = zero, 1.0, 1.0
        for slot in range(degree):
            spin, member = state >> slot & 1, picked[slot]
            n += moves[member, spin]
            up *= messages[member, spin, 0]
            down *= messages[member, spin, 1]
        weights[0, n] += up
        weights[1, n] += down
    return max(zero - degree, 0), zero + degree + 1


@numba.njit(cache=True)
def _message(weights, low, high, d, move, out):
    """The outgoing message Σ Q d, not normalised: out[s, s'] for a neighbour in state s'."""
    for s in range(2):
        for other in range(2):
            out[s, other] = 0.0
            for n in range(low, high):
                out[s, other] += weights[s, n] * d[s, n + move[other]]


@numba.njit(cache=True)
def _population_dynamics(c, messages, moves, zero, state, d, sweeps):
    picked, weights, estimate = np.empty(CUT_OFF, np.int64), np.empty_like(d), np.empty_like(d)
    for _ in range(sweeps):
        estimate[:] = 0.0
        for _ in range(len(messages)):
            low, high = _draw_star(c, messages, moves, zero, picked, weights)
            norm = 1e-300
            for n in range(low, high):
                norm += weights[0, n] * d[0, n] + weights[1, n] * d[1, n]
            for n in range(low, high):
                for s in range(2):
                    estimate[s, n] += weights[s, n] * d[s, n] / norm / len(messages)
            member = np.random.randint(len(messages))  # noqa: NPY002
            new = messages[member]
            _message(weights, low, high, d, moves[member], new)
            total = new[0, 0] + new[0, 1] + new[1, 0] + new[1, 1] + 1e-300
            for s in range(2):
                for other in range(2):
                    new[s, other] = new[s, other] / total + 1e-100
        for s in range(2):
            for n in range(d.shape[1]):
                if estimate[s, n] > 0:
                    d[s, n] *= np.sqrt(min(max(state[s, n] / estimate[s, n], 0.25), 4.0))
                    d[s, n] = min(max(d[s, n], 1e-100), 1e100)


@numba.njit(cache=True)
def _neighbour_terms(c, messages, moves, zero, d, flips):
    """The terms of dP/dt that hold the kernel A, from as many pairs of stars as there are members."""
    picked, mine, theirs = np.empty(CUT_OFF, np.int64), np.empty_like(d), np.empty_like(d)
    sent, received, flipping, change = np.empty((2, 2)), np.empty((2, 2)), np.empty((2, 2)), np.zeros_like(d)
    rated = d * flips
    for move in moves:
        low, high = _draw_star(c, messages, moves, zero, picked, theirs)
        _message(theirs, low, high, d, move, received)
        _message(theirs, low, high, rated, move, flipping)
        low, high = _draw_star(c, messages, moves, zero, picked, mine)
        _message(mine, low, high, d, move, sent)
        norm = 1e-300
        for s in range(2):
            norm += sent[s, 0] * received[0, s] + sent[s, 1] * received[1, s]
        for s in range(2):
            for other in range(2):
                for n in range(low, high):
                    flux = c * mine[s, n] * d[s, n + move[other]] * flipping[other, s] / norm / len(moves)
                    change[s, n + move[other]] -= flux
                    change[s, n + move[1 - other]] += flux
    return change


@numba.njit(cache=True)
def _seed(seed):
    np.random.seed(seed)  # noqa: NPY002


def solve_by_recipe(model, c, schedule, *, steps_per_unit=20, population=POPULATION, sweeps=SWEEPS, seed=0):
    """x (or m) and E at every whole t, for vertex cover or for Ising bonds of +1 and -1."""
    _seed(seed)
    if isinstance(model, VertexCover):
        zero, unit, moves = 0, model.J, np.tile([0, 1], (population, 1))
    else:
        values, weights = model.bonds.support()
        bonds = values[np.searchsorted(np.cumsum(weights), (np.arange(population) + 0.5) / population)]
        zero, unit, moves = CUT_OFF, 1.0, np.outer(bonds, [1, -1]).astype(np.int64)
    n = np.arange(zero + CUT_OFF + 1) - zero
    spin = np.array([model.initial_up, 1 - model.initial_up])
    d = np.outer(spin, np.ones(len(n)))
    messages = np.tile(np.outer(spin, [0.5, 0.5]), (population, 1, 1))
    state = np.outer(spin, _independent_fields(c, moves, spin, n))
    rows = []
    for step in range(round(schedule.duration * steps_per_unit) + 1):
        if step % steps_per_unit == 0:
            rows.append(_observe(model, state, n))
        temperature, field = schedule.temperature((step + 0.5) / steps_per_unit), unit * n + model.theta
        flips = (1 - np.outer([1, -1], np.tanh(field / temperature) if temperature else np.sign(field))) / 2
        _population_dynamics(c, messages, moves, zero, state, d, sweeps)
        own = state * flips
        change = own[::-1] - own + _neighbour_terms(c, messages, moves, zero, d, flips)
        state = np.maximum(state + change / steps_per_unit, 0)
        state /= state.sum()
    return np.array(rows)


def _independent_fields(c, moves, spin, n):
    """The distribution of n among independent spins: a compound Poisson law, by its Fourier series."""
    angles = 2 * np.pi * np.arange(len(n)) / len(n)
    kinds, counts = np.unique(moves, axis=0, return_counts=True)
    one = np.exp(1j * angles[:, None, None] * kinds) @ spin @ (counts / len(moves))
    return np.maximum((np.exp(-1j * np.outer(n, angles)) @ np.exp(c * (one - 1))).real / len(n), 0)


def _observe(model, state, n):
    if isinstance(model, Ising):
        return state[0].sum() - state[1].sum(), (state[1] - state[0]) @ n / 2
    return state[0].sum(), state[1] @ n / 2
