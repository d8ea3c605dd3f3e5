"""`anneal` against other optimisers, with default settings. Gset files are cuts, and all other graphs covers.

`test_time_to_solution` times how soon it matches dwave-samplers. `test_equal_time` gives the same second to
every rival that is installed. Both use one core.
"""

import subprocess
import sys
from functools import cache, partial
from itertools import count
from statistics import median, median_high, median_low

import pytest

from benchmarks.rivals import RIVALS, with_dwave
from vcdyn import InputError, MaxCut, Regular, VertexCover, anneal, read_graph

SEEDS, SECONDS = 5, 1.0
REGULAR = {f"regular {c}, {kind}": (c, kind) for kind in ("cover", "cut") for c in (3, 20)}


@cache
def problem(source):
    if source in REGULAR:
        degree, kind = REGULAR[source]
        return MaxCut() if kind == "cut" else VertexCover(), Regular(degree, 20_000).draw(0)
    try:
        graph = read_graph(source)
    except InputError as error:
        pytest.skip(str(error))
    return MaxCut() if "Gset" in graph.notes[0] else VertexCover(), graph


def name_of(source):
    return getattr(source, "name", source)


def pytest_generate_tests(metafunc):
    if "source" in metafunc.fixturenames:
        folder = metafunc.config.getoption("graphs")
        paths = sorted(path for path in folder.iterdir() if path.is_file()) if folder else []
        metafunc.parametrize("source", [*paths, *REGULAR], ids=name_of)


@cache
def found_by_dwave(source, sweeps):
    """Filled by the row of dwave-samplers, and read by the row after it."""
    return []


@pytest.mark.parametrize("solver", ["dwave", "anneal"])
@pytest.mark.parametrize("sweeps", [1000, 10_000])
def test_time_to_solution(measure, source, sweeps, solver):
    """The peer gives its best of 10 reads, or one long read on the regular graphs. Both are medians."""
    (model, graph), seeds, found = problem(source), count(1), found_by_dwave(source, sweeps)
    name = f"{name_of(source)}, {sweeps} sweeps"
    if source in REGULAR and sweeps == 1000:
        pytest.skip("only the long read")
    if solver == "dwave":
        peer = partial(with_dwave, model, graph, reads=1 if source in REGULAR else 10)
        rounds = SEEDS if sweeps == 1000 else 3
        measure(
            f"{name}, dwave",
            lambda: found.append(peer(sweeps=sweeps, seed=next(seeds))),
            rounds=rounds,
            warm_up=partial(peer, sweeps=1, seed=0),
        )
    elif not found:
        pytest.skip("the row of dwave-samplers did not run")
    target = (median_high if model.maximises else median_low)(found)
    if solver == "anneal":
        measure(
            f"{name}, anneal",
            lambda: anneal(model, graph, target=target, threads=1, seed=next(seeds)),
            rounds=3 * SEEDS,
            versus=f"{name}, dwave",
            at_least=10,
        )
    measure.note(objective=round(target))


def test_equal_time(measure, source):
    (model, graph), seeds, ours = problem(source), count(1), []
    measure(
        f"{name_of(source)}, {SECONDS:g} s",
        lambda: ours.append(anneal(model, graph, time_limit=SECONDS, threads=1, seed=next(seeds)).objective),
        warm_up=partial(anneal, model, graph, sweeps=1),
    )
    measure.note(anneal=round(median(ours)))
    for name, rival in RIVALS.items():
        if rival.takes(model):
            objectives, seconds = zip(
                *(rival.run(model, graph, SECONDS, seed) for seed in (1, 2, 3)), strict=True
            )
            measure.note(**{name: f"{median(objectives):.0f} in {median(seconds):.1f} s"})


def test_default_time_on_all_cores(measure, source):
    model, graph = problem(source)
    warm_up = partial(anneal, model, graph, sweeps=1)
    result = measure(f"{name_of(source)}, 10 s", partial(anneal, model, graph), rounds=1, warm_up=warm_up)
    measure.note(objective=round(result.objective), found_after_s=result.diagnostics["found_after_s"])


MILLION = """
import resource, sys, vcdyn
model = {"cover": vcdyn.VertexCover(), "gaussian": vcdyn.Ising(vcdyn.GaussianBonds())}[sys.argv[1]]
result = vcdyn.anneal(model, vcdyn.ErdosRenyi(10, 10**6))
print(result.objective / 1e6, result.runtime_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-9)
"""


@pytest.mark.parametrize("kind", ["cover", "gaussian"])
def test_a_million_vertices(measure, kind):
    """In a process of its own, whose peak memory includes drawing the graph."""
    run = partial(subprocess.check_output, [sys.executable, "-c", MILLION, kind], text=True)
    limits = {"GB": 1, "solve_s": 10.1}
    output = measure(f"a million vertices, c = 10, {kind}", run, rounds=1, warm_up=lambda: None, under=limits)
    measure.note(**dict(zip(("per_vertex", "solve_s", "GB"), map(float, output.split()), strict=True)))
