import math

import numpy as np
import pytest
from scipy.special import entr, gammaln, lambertw

from vcdyn import Degrees, ErdosRenyi, Graph, InputError, Regular, solve_static
from vcdyn.solvers.static import (
    ONE_STEP_LIMIT,
    large_c_form,
    lower_bound,
    minimum_cover,
    one_step_cover,
    regular_lower_bound,
    upper_bound,
)

DEGREES = np.geomspace(1e-3, 1e6, 40)


def test_minimum_cover_is_the_lambert_formula():
    w = lambertw(DEGREES).real
    np.testing.assert_allclose(
        [minimum_cover(c) for c in DEGREES], 1 - (2 * w + w**2) / (2 * DEGREES), rtol=1e-11
    )
    assert minimum_cover(math.e) == pytest.approx(1 - 1.5 / math.e)


def test_a_very_sparse_graph_needs_one_vertex_for_each_edge():
    assert minimum_cover(0) == 0
    assert minimum_cover(1e-14) == pytest.approx(0.5e-14, rel=1e-9, abs=0)


def test_the_lower_bound_is_where_covers_become_rare():
    x = np.array([lower_bound(c) for c in DEGREES])
    np.testing.assert_allclose(entr(x) + entr(1 - x), DEGREES / 2 * (1 - x) ** 2, rtol=1e-9)
    assert lower_bound(2) == pytest.approx(0.25006, abs=5e-6)
    assert lower_bound(20.708) < minimum_cover(20.708) and lower_bound(20.710) > minimum_cover(20.710)


def test_forms_are_given_only_where_they_apply():
    assert (lower_bound(0), upper_bound(0), upper_bound(1)) == (None, None, None)
    assert [large_c_form(c) for c in (0, 0.5, 1, 1.01, 2, 8)] == [None] * 6
    assert upper_bound(math.e) == pytest.approx(1 - 1 / math.e)
    assert large_c_form(100) == pytest.approx(1 - (1 + 4.605170 - 1.527180 - 0.693147) / 50)
    assert all(lower_bound(c) < large_c_form(c) < upper_bound(c) for c in DEGREES[DEGREES > 9])


@pytest.mark.parametrize(("c", "warnings"), [(0, 0), (math.e, 0), (2.72, 1), (21, 2)])
def test_the_result_says_where_it_is_not_exact(c, warnings):
    result = solve_static(ErdosRenyi(c))
    assert result.final["x"] == result.diagnostics["x_static"] == minimum_cover(c)
    assert len(result.warnings) == warnings and result.diagnostics["exact"] == (warnings == 0)


@pytest.mark.parametrize(
    ("graph", "x"),
    [
        (ErdosRenyi(3), 0.46632),
        (ErdosRenyi(4), 0.51934),
        (ErdosRenyi(5), 0.56033),
        (ErdosRenyi(10), 0.68174),
        (ErdosRenyi(15), 0.74470),
        (Regular(3), 1 - 0.45086),
        (Regular(4), 1 - 0.41119),
        (Regular(5), 1 - 0.37927),
        (Regular(10), 1 - 0.28113),
        (Regular(20), 1 - 0.19481),
    ],
)
def test_one_step_values_from_separate_codings(graph, x):
    assert one_step_cover(graph) == pytest.approx(x, abs=5e-6)


@pytest.mark.parametrize("c", [0, 0.5, 2, math.e, math.nextafter(math.e, 3)])
def test_one_step_is_replica_symmetric_up_to_e(c):
    assert one_step_cover(ErdosRenyi(c)) == minimum_cover(c)


def test_one_step_leaves_the_symmetric_value_as_the_cube_of_the_distance_from_e():
    distances = np.array([0.002, 0.004, 0.008, 0.016])
    gaps = np.array([one_step_cover(ErdosRenyi(c)) - minimum_cover(c) for c in math.e + distances])
    np.testing.assert_allclose(gaps[1:] / gaps[:-1], 8, rtol=0.02)
    assert 0 < gaps[0] / 8 < 1e-12  # the gap where the symmetric value takes over


