"""Models that the solvers have never heard of run through the model interface alone."""

from dataclasses import dataclass

import numpy as np
import pytest

from tests.solvers.unchecked import solve_instance, solve_theory
from vcdyn import (
    DiscreteBonds,
    Ising,
    Regular,
    Schedule,
    VertexCover,
)
from vcdyn.models.base import IS_DOWN, IS_UP, Model

SCHEDULE = Schedule.steps([2, 0.5], [1, 1])
CUBIC = Regular(3, 20)


@dataclass(frozen=True)
class Alloy(Model):
    """An antiferromagnet that reports the share of up spins."""

    label, observable, order = "Alloy", "rho", IS_UP
    bonds, theta, initial_up = DiscreteBonds([-0.5]), 0.25, 0.75


@dataclass(frozen=True)
class Gas(Model):
    """The dynamics of vertex cover, with the default observables."""

    label, influence = "Gas", IS_DOWN
    bonds, theta, initial_up = DiscreteBonds([2.0]), -0.5, 0.75


@pytest.mark.parametrize("solve", [solve_theory, solve_instance])
def test_a_new_model_of_spins_reports_in_its_own_terms(solve):
    new, known = (solve(m, CUBIC, SCHEDULE).final for m in (Alloy(), Ising(Alloy.bonds, 0.25, 0.5)))
    expected = (1 + known["m"]) / 2, known["E"], known["m_err"] / 2, known["E_err"]
    assert (new["rho"], new["E"], new["rho_err"], new["E_err"]) == pytest.approx(expected)


@pytest.mark.parametrize("solve", [solve_theory, solve_instance])
def test_a_new_model_that_counts_neighbours_reports_in_its_own_terms(solve):
    new, known = (solve(m, CUBIC, SCHEDULE).final for m in (Gas(), VertexCover(2, -0.5, 0.75)))
    expected = 2 * known["x"] - 1, -2 * known["E"], 2 * known["x_err"], 2 * known["E_err"]
    assert (new["m"], new["E"], new["m_err"], new["E_err"]) == pytest.approx(expected)


def test_instance_holds_the_vertices_that_the_model_names():
    class Anchored(Alloy):
        def held(self, graph):
            return np.array([3])

    p = solve_instance(Anchored(), CUBIC, SCHEDULE).vertices["p"]
    assert np.flatnonzero(p > 1 - 1e-9).tolist() == [3]


def test_instance_takes_the_field_that_the_model_gives_the_graph():
    class Biased(Alloy):
        theta = 0.0

        def fields(self, graph):
            return 0.25 * np.bincount(graph.edges.ravel()) / 3

    assert solve_instance(Biased(), CUBIC, SCHEDULE).final == solve_instance(Alloy(), CUBIC, SCHEDULE).final
