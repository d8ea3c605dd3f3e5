"""The theory of one concrete graph, with a spin-field distribution for each vertex."""

from dataclasses import replace
from typing import Any

import numpy as np

from vcdyn.arrays import Ints
from vcdyn.errors import InputError
from vcdyn.graphs.clustering import square_share, transitivity
from vcdyn.graphs.convert import as_graph
from vcdyn.graphs.ensembles import Ensemble
from vcdyn.graphs.graph import Graph
from vcdyn.jit import Stopwatch
from vcdyn.models import Model
from vcdyn.progress import Reporter
from vcdyn.result import Result
from vcdyn.schedules import Schedule
from vcdyn.solvers.arguments import Count, Size, check_dynamics, worker_threads
from vcdyn.solvers.closure.checks import check_accuracy, require_feasible
from vcdyn.solvers.closure.lattice import graph_bonds
from vcdyn.solvers.closure.report import LOOSER, follow
from vcdyn.solvers.closure.trace import Trace
from vcdyn.solvers.instance.closure import GraphClosure

MAX_DEGREE = 1500  # beyond this, the polynomial of a hub leaves the range of a float
DEFAULT_TOLERANCE = 4e-4
RELIABLE_TRANSITIVITY = 0.02
RELIABLE_SQUARE_SHARE = 0.2


def solve_instance(
    model: Model,
    graph: Any,
    schedule: Schedule,
    *,
    tolerance: Size | None = None,
    grid: Size | None = None,
    seed: int = 0,
    threads: Count | None = None,
    progress: Reporter | None = None,
) -> Result:
    """Predict the mean over runs on one graph, by the paper's closure applied to each vertex.

    The errors are numerical. They do not include the error of the closure, which assumes few short loops.

    Args:
        graph: a `Graph`, an edge array, a scipy sparse matrix, a networkx graph, or an ensemble, from which
            `graph.draw(seed)` is taken.
        tolerance: the largest error of one time step, summed over a vertex's P(s, n); 4e-4 by default.
        grid: the largest spacing of the fields, for bonds that have no lattice of their own.
        seed: also draws the bonds of a graph without weights, the same ones as in `simulate`.
    """
    tolerance, grid = check_accuracy(DEFAULT_TOLERANCE if tolerance is None else tolerance, grid)
    seed, threads = check_dynamics(model, schedule, seed, threads)
    if isinstance(graph, Ensemble):  # refuse a graph that is too large before drawing it
        n, slots = graph.n, graph.n * graph.mean_degree
        _require_feasible(schedule, n, slots, slots * (graph.mean_degree + 3), 0, 3.0 * (n + slots))
        graph = graph.draw(seed)
    graph = as_graph(graph)
    lattice, multiples = graph_bonds(model, graph, seed, grid)
    _check_size(graph, multiples, schedule)

    with Stopwatch() as clock, worker_threads(threads) as workers:
        loops = {"transitivity": transitivity(graph), "square_share": square_share(graph)}
        closure = GraphClosure(graph, lattice, multiples, tolerance, seed)
        trace = Trace(closure, schedule, tolerance, stability=True)
        # The twin shows the error of the grid where there is one, and otherwise that of the tolerance.
        looser = tolerance * (1 if lattice.rounding else LOOSER)
        if lattice.rounding:
            lattice, multiples = graph_bonds(model, graph, seed, grid, lattice.rounding)
        twin = Trace(GraphClosure(graph, lattice, multiples, looser, seed), schedule, looser, stability=False)

        def finish(result: Result) -> Result:
            labels, p = graph.label(np.arange(graph.n)), closure.up_probabilities(trace.stepper.state)
            return replace(
                result,
                vertices=None if result.status == "partial" else {"vertex": labels, "p": p},
                graph=graph.size,
                warnings=(*result.warnings, *_loop_warning(**loops)),
                diagnostics={**result.diagnostics, **loops},
            )

        return follow("instance", trace, twin, clock, progress, workers if threads > 1 else None, finish)


def _check_size(graph: Graph, multiples: Ints, schedule: Schedule) -> None:
    ends, steps = graph.edges.ravel(), np.abs(multiples)
    degrees = np.bincount(ends, minlength=graph.n)
    if degrees.max() > MAX_DEGREE:
        raise InputError(
            f"solver=instance handles degrees up to {MAX_DEGREE}, not {degrees.max()}: use solver=mc."
        )
    lengths = np.bincount(ends, np.repeat(steps, 2), graph.n) + 1
    terms = (degrees + 1) * (lengths + 1) / 2
    bands = min(len(np.unique(steps)), degrees.max())
    _require_feasible(schedule, graph.n, len(ends), terms.sum(), terms.max(), lengths.sum() * (1 + 2 * bands))


def _require_feasible(
    schedule: Schedule, vertices: int, slots: float, terms: float, stored: float, rates: float
) -> None:
    require_feasible(  # the twin doubles everything
        schedule,
        terms=2 * terms,
        stored=3 * stored,
        slots=2 * slots + vertices,
        rates=2 * rates,
        cause=f"solver=instance with graph.n={vertices}",
        cure="use a smaller graph, a larger solver.grid for real-valued bonds, or solver=mc",
    )


def _loop_warning(transitivity: float, square_share: float) -> list[str]:
    if transitivity <= RELIABLE_TRANSITIVITY and square_share <= RELIABLE_SQUARE_SHARE:
        return []
    return [
        f"This graph has many short loops (clustering {transitivity:.2g}; {square_share:.0%} of the edges "
        "lie on a 4-cycle), and the theory assumes few. The prediction is unreliable, and can be off by far "
        "more than its errors: compare with solver=mc."
    ]
