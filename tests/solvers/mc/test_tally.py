"""Error bars mean what they say."""

import numpy as np
import pytest

from vcdyn import ErdosRenyi, Schedule, VertexCover, simulate
from vcdyn.solvers.mc.tally import Moments


def test_independent_runs_get_the_usual_mean_deviation_and_error():
    values = 1e6 + np.random.default_rng(0).normal(size=(30, 3))
    values[:10, [0, 2]] = 0
    moments = Moments((1,))
    for run, row in enumerate(values):
        moments.widen(1 if run < 10 else 3)
        moments.add(row[None, 1:2] if run < 10 else row[None])
    assert moments.mean == pytest.approx(values.mean(axis=0), rel=1e-12)
    assert moments.std == pytest.approx(values.std(axis=0, ddof=1), rel=1e-8)
    assert moments.error == pytest.approx(values.std(axis=0, ddof=1) / 30**0.5, rel=1e-8)


@pytest.mark.parametrize("correlation", [0, 0.05, 0.5, 1])
def test_batches_of_correlated_runs_give_the_true_spread_and_no_smaller_error(correlation):
    rng, trials, moments = np.random.default_rng(1), 20_000, Moments((20_000,))
    for size in [15] * 2 + [14] * 5:
        own, shared = rng.normal(size=(size, trials)), rng.normal(size=trials)
        moments.add((1 - correlation) ** 0.5 * own + correlation**0.5 * shared)
    assert np.mean(moments.std**2) == pytest.approx(1, abs=0.015)
    assert 0.98 < np.sqrt(np.mean(moments.error**2)) / moments.mean.std() < 1.12
    assert np.mean(np.abs(moments.mean) < 2 * moments.error) > 0.9


@pytest.mark.parametrize(("runs", "seeds"), [(2, 600), (10, 200), (24, 200), (100, 300)])
@pytest.mark.slow
def test_errors_on_one_graph_match_the_scatter_between_seeds(runs, seeds):
    # From x0 = 1 much of the early scatter comes from the site order, which runs in lanes share.
    model, graph, schedule = VertexCover(x0=1), ErdosRenyi(2, 200).draw(), Schedule.steps([1, 0], [2, 2])
    results = [simulate(model, graph, schedule, runs=runs, seed=seed, threads=1) for seed in range(seeds)]
    tolerance = 4 / np.sqrt(2 * seeds)
    for name in ("x", "E"):
        mean, error = (np.array([r.trajectory[name + end][1:4] for r in results]) for end in ("", "_err"))
        ratios = np.sqrt((error**2).mean(axis=0)) / mean.std(axis=0, ddof=1)
        assert (np.abs(np.log(ratios)) < tolerance + 0.1 * (runs >= 24)).all()

    at_end = [(r.fields["t"] == 4) & (r.fields["s"] == 1) & (r.fields["n"] == 1) for r in results]
    p, error = (
        np.array([r.fields[key][row] for r, row in zip(results, at_end, strict=True)])
        for key in ("p", "p_err")
    )
    assert abs(np.log(np.sqrt((error**2).mean()) / p.std())) < tolerance + 0.1 * (runs >= 24)

    if runs == 100:
        x, std = (np.array([r.trajectory[key][1] for r in results]) for key in ("x", "x_std"))
        assert x.std() > 1.5 * std.mean() / runs**0.5  # so treating the runs as independent would fail


def test_a_single_run_has_no_error_bar():
    result = simulate(VertexCover(), ErdosRenyi(2, 100), Schedule.paper(2), runs=1)
    assert np.isfinite([*result.trajectory["x"], *result.fields["p"]]).all()
    for column in (result.trajectory["x_err"], result.trajectory["E_std"], result.fields["p_err"]):
        assert np.isnan(column).all()
