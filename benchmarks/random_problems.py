"""Seeded random problems, on which the error bars of `tensor` are put to the test."""

import math

import numpy as np

import vcdyn
from vcdyn.graphs.ensembles import Ensemble
from vcdyn.models import Model

SIZE = 100_000


def random_problem(seed: int) -> tuple[Model, Ensemble, vcdyn.Schedule]:
    """A model with its start, an ensemble and a schedule."""
    rng = np.random.default_rng([seed, 10])
    return _model(rng), _ensemble(rng), _schedule(rng)


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return round(rng.uniform(low, high), 2)


def _model(rng: np.random.Generator) -> Model:
    up = rng.choice([0, 1, _between(rng, 0, 1)], p=[0.1, 0.1, 0.8])
    if rng.random() < 0.5:
        theta = rng.choice([-0.99, -1, _between(rng, -2, -0.2)], p=[0.5, 0.1, 0.4])
        return vcdyn.VertexCover(theta=theta, x0=up)
    plus = _between(rng, 0.3, 0.9)
    bonds = [
        vcdyn.DiscreteBonds([1]),
        vcdyn.DiscreteBonds([-1]),
        vcdyn.DiscreteBonds([1, -1], [plus, 1 - plus]),
        vcdyn.DiscreteBonds([_between(rng, -1.2, 1.2) for _ in range(3)]),
        vcdyn.GaussianBonds(rng.choice([0, _between(rng, -0.7, 0.7)]), _between(rng, 0.4, 1)),
    ][rng.integers(5)]
    return vcdyn.Ising(bonds, rng.choice([0, _between(rng, -1, 1)]), 2 * up - 1)


def _ensemble(rng: np.random.Generator) -> Ensemble:
    return [
        vcdyn.ErdosRenyi(_between(rng, 0.3, 6), SIZE),
        vcdyn.Regular(int(rng.integers(2, 9)), SIZE),
        vcdyn.Degrees(rng.choice(11, 3, replace=False).tolist(), rng.uniform(0.1, 1, 3).tolist(), SIZE),
    ][rng.integers(3)]


def _schedule(rng: np.random.Generator) -> vcdyn.Schedule:
    """One to four stages in any order, so that quenches and reheating both occur."""
    stages = []
    for _ in range(rng.integers(1, 5)):
        duration, warm, cold = _between(rng, 0.5, 15), _between(rng, 0.5, 3), _between(rng, 0.05, 0.5)
        choices = [
            *(vcdyn.Stage(level, level, duration) for level in (warm, cold, 0, math.inf)),
            vcdyn.Stage(warm, 0, duration),
            vcdyn.Stage(cold, warm, duration),
            vcdyn.Stage(warm, cold, duration, "geometric"),
        ]
        stages.append(choices[rng.choice(7, p=[0.25, 0.15, 0.15, 0.05, 0.15, 0.1, 0.15])])
    return vcdyn.Schedule(tuple(stages))
