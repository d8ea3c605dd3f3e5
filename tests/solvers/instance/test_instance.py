"""The theory per vertex, against exact results and simulation."""

import numpy as np
import pytest
from scipy import stats

from tests.solvers.truth import SmallSystem, approximate_master_equation, flip_rate, integrate
from tests.solvers.unchecked import solve_instance
from vcdyn import (
    DiscreteBonds,
    ErdosRenyi,
    GaussianBonds,
    Graph,
    InputError,
    Interrupted,
    Ising,
    Regular,
    Schedule,
    VertexCover,
    simulate,
)
from vcdyn.solvers.instance import closure

SHORT = Schedule.steps([1, 0.5, 0], [2, 3, 2])
TREE = [[0, 1], [1, 2], [1, 3], [3, 4], [4, 5], [4, 6], [4, 7]]
TREE_BONDS = [1, -0.5, 1.5, -1, 0.5, 0, 1]


def star(leaves):
    return Graph.from_edges([[0, leaf + 1] for leaf in range(leaves)])


@pytest.mark.parametrize(
    ("model", "graph"),
    [
        (VertexCover(), Graph.from_edges([[0, 1], [1, 2], [3, 4]], n=6)),
        (VertexCover(theta=-1, x0=1), star(9)),
        (Ising(theta=0.5, m0=-1), Graph.from_edges([[0, 1], [1, 2], [3, 4]], weights=[1, -1.5, -0.5])),
    ],
)
def test_small_stars_follow_the_master_equation(model, graph):
    """The centre's P(s, n) fixes the whole state of these graphs, so the closure is exact."""
    system, name = SmallSystem(model, graph), model.observable
    exact = system.master_equation(SHORT)
    result = solve_instance(model, graph, SHORT, tolerance=1e-5)
    assert result.status == "ok"
    np.testing.assert_allclose(result.trajectory[name], exact @ system.order, atol=3e-6)
    np.testing.assert_allclose(result.trajectory["E"], exact @ system.energy, atol=3e-6)
    np.testing.assert_allclose(result.vertices["p"], exact[-1] @ (system.spins == 1), atol=1e-5)


@pytest.mark.parametrize("model", [VertexCover(), Ising(theta=0.2)])
def test_a_tree_ends_in_the_boltzmann_distribution(model):
    graph = Graph.from_edges(TREE, weights=TREE_BONDS)
    system = SmallSystem(model, graph)
    exact = system.boltzmann(1.5)
    result = solve_instance(model, graph, Schedule.steps([1.5], [150]), tolerance=1e-5)
    assert result.final["E"] == pytest.approx(exact @ system.energy, abs=5e-6)
    np.testing.assert_allclose(result.vertices["p"], exact @ (system.spins == 1), atol=2e-5)


def test_a_weighted_tree_stays_close_to_the_master_equation():
    model, graph, schedule = (
        Ising(m0=0.5),
        Graph.from_edges(TREE, weights=TREE_BONDS),
        Schedule.steps([2], [6]),
    )
    system = SmallSystem(model, graph)
    exact, result = system.master_equation(schedule), solve_instance(model, graph, schedule)
    np.testing.assert_allclose(result.trajectory["m"], exact @ system.order, atol=2e-3)  # the closure's error
    np.testing.assert_allclose(result.trajectory["E"], exact @ system.energy, atol=2e-3)


@pytest.mark.parametrize(("leaves", "model"), [(400, VertexCover(J=0.01)), (1000, VertexCover(x0=0.5))])
@pytest.mark.slow
def test_a_hub_with_hundreds_of_leaves(leaves, model):
    schedule = Schedule.steps([0.5, 0], [1, 2])
    j, spin = np.arange(leaves + 1), np.array([[1], [-1]])

    def derivative(y, temperature):
        p, leaf_field = y.reshape(2, -1), model.theta + model.J * (spin == -1)
        own = p * flip_rate(spin, model.J * j + model.theta, temperature)
        more = p * (leaves - j) * flip_rate(1, leaf_field, temperature)
        fewer = p * j * flip_rate(-1, leaf_field, temperature)
        return (own[::-1] - own + np.roll(more, 1, 1) + np.roll(fewer, -1, 1) - more - fewer).ravel()

    exact = integrate(
        derivative, np.outer([model.x0, 1 - model.x0], stats.binom.pmf(j, leaves, 1 - model.x0)), schedule
    )
    result = solve_instance(model, star(leaves), schedule)
    covered = exact @ np.concatenate([leaves + 1 - j, leaves - j]) / (leaves + 1)
    assert result.status == "ok"
    np.testing.assert_allclose(result.trajectory["x"], covered, atol=3e-5)
    assert result.vertices["p"][0] == pytest.approx(exact[-1, : leaves + 1].sum(), abs=1e-4)


def test_a_regular_graph_follows_the_approximate_master_equation():
    x, energy = approximate_master_equation(VertexCover(), 3, SHORT)
    trajectory = solve_instance(VertexCover(), Regular(3, 50), SHORT).trajectory
    np.testing.assert_allclose(trajectory["x"], x, atol=3e-5)
    np.testing.assert_allclose(trajectory["E"], energy, atol=3e-5)


