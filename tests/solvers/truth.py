"""Results that the theories must reproduce, coded without any of their machinery."""

import itertools
from math import comb

import numpy as np
from scipy.integrate import solve_ivp

from vcdyn import VertexCover


def flip_rate(spin, field, temperature):
    pull = np.sign(field) if temperature == 0 else np.tanh(np.divide(field, temperature))
    return (1 - spin * pull) / 2


def integrate(derivative, start, schedule):
    """The solution of dy/dt = derivative(y, T) at the schedule's rows."""
    rows = [np.ravel(start)]
    for begin, end in itertools.pairwise(schedule.times):
        index = schedule.stage_at(end)

        def change(t, y, index=index):
            return derivative(y, schedule.stages[index].temperature(t - schedule.bounds[index]))

        rows.append(solve_ivp(change, (begin, end), rows[-1], "DOP853", rtol=1e-9, atol=1e-12).y[:, -1])
    return np.array(rows)


def approximate_master_equation(model, degree, schedule):
    """Gleeson's equations on a regular graph: x (or m) and E. Ising bonds are all `model.bonds.values[0]`.

    `up[j]` and `down[j]` are the shares of vertices of each spin with j neighbours of spin -1.
    """
    j, cover = np.arange(degree + 1), isinstance(model, VertexCover)
    bonds = model.J * j if cover else model.bonds.values[0] * (degree - 2 * j)

    def derivative(y, temperature):
        up, down = y.reshape(2, -1)
        falls, rises = (flip_rate(spin, bonds + model.theta, temperature) for spin in (1, -1))
        changes = []
        for own, links, source in ((up, degree - j, 1), (down, j, -1)):
            neighbour_falls = (up * links) @ falls / max(up @ links, 1e-14)
            neighbour_rises = (down * links) @ rises / max(down @ links, 1e-14)
            more, fewer = neighbour_falls * (degree - j) * own, neighbour_rises * j * own
            moved = np.roll(more, 1) + np.roll(fewer, -1) - more - fewer
            changes.append(source * (rises * down - falls * up) + moved)
        return np.concatenate(changes)

    p = model.initial_up
    binomial = np.array([comb(degree, i) * (1 - p) ** i * p ** (degree - i) for i in range(degree + 1)])
    up, down = np.split(integrate(derivative, np.outer([p, 1 - p], binomial), schedule), 2, axis=1)
    if cover:
        return up.sum(axis=1), down @ j / 2
    return (up - down).sum(axis=1), (down - up) @ bonds / 2


class SmallSystem:
    """All 2^N states of a model on a small graph."""

    def __init__(self, model, graph):
        self.model, self.n = model, graph.n
        self.spins = 1 - 2 * (np.arange(2**graph.n)[:, None] >> np.arange(graph.n) & 1)
        matrix = np.zeros((graph.n, graph.n))
        matrix[tuple(graph.edges.T)] = 1 if isinstance(model, VertexCover) else graph.weights
        matrix += matrix.T
        if isinstance(model, VertexCover):
            uncovered = self.spins == -1
            self.fields = model.J * uncovered @ matrix + model.theta
            self.order, self.energy = (
                1 - uncovered.mean(axis=1),
                (uncovered @ matrix * uncovered).mean(axis=1) / 2,
            )
            self.hamiltonian = 2 * graph.n * (model.J * self.energy - model.theta * self.order)
        else:
            self.fields = self.spins @ matrix + model.theta
            self.order, self.energy = (
                self.spins.mean(axis=1),
                -(self.spins @ matrix * self.spins).mean(axis=1) / 2,
            )
            self.hamiltonian = graph.n * (self.energy - model.theta * self.order)

    def boltzmann(self, temperature):
        weights = np.exp(-(self.hamiltonian - self.hamiltonian.min()) / temperature)
        return weights / weights.sum()

    def master_equation(self, schedule):
        """The probability of every state at the schedule's rows, by the master equation."""
        flipped = np.arange(2**self.n)[:, None] ^ 1 << np.arange(self.n)

        def derivative(p, temperature):
            leaving = p[:, None] * flip_rate(self.spins, self.fields, temperature)
            return (leaving[flipped, np.arange(self.n)] - leaving).sum(axis=1)

        up = self.model.initial_up
        return integrate(derivative, np.where(self.spins == 1, up, 1 - up).prod(axis=1), schedule)


def poisson_cavity(c, bias, temperature, theta, start, size=100_000, sweeps=60):
    """The mean of tanh(h/T) in equilibrium on a Poisson graph, and its standard error.

    A neighbour with cavity field h adds `bias(h)` to a vertex's field.
    """
    rng = np.random.default_rng(1)
    fields, means = np.full(size, float(start)), []
    for _ in range(sweeps):
        degrees = rng.poisson(c, size)
        received = bias(fields)[rng.integers(size, size=degrees.sum())]
        fields = theta + np.bincount(np.repeat(np.arange(size), degrees), received, size)
        means.append(np.tanh(fields / temperature).mean())
    later = means[sweeps // 2 :]
    return np.mean(later), np.std(later) / np.sqrt(len(later) / 6)  # about six sweeps are correlated
