"""Monte Carlo simulation of Glauber dynamics.

`run_setup` splits the runs into independent batches, `workers` share them among threads, and `tally` averages
them. A `batch` goes through the schedule by calling the compiled kernels: `dynamics` draws the sites,
and `single`, `branchless` or `lanes` updates them. Only `glauber` computes the update rule.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from vcdyn.errors import whole
from vcdyn.graphs.convert import as_graph
from vcdyn.graphs.ensembles import Ensemble
from vcdyn.graphs.graph import Graph
from vcdyn.jit import Stopwatch
from vcdyn.models import Model
from vcdyn.progress import Reporter
from vcdyn.result import Interrupted, Result, Table
from vcdyn.rules import lattice_fields
from vcdyn.schedules import Schedule
from vcdyn.solvers.arguments import Count, check_dynamics
from vcdyn.solvers.mc.limits import MAX_RUNS, affordable_threads
from vcdyn.solvers.mc.run_setup import RunSetup
from vcdyn.solvers.mc.tally import Tally
from vcdyn.solvers.mc.workers import Workers
from vcdyn.solvers.tables import final_values, trajectory_table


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
    """Simulate random-sequential Glauber dynamics, N updates to a unit of time.

    An update picks a vertex at random, and sets its spin to +1 with probability (1 + tanh(h/T)) / 2.
    With an ensemble, each run has a fresh graph and fresh bonds. With one graph (a `Graph`, an array of
    edges, a scipy sparse matrix or a networkx graph) all runs use it, and for vertex cover the result
    holds the best cover found. The result depends on `seed` but not on `threads`, which defaults to all
    cores. Ctrl-C raises `Interrupted`, with the runs that finished or else the trajectory so far.
    """
    seed, threads = check_dynamics(model, schedule, seed, threads)
    runs = whole("solver.runs", runs, 1, MAX_RUNS)
    setup = RunSetup(model, graph if isinstance(graph, Ensemble) else as_graph(graph), schedule, runs, seed)

    with Stopwatch() as watch:
        threads = affordable_threads(setup, threads)
        workers = Workers(setup)
        try:
            tally = workers.run(threads, progress)
        except KeyboardInterrupt:
            if (salvaged := workers.salvage()) is None:
                raise
            raise Interrupted(_partial(setup, _result(setup, salvaged, threads, watch))) from None
        return _result(setup, tally, threads, watch)


def _result(setup: RunSetup, tally: Tally, threads: int, watch: Stopwatch) -> Result:
    name, curves = setup.model.observable, tally.curves
    trajectory = trajectory_table(setup.schedule, name, curves.mean, err=curves.error, std=curves.std)

    diagnostics: dict[str, Any] = {
        "runs": curves.runs,
        "independent_batches": curves.batches,
        "fresh_graphs": not isinstance(setup.graph, Graph),
        "updates": curves.runs * int(setup.row_updates[tally.rows - 1]),
        "threads": threads,
    }
    if setup.weighted:
        diagnostics |= {
            "field_unit": setup.field_table.unit * setup.scale.bin_width,
            "fields_binned": not setup.field_table.on_lattice,
        }
    cover = None
    if tally.cover is not None and isinstance(setup.graph, Graph):
        cover = setup.graph.label(np.flatnonzero(tally.cover))
    return Result(
        solver="mc",
        observable=name,
        final=final_values(trajectory, name),
        trajectory=trajectory,
        fields=_field_distribution(setup, tally),
        graph={"vertices": setup.graph.n, "edges": round(tally.edges / curves.batches)},
        cover=cover,
        warnings=_warnings(setup),
        diagnostics=diagnostics,
        runtime_s=watch.seconds,
    )


def _field_distribution(setup: RunSetup, tally: Tally) -> Table | None:
    """P(s, n) at the end of each stage, with rows for both spins at every total n that some vertex had."""
    histograms, n = tally.histograms, setup.graph.n
    if not histograms.runs:
        return None
    seen = np.broadcast_to(histograms.mean.any(axis=1, keepdims=True), histograms.mean.shape)
    stage, down, column = np.nonzero(seen)
    totals = column - seen.shape[2] // 2
    return {
        "t": setup.schedule.bounds[1:][stage],
        "s": 1 - 2 * down,
        "n": totals,
        "h": lattice_fields(totals, setup.field_table.unit * setup.scale.bin_width, setup.field_table.theta),
        "p": histograms.mean[seen] / n,
        "p_err": histograms.error[seen] / n,
        "p_std": histograms.std[seen] / n,
    }


def _warnings(setup: RunSetup) -> tuple[str, ...]:
    updates = np.diff(setup.row_updates[np.array(setup.stage_rows) - 1], prepend=0)
    if skipped := int((updates == 0).sum()):
        return (
            f"{skipped} of the schedule's {len(updates)} stages held no update: on {setup.graph.n} vertices "
            f"an update takes {1 / setup.graph.n:.3g} time units.",
        )
    return ()


def _partial(setup: RunSetup, result: Result) -> Result:
    assert result.trajectory is not None
    t, runs = result.trajectory["t"][-1], result.diagnostics["runs"]
    if t == setup.schedule.duration:
        warning = f"Interrupted: these are the averages of the {runs} of {setup.runs} runs that finished."
    else:
        warning = (
            f"Interrupted before any run finished: the trajectory ends at t = {t:g} of "
            f"{setup.schedule.duration:g}, and averages {runs} of {setup.runs} runs."
        )
    return replace(result, status="partial", warnings=(warning, *result.warnings))