def test_avalanches_from_a_uniform_start():
    model, schedule = VertexCover(J=-1, theta=0.5, x0=1), Schedule.steps([0.2], [8])
    x, _ = approximate_master_equation(model, 3, schedule)
    trajectory = solve_instance(model, Regular(3, 4), schedule).trajectory
    np.testing.assert_array_less(np.abs(trajectory["x"] - x), 4 * trajectory["x_err"] + 1e-9)


def test_gauge_symmetry():
    rng = np.random.default_rng(0)
    edges = ErdosRenyi(3, 100).draw().edges
    bonds, signs = rng.choice([1, -1, 2], len(edges)), rng.choice([1, -1], 100)
    one, other = (
        solve_instance(Ising(m0=0), Graph.from_edges(edges, 100, weights), SHORT).trajectory["E"]
        for weights in (bonds, bonds * signs[edges].prod(axis=1))
    )
    np.testing.assert_allclose(one, other, atol=1e-9)


@pytest.mark.parametrize(
    ("model", "closure_error"),
    [(VertexCover(), 5e-4), (Ising(DiscreteBonds([1, -1])), 4e-3), (Ising(GaussianBonds()), 4e-3)],
)
@pytest.mark.slow
def test_agrees_with_simulation_of_the_same_graph_and_bonds(model, closure_error):
    ensemble, schedule, name = ErdosRenyi(2, 1000), Schedule.steps([3, 2], [2, 3]), model.observable
    theory = solve_instance(model, ensemble, schedule, seed=3).trajectory
    simulated = simulate(model, ensemble.draw(3), schedule, runs=2000, seed=3).trajectory
    for key in (name, "E"):
        error = np.hypot(simulated[f"{key}_err"], theory[f"{key}_err"])
        np.testing.assert_array_less(np.abs(theory[key] - simulated[key]), closure_error + 4 * error)


@pytest.mark.slow
def test_errors_match_the_distance_from_a_tighter_solve():
    graph, schedule = ErdosRenyi(3, 200), Schedule.paper(0.5)
    usual, tight = (
        solve_instance(VertexCover(), graph, schedule, tolerance=t).trajectory for t in (None, 1e-5)
    )
    gap = np.abs(usual["x"] - tight["x"])
    np.testing.assert_array_less(gap, 3 * usual["x_err"] + 1e-12)
    assert gap.max() > usual["x_err"].max() / 4


def test_the_error_of_the_grid_is_reported_and_shrinks():
    rng, schedule = np.random.default_rng(2), Schedule.steps([2], [40])
    graph = Graph.from_edges(TREE, weights=rng.normal(size=len(TREE)))
    system = SmallSystem(Ising(theta=0.3), graph)
    errors = []
    for grid in (0.3, 0.02):
        final = solve_instance(system.model, graph, schedule, grid=grid).final
        assert abs(final["m"] - system.boltzmann(2) @ system.order) < 4 * final["m_err"]
        errors.append(final["m_err"])
    assert errors[1] < errors[0] / 3


def test_a_vertex_with_a_self_loop_stays_covered():
    schedule = Schedule.steps([np.inf, 0], [2, 20])
    result = solve_instance(VertexCover(x0=0.2), [[0, 0], [0, 1], [0, 2]], schedule)
    assert result.trajectory["x"][2] == pytest.approx((2 - 0.6 * np.exp(-2)) / 3, abs=1e-5)
    np.testing.assert_allclose(result.vertices["p"], [1, 0, 0], atol=1e-6)


@pytest.mark.parametrize("model", [VertexCover(), Ising()])
def test_a_graph_without_edges(model):
    result = solve_instance(model, ErdosRenyi(0, 5), Schedule.steps([np.inf], [1]))
    np.testing.assert_allclose(result.vertices["p"], 0.5 + 0.4 / np.e, atol=1e-5)
    assert (result.final["E"], result.graph) == (0, {"vertices": 5, "edges": 0})


def test_threads_do_not_change_the_result():
    one, two = (solve_instance(VertexCover(), ErdosRenyi(2, 100), SHORT, threads=n).final for n in (1, 2))
    assert one == two


def test_an_unconverged_solve_says_so(monkeypatch):
    monkeypatch.setattr(closure, "SLACK", 1e-9)
    result = solve_instance(VertexCover(), ErdosRenyi(2, 50), Schedule.steps([1], [1]))
    assert result.status == "unconverged"
    assert "did not converge" in result.warnings[0]


def test_an_interrupt_keeps_the_trajectory_so_far():
    def stop(progress):
        if progress.t > 2:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        solve_instance(VertexCover(), ErdosRenyi(2, 100), SHORT, progress=stop)
    partial = caught.value.result
    assert (partial.status, partial.trajectory["t"].tolist(), partial.vertices) == (
        "partial",
        [0, 1, 2],
        None,
    )
    assert partial.final["x_err"] > 0


@pytest.mark.parametrize(
    ("graph", "message"), [(ErdosRenyi(3, 2 * 10**9), r"graph\.n=2000000000"), (star(2000), "use solver=mc")]
)
def test_a_graph_too_large_is_refused(graph, message):
    with pytest.raises(InputError, match=message):
        solve_instance(VertexCover(), graph, SHORT)
