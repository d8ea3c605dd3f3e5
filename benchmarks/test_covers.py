"""Cover size against time on the graph files in the folder given by --graphs, on one core."""

from functools import cache, partial

import pytest

from benchmarks.peers import anneal, energy_of, sweeps_of
from vcdyn import InputError, Schedule, VertexCover, read_graph, simulate
from vcdyn.graphs.covers import complete_cover
from vcdyn.solvers.mc.run_setup import MIN_BATCHES

MODEL, RUNS = VertexCover(), 100


@cache
def graph_in(path):
    try:
        return read_graph(path)
    except InputError as error:
        pytest.skip(str(error))


def with_vcdyn(graph, schedule):
    return simulate(MODEL, graph, schedule, runs=RUNS, threads=1).cover_size


def with_dwave(graph, schedule):
    """Its own, faster Metropolis sweeps at the same temperatures. As many states are completed as by us."""
    states = anneal(energy_of(MODEL, graph), RUNS, **sweeps_of(schedule))
    return min(int(complete_cover(graph, state).sum()) for state in states[:MIN_BATCHES])


def pytest_generate_tests(metafunc):
    folder = metafunc.config.getoption("graphs")
    paths = sorted(path for path in folder.iterdir() if path.is_file()) if folder else []
    cases = [(path, t, solver) for path in paths for t in (10, 100, 1000) for solver in ("dwave", "vcdyn")]
    metafunc.parametrize(
        ("path", "duration", "solver"), cases, ids=lambda value: getattr(value, "name", None)
    )


def test_cover(measure, path, duration, solver):
    find = partial(with_vcdyn if solver == "vcdyn" else with_dwave, graph_in(path))
    size = measure(
        f"{path.name}, t = {duration}, {solver}",
        partial(find, Schedule.linear(0.5, 0, duration)),
        rounds=1,
        warm_up=partial(find, Schedule.linear(0.5, 0, 1)),
        versus=f"{path.name}, t = {duration}, dwave" if solver == "vcdyn" else None,
    )
    measure.note(cover=size)
