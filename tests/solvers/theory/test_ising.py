"""The paper's general theory, for Ising models with random bonds."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.paper_recipe import solve_by_recipe
from tests.solvers.truth import approximate_master_equation, poisson_cavity
from tests.solvers.unchecked import solve_theory
from vcdyn import DiscreteBonds, ErdosRenyi, GaussianBonds, InputError, Ising, Regular, Schedule

GRAPH = ErdosRenyi(3)
QUICK = {"population": 500, "repeats": 8, "threads": 1}
PLUS_MINUS = DiscreteBonds([1, -1])


@pytest.mark.parametrize(
    ("bonds", "mean"), [(DiscreteBonds([1, -2, 0], [6, 1, 1]), 0.5), (GaussianBonds(0.4, 1), 0.4)]
)
@pytest.mark.slow
def test_free_decay_at_infinite_temperature(bonds, mean):
    trajectory = solve_theory(Ising(bonds, m0=0.6), GRAPH, Schedule.steps([np.inf], [3]), **QUICK).trajectory
    m = 0.6 * np.exp(-trajectory["t"])
    np.testing.assert_allclose(trajectory["m"], m, atol=2e-6)
    np.testing.assert_array_less(np.abs(trajectory["E"] + 1.5 * mean * m**2), 4 * trajectory["E_err"] + 1e-6)


@pytest.mark.parametrize(
    ("bonds", "average"),
    [
        (PLUS_MINUS, np.tanh(1 / 3)),
        (DiscreteBonds([0.5, -1.5], [3, 1]), 0.375 * np.tanh(0.5 / 3) + 0.375 * np.tanh(1.5 / 3)),
        (DiscreteBonds([1, -np.sqrt(2)]), (np.tanh(1 / 3) + np.sqrt(2) * np.tanh(np.sqrt(2) / 3)) / 2),
        (GaussianBonds(), stats.norm.expect(lambda bond: bond * np.tanh(bond / 3))),
    ],
)
@pytest.mark.slow
def test_the_energy_of_the_paramagnet(bonds, average):
    result = solve_theory(Ising(bonds, m0=0), GRAPH, Schedule.steps([3], [14]), **QUICK)
    assert result.status == "ok"
    assert abs(result.final["E"] + 1.5 * average) < 4 * result.final["E_err"] + 2e-5 < 5e-3


@pytest.mark.parametrize(("temperature", "theta"), [(2, 0), (5, 0), (4, 0.3)])
@pytest.mark.slow
def test_the_ferromagnet_ends_at_the_cavity_magnetisation(temperature, theta):
    def bias(field):
        return temperature * np.arctanh(np.tanh(1 / temperature) * np.tanh(field / temperature))

    m, error = poisson_cavity(3, bias, temperature, theta, 1, size=50_000)
    assert (m > 0.1) == (3 * np.tanh(1 / temperature) > 1 or theta > 0)
    final = solve_theory(Ising(theta=theta), GRAPH, Schedule.steps([temperature], [60]), **QUICK).final
    assert abs(final["m"] - m) < 4 * np.hypot(error, final["m_err"])


@pytest.mark.parametrize(("bond", "degree"), [(1, 2), (-0.5, 3), (1, 4)])
def test_regular_graphs_follow_the_approximate_master_equation(bond, degree):
    model, schedule = Ising(DiscreteBonds([bond]), theta=0.2, m0=-0.3), Schedule.steps([2, 0], [4, 3])
    trajectory = solve_theory(model, Regular(degree), schedule).trajectory
    m, energy = approximate_master_equation(model, degree, schedule)
    for name, exact in (("m", m), ("E", energy)):
        allowed = np.minimum(4 * trajectory[f"{name}_err"] + 1e-9, 1e-4)
        np.testing.assert_array_less(np.abs(trajectory[name] - exact), allowed)


@pytest.mark.slow
def test_random_bonds_agree_with_the_recipe_in_the_paper():
    model, schedule = Ising(PLUS_MINUS, m0=0.9), Schedule.steps([1], [4])
    ours = solve_theory(model, ErdosRenyi(2), schedule, **QUICK).final
    m, energy = solve_by_recipe(model, 2.0, schedule, sweeps=4)[-1]
    assert (m, energy) == pytest.approx((ours["m"], ours["E"]), abs=4e-3)  # the recipe's steps and noise


@pytest.mark.slow
def test_the_signs_of_the_bonds_can_be_gauged_away_at_zero_magnetisation():
    schedule = Schedule.steps([4], [3])
    ferromagnet, *others = (
        solve_theory(Ising(DiscreteBonds(values), m0=0), GRAPH, schedule, **QUICK).final
        for values in ([1], [-1], [1, -1])
    )
    for other in others:
        assert abs(other["E"] - ferromagnet["E"]) < 4 * np.hypot(other["E_err"], ferromagnet["E_err"])
        assert abs(other["m"]) < 1e-8


def test_bonds_field_and_temperature_scale_together():
    small, large = (
        solve_theory(
            Ising(DiscreteBonds([scale, -2 * scale]), scale / 2),
            GRAPH,
            Schedule.steps([2 * scale], [2]),
            **QUICK,
        )
        for scale in (0.25, 4.0)
    )
    assert small.final["m"] == large.final["m"]
    assert 16 * small.final["E"] == large.final["E"]
    np.testing.assert_allclose(large.fields["h"], 2 + large.diagnostics["field_unit"] * large.fields["n"])


@pytest.mark.parametrize("temperature", [3, 1.8, 1.3])
@pytest.mark.slow
def test_replica_symmetry_breaks_where_it_should(temperature):
    result = solve_theory(Ising(PLUS_MINUS, m0=0), GRAPH, Schedule.steps([temperature], [60]), repeats=2)
    growth = 3 * np.tanh(1 / temperature) ** 2
    assert result.diagnostics["stability_growth"] == [pytest.approx(growth, rel=0.06)]
    assert result.diagnostics["replica_symmetry_stable"] == (growth < 1)
    assert any("Replica symmetry is unstable" in warning for warning in result.warnings) == (growth > 1)


@pytest.mark.slow
def test_the_error_of_the_grid_is_reported_and_shrinks():
    values, schedule = np.array([1, -np.pi / 2]), Schedule.steps([3], [14])
    exact = -1.5 * np.mean(values * np.tanh(values / 3))
    reported = []
    for grid in (1.3, 0.1):
        result = solve_theory(Ising(DiscreteBonds(values), m0=0), GRAPH, schedule, grid=grid, **QUICK)
        assert "grid" in result.warnings[0]
        assert abs(result.final["E"] - exact) < 3 * result.final["E_err"] + 2e-5
        reported.append(result.diagnostics["grid_error_E"])
    assert reported[1] < reported[0] / 5


def test_a_grid_too_large_to_hold_is_refused():
    with pytest.raises(InputError, match=r"solver\.grid=1e-06 is too fine"):
        solve_theory(Ising(GaussianBonds()), GRAPH, Schedule.steps([1], [1]), grid=1e-6)