@pytest.mark.slow
def test_one_step_rises_with_c_between_the_bounds():
    degrees = np.geomspace(2.8, ONE_STEP_LIMIT, 12)
    x = np.array([one_step_cover(ErdosRenyi(c)) for c in degrees])
    assert np.all(np.diff(x) > 0)
    for c, estimate in zip(degrees, x, strict=True):
        assert max(minimum_cover(c), lower_bound(c)) < estimate < upper_bound(c)
    assert x[-1] - lower_bound(ONE_STEP_LIMIT) < 2e-4


def test_the_warning_names_the_better_estimate():
    result = solve_static(ErdosRenyi(10))
    assert result.diagnostics["x_1rsb"] == pytest.approx(0.68174, abs=5e-6)
    assert "x_1rsb = 0.68174" in result.warnings[0]


def test_a_missing_estimate_is_explained(monkeypatch):
    result = solve_static(ErdosRenyi(ONE_STEP_LIMIT + 1))
    assert result.diagnostics["x_1rsb"] is None and f"only for c ≤ {ONE_STEP_LIMIT}" in result.warnings[0]
    monkeypatch.setattr("vcdyn.solvers.surveys._Equations.solve", lambda self, weights: None)
    result = solve_static(ErdosRenyi(4))
    assert result.diagnostics["x_1rsb"] is None and "did not converge" in result.warnings[0]


@pytest.mark.parametrize(("degree", "x", "lower"), [(0, 0, None), (1, 0.5, 0.5), (2, 0.5, 0.5)])
def test_regular_graphs_of_low_degree_are_exact(degree, x, lower):
    result = solve_static(Regular(degree))
    assert (result.final["x"], result.diagnostics["x_1rsb"], result.diagnostics["x_lower"]) == (x, x, lower)
    assert result.diagnostics["exact"] and not result.warnings


def test_a_regular_graph_gets_the_one_step_estimate_and_its_own_bound():
    result = solve_static(Regular(3))
    assert result.final["x"] == one_step_cover(Regular(3)) and "lower estimate" in result.warnings[0]
    assert result.diagnostics == {
        "x_static": None,
        "x_1rsb": result.final["x"],
        "x_lower": regular_lower_bound(3),
        "x_upper": None,
        "x_large_c": None,
        "exact": False,
    }


@pytest.mark.parametrize("degree", [3, 4, 20, 1000])
def test_the_regular_bound_is_where_the_expected_number_of_covers_passes_one(degree):
    def log_pairings(ends):
        return gammaln(ends + 1) - gammaln(ends / 2 + 1) - ends / 2 * math.log(2)

    def log_expected_covers(x, n=1e9):
        """Each edge end of an uncovered vertex is paired with one of a covered vertex."""
        free, covered = degree * n * (1 - x), degree * n * x
        sets = gammaln(n + 1) - gammaln(n * x + 1) - gammaln(n * (1 - x) + 1)
        across = gammaln(covered + 1) - gammaln(covered - free + 1)
        return sets + across + log_pairings(covered - free) - log_pairings(degree * n)

    bound = regular_lower_bound(degree)
    assert log_expected_covers(bound - 1e-6) < 0 < log_expected_covers(bound + 1e-6)


def test_the_regular_estimate_rises_with_the_degree_and_closes_on_its_bound():
    degrees = [*range(3, 100), 300, 1000, 10**4, 10**5, 10**6]
    x = np.array([one_step_cover(Regular(degree)) for degree in degrees])
    gaps = (x - [regular_lower_bound(degree) for degree in degrees]) / (1 - x)
    assert np.all(np.diff(x) > 0) and np.all(gaps > 0) and gaps[-1] < 1e-5


def test_bad_input():
    for graph in (Degrees([2, 3]), Graph.from_edges([(0, 1)])):
        with pytest.raises(InputError, match="solver=exact"):
            solve_static(graph)
    for function in (minimum_cover, lower_bound, upper_bound, large_c_form):
        with pytest.raises(InputError, match="c must"):
            function(-1)
