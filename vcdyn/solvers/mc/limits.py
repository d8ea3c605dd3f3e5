"""Refuse a simulation that cannot fit in memory or would never finish."""

from vcdyn.errors import InputError
from vcdyn.graphs.generators import drawing_bytes, require_drawable
from vcdyn.graphs.graph import Graph
from vcdyn.memory import installed_bytes, require_memory
from vcdyn.solvers.mc.run_setup import RunSetup

MAX_RUNS = 10**7
MAX_SIZE = 1e9
"""For n (1 + c/3), which bounds a quarter of the slots: they are numbered with 32 bits."""
MAX_WORK = 1e14
"""In updates at low degree: about a week of one core."""

_STAGE_WORK = 10_000  # updates that take as long as a run's stage takes to set up
_ROW_WORK = 50


def affordable_threads(setup: RunSetup, threads: int) -> int:
    """As many of `threads` as there is memory and work for. Raise `InputError` if even one is too much."""
    graph, schedule = setup.graph, setup.schedule
    n, c, stages, rows = graph.n, graph.mean_degree, len(schedule.stages), len(schedule.times)
    size = f"A simulation of {n:g} vertices at mean degree {c:g}"
    cure = "use a smaller graph" if isinstance(graph, Graph) else "lower graph.n or c"
    if not isinstance(graph, Graph):
        require_drawable(graph)

    shared, each = _graph_bytes(setup)
    require_memory(shared + each, size, cure)
    if n * (1 + c / 3) > MAX_SIZE:
        raise InputError(f"{size} is past the limit of n (1 + c/3) = {MAX_SIZE:g}: {cure}.")

    updates = n * (schedule.duration + stages + 1) * max(c / 4, 1)
    work = setup.runs * (updates + _STAGE_WORK * stages + _ROW_WORK * rows)
    if work > MAX_WORK:
        raise InputError(
            f"{size}, with solver.runs={setup.runs} and {schedule.duration:g} time units, would take as long "
            f"as {work:.3g} updates, and the limit is {MAX_WORK:g}: lower solver.runs, shorten the "
            f"schedule, or {cure}."
        )

    tables = 8 * (2 * rows + 4 * stages * setup.largest_total / setup.scale.bin_width)
    shared, each = shared + 8 * tables, each + 4 * setup.width * tables
    cause = f"Recording {rows} rows and the fields at the ends of {stages} stages"
    require_memory(shared + each, cause, "use fewer stages in schedule.durations")
    return max(1, min(threads, setup.batches, int((0.8 * installed_bytes() - shared) / each)))


def _graph_bytes(setup: RunSetup) -> tuple[float, float]:
    """The memory that the threads share, and that each needs besides."""
    graph = setup.graph
    n, edges = graph.n, graph.n * graph.mean_degree / 2
    slots = 4 * n + 8 * edges / 3
    packed = 8 * edges + 6 * n + 4 * slots + (8 * slots + 16 * edges if setup.weighted else 0)
    if not isinstance(graph, Graph):
        return 0, max(drawing_bytes(graph), packed)
    if not setup.finds_cover:
        return packed, 16 * n
    return packed + 16 * edges + 8 * n, 50 * n + 8 * edges  # most of it to complete a cover
