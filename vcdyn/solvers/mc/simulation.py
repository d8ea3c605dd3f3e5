"""The simulation's entry point, and its result."""

from dataclasses import replace
from typing import Any

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.errors import whole
from vcdyn.graphs.convert import as_graph
from vcdyn.graphs.ensembles import Ensemble
from vcdyn.graphs.graph import Graph
from vcdyn.jit import Stopwatch
from vcdyn.models import Ising, Model
from vcdyn.progress import Reporter
from vcdyn.result import Interrupted, Result, Table
from vcdyn.rules import lattice_fields
from vcdyn.schedules import Schedule
from vcdyn.solvers.arguments import Count, check_dynamics
from vcdyn.solvers.mc.limits import MAX_RUNS, affordable_threads
from vcdyn.solvers.mc.plan import Plan
from vcdyn.solvers.mc.tally import Tally
from vcdyn.solvers.mc.workers import Workers


def simulate(
    model: Model,
    graph: Ensemble | Graph,
    schedule: Schedule,
    *,
    runs: Count = 100,
    seed: int = 0,
    threads: Count | None = None,
    progress: Reporter | None = None,
) -> Result:
    """Simulate random-sequential Glauber dynamics (eq:algorithm), N updates to a unit of time.

    With an ensemble, each run has a fresh graph and fresh bonds. With one graph (a `Graph`, an array of
    edges, a scipy sparse matrix or a networkx graph) all runs use it, and for vertex cover the result
    holds the best cover found. The result depends on `seed` but not on `threads`, which defaults to all
    cores. Ctrl-C raises `Interrupted`, with the runs that finished or else the trajectory so far.
    """
    seed, threads = check_dynamics(model, schedule, seed, threads)
    runs = whole("solver.runs", runs, 1, MAX_RUNS)
    plan = Plan(model, graph if isinstance(graph, Ensemble) else as_graph(graph), schedule, runs, seed)

    with Stopwatch() as watch:
        threads = affordable_threads(plan, threads)
        workers = Workers(plan)
        try:
            tally = workers.run(threads, progress)
        except KeyboardInterrupt:
            if (salvaged := workers.salvage()) is None:
                raise
            raise Interrupted(_partial(plan, _result(plan, salvaged, threads, watch))) from None
        return _result(plan, tally, threads, watch)


def _result(plan: Plan, tally: Tally, threads: int, watch: Stopwatch) -> Result:
    name, curves = plan.model.observable, tally.curves
    times = plan.schedule.times[: tally.rows].copy()
    trajectory = {"t": times, "T": _temperatures(plan)[: tally.rows]}
    for suffix, values in (("", curves.mean), ("_err", curves.error), ("_std", curves.std)):
        trajectory[name + suffix], trajectory["E" + suffix] = values

    diagnostics: dict[str, Any] = {
        "runs": curves.runs,
        "independent_batches": curves.batches,
        "fresh_graphs": not isinstance(plan.graph, Graph),
        "updates": curves.runs * int(plan.row_updates[tally.rows - 1]),
        "threads": threads,
    }
    if isinstance(plan.model, Ising):
        diagnostics |= {
            "field_unit": plan.rule.unit * plan.scale.bin_width,
            "fields_binned": not plan.rule.on_lattice,
        }
    cover = None
    if tally.cover is not None and isinstance(plan.graph, Graph):
        cover = plan.graph.label(np.flatnonzero(tally.cover))
    return Result(
        solver="mc",
        observable=name,
        final={key: float(trajectory[key][-1]) for key in (name, "E", f"{name}_err", "E_err")},
        trajectory=trajectory,
        fields=_fields(plan, tally),
        graph={"vertices": plan.graph.n, "edges": round(tally.edges / curves.batches)},
        cover=cover,
        warnings=_warnings(plan),
        diagnostics=diagnostics,
        runtime_s=watch.seconds,
    )


def _temperatures(plan: Plan) -> Floats:
    """`Schedule.temperature` at every row, without its search for the stage: there may be a million rows."""
    schedule, first = plan.schedule, 0
    column: list[float] = []
    for stage, begins, rows in zip(schedule.stages, schedule.bounds[:-1], plan.stage_rows, strict=True):
        column += [*map(stage.temperature, (schedule.times[first : rows - 1] - begins).tolist()), stage.stop]
        first = rows
    return np.array(column)


def _fields(plan: Plan, tally: Tally) -> Table | None:
    """At each stage's end, both spins at every total that some vertex had."""
    censuses, n = tally.censuses, plan.graph.n
    if not censuses.runs:
        return None
    seen = np.broadcast_to(censuses.mean.any(axis=1, keepdims=True), censuses.mean.shape)
    stage, down, column = np.nonzero(seen)
    totals = column - seen.shape[2] // 2
    return {
        "t": plan.schedule.bounds[1:][stage],
        "s": 1 - 2 * down,
        "n": totals,
        "h": lattice_fields(totals, plan.rule.unit * plan.scale.bin_width, plan.rule.theta),
        "p": censuses.mean[seen] / n,
        "p_err": censuses.error[seen] / n,
        "p_std": censuses.std[seen] / n,
    }


def _warnings(plan: Plan) -> tuple[str, ...]:
    updates = np.diff(plan.row_updates[np.array(plan.stage_rows) - 1], prepend=0)
    if skipped := int((updates == 0).sum()):
        return (
            f"{skipped} of the schedule's {len(updates)} stages held no update: on {plan.graph.n} vertices "
            f"an update takes {1 / plan.graph.n:.3g} time units.",
        )
    return ()


def _partial(plan: Plan, result: Result) -> Result:
    assert result.trajectory is not None
    t, runs = result.trajectory["t"][-1], result.diagnostics["runs"]
    if t == plan.schedule.duration:
        warning = f"Interrupted: these are the averages of the {runs} of {plan.runs} runs that finished."
    else:
        warning = (
            f"Interrupted before any run finished: the trajectory ends at t = {t:g} of "
            f"{plan.schedule.duration:g}, and averages {runs} of {plan.runs} runs."
        )
    return replace(result, status="partial", warnings=(warning, *result.warnings))
