"""Tiny calls of the kernels that a solve needs last, which `ahead` compiles in a second process."""

from dataclasses import replace

import numpy as np

from vcdyn.graphs.ensembles import Ensemble
from vcdyn.models.base import Model
from vcdyn.schedules import Schedule
from vcdyn.solvers.closure.edges import Links
from vcdyn.solvers.closure.flow import Blocks, evolve
from vcdyn.solvers.closure.stability import growth_factor
from vcdyn.solvers.closure.stars import build_stars
from vcdyn.solvers.theory.ordering import order_points

_VERTICES = 4000


def rehearse(model: Model, graph: Ensemble, check: bool) -> None:
    """Go backwards from the end of a solve, so that the two processes compile one kernel twice at most."""
    if check:
        from vcdyn.solvers.mc import simulate

        simulate(model, replace(graph, n=_VERTICES), Schedule.linear(1, 1, 1), runs=2, threads=1)
    pair, rng = np.arange(2), np.random.default_rng(0)

    stars = build_stars(np.ones(2, np.int64), np.ones(2, np.int64), keep_products=True)  # one edge
    links = Links(np.array([1, 0], np.uint32), np.zeros(2, bool), np.array([0, 2], np.uint32))
    growth_factor(stars, links, np.ones((2, 4)), np.ones((2, 4)), np.ones(2), rng)

    order_points(np.ones((2, 4)), np.ones(2), pair.copy(), 2, 0.0, pair.copy())

    blocks, state = Blocks(2 * pair, np.ones((1, 1), np.int64)), np.ones((2, 2))
    evolve(blocks, np.ones((2, 3, 2, 2)), np.array([-1.0, 0.0]), pair, 1.0, 1.0, state, state.copy())
