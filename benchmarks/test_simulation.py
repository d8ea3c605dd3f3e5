"""The simulation against the yardstick: the paper's protocol at c = 2 on dwave-samplers, on one core."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from vcdyn import (
    DiscreteBonds,
    ErdosRenyi,
    GaussianBonds,
    Ising,
    Regular,
    Schedule,
    VertexCover,
    simulate,
    solve_tensor,
)
from vcdyn.jit import thread_count

MODEL, ENSEMBLE, SCHEDULE, RUNS = VertexCover(), ErdosRenyi(2, 10_000), Schedule.paper(2), 100


def test_yardstick(measure, yardstick):
    graph, covered = ENSEMBLE.draw(), measure("yardstick", yardstick, rounds=5)
    measure.note(ns_per_update=1e9 * measure.seconds / (RUNS * graph.n * SCHEDULE.duration))

    ours, x = simulate(MODEL, graph, SCHEDULE).final, covered.mean(axis=1)
    assert abs(x.mean() - ours["x"]) < 4 * np.hypot(stats.sem(x), ours["x_err"]), "not the same process"


def time_simulation(measure, name, model, graph, schedule, runs=RUNS, threads=1, process=None, **options):
    run = partial(simulate, model, graph, schedule, runs=runs, threads=threads, **(process or {}))
    result = measure(name, run, **options)
    measure.note(ns_per_update=1e9 * measure.seconds / result.diagnostics["updates"])
    assert (result.status, result.diagnostics["threads"]) == ("ok", threads)


@pytest.mark.parametrize(
    ("name", "fixed", "threads", "target"),
    [
        ("mc, fresh graphs, 1 core", False, 1, 4),
        ("mc, fresh graphs, 2 cores", False, 2, 8),
        ("mc, one graph, 1 core", True, 1, 20),
    ],
    ids=["fresh_1", "fresh_2", "one_graph"],
)
def test_against_the_yardstick(measure, name, fixed, threads, target):
    if threads > thread_count():
        pytest.skip("needs two cores")
    graph = ENSEMBLE.draw() if fixed else ENSEMBLE
    options = {"rounds": 11, "versus": "yardstick", "at_least": target}
    time_simulation(measure, name, MODEL, graph, SCHEDULE, threads=threads, **options)


@pytest.mark.parametrize(
    ("name", "model", "schedule"),
    [
        ("geometric cooling", MODEL, Schedule.geometric(2, 0.05, 60)),
        ("±J bonds", Ising(DiscreteBonds([1, -1])), SCHEDULE),
        ("Gaussian bonds", Ising(GaussianBonds()), SCHEDULE),
    ],
    ids=["cooling", "discrete", "gaussian"],
)
def test_other_processes(measure, name, model, schedule):
    time_simulation(measure, f"mc, fresh graphs, {name}", model, ENSEMBLE, schedule)


@pytest.mark.parametrize(("rule", "order"), [("metropolis", "random"), ("metropolis", "sweep")])
def test_the_general_kernel(measure, rule, order):
    name, process = f"mc, fresh graphs, {rule}, {order}", {"rule": rule, "order": order}
    time_simulation(measure, name, MODEL, ENSEMBLE, SCHEDULE, process=process)


@pytest.mark.parametrize("c", [2, 3])
def test_target_error(measure, c):
    run = partial(simulate, MODEL, ErdosRenyi(c), Schedule.paper(c), threads=1)
    warm_up = partial(run, target_error=0.01)
    result = measure(f"mc to 1e-4, c = {c}", partial(run, target_error=1e-4), rounds=1, warm_up=warm_up)
    measure.note(**{key: result.diagnostics[key] for key in ("runs", "variance_gain")})
    assert result.status == "ok"


@pytest.mark.parametrize(
    ("name", "model", "graph", "schedule", "target"),
    [
        ("cover, c = 2", MODEL, ErdosRenyi(2, 100), Schedule.steps([2, 0.5, 0], [3, 6, 3]), 2e-4),
        ("ferromagnet, degree 3", Ising(m0=0.3), Regular(3, 100), Schedule.steps([1.5], [6]), 1e-3),
    ],
    ids=["cover", "ferromagnet"],
)
def test_target_errors_are_honest(measure, name, model, graph, schedule, target):
    """The distance from the tensor network's answer, in error bars, over seeds and rows."""
    truth = solve_tensor(model, graph, schedule, tolerance=target / 10, check=False).trajectory
    run = partial(simulate, model, graph, schedule, target_error=target)
    tables = measure(
        f"mc to {target:g}, 60 seeds, {name}",
        lambda: [run(seed=seed).trajectory for seed in range(60)],
        rounds=1,
        warm_up=run,
    )
    keys = model.observable, "E"
    scores = np.array([[(table[k] - truth[k]) / table[f"{k}_err"] for k in keys] for table in tables])
    rms = float(np.sqrt(np.mean(scores**2)))
    measure.note(rms_in_error_bars=rms, within_2=float(np.mean(np.abs(scores) < 2)))
    assert 0.8 < rms < 1.15


@pytest.mark.parametrize("power", [4, 5, 6, 7])
def test_large_graphs(measure, power):
    schedule = Schedule.paper(3)
    warm_up = partial(simulate, MODEL, ErdosRenyi(3, 100), schedule, runs=1)
    graph, runs, rounds = ErdosRenyi(3, 10**power), max(10 ** (6 - power), 1), 3 if power < 7 else 1
    time_simulation(
        measure, f"mc, c = 3, N = 1e{power}", MODEL, graph, schedule, runs, rounds=rounds, warm_up=warm_up
    )
