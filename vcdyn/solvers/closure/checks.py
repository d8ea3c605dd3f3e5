"""Checks of the settings that the theory and instance solvers share."""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

from vcdyn.errors import InputError, number
from vcdyn.memory import require_memory
from vcdyn.models import Model
from vcdyn.schedules import Schedule
from vcdyn.solvers.arguments import check_dynamics
from vcdyn.solvers.closure.stars import MAX_WORK_ROWS
from vcdyn.solvers.closure.stepper import NODES

MAX_OPERATIONS = 1e14
"""Terms summed in a whole solve. At a few nanoseconds each, this is several days."""


class Options(NamedTuple):
    """Checked arguments, with their defaults filled in."""

    tolerance: float
    grid: float | None
    seed: int
    threads: int


def check_options(
    model: Model, schedule: Schedule, tolerance: float, grid: float | None, seed: int, threads: int | None
) -> Options:
    """Refuse values that cannot be used."""
    return Options(
        number("solver.tolerance", tolerance, 1e-7, 1e-2),
        None if grid is None else number("solver.grid", grid, 1e-300),
        *check_dynamics(model, schedule, seed, threads),
    )


def require_feasible(
    schedule: Schedule,
    *,
    terms: float,
    stored_terms: float,
    slots: float,
    rates: float,
    cause: str,
    cure: str,
) -> None:
    """Refuse a solve that cannot fit or finish, from its terms per sweep and the sizes of its arrays."""
    require_memory(16 * stored_terms + 400 * slots + 16 * (NODES + 4) * rates, cause, cure)
    steps = max(len(schedule.times), schedule.duration) + 40 * len(schedule.stages)
    if 20 * steps * terms > MAX_OPERATIONS or max(stored_terms, slots, rates) > MAX_WORK_ROWS:
        raise InputError(
            f"{cause} would take many days over {schedule.duration:g} time units: "
            f"{cure}, or shorten the schedule."
        )


@contextmanager
def worker_threads(threads: int) -> Iterator[Executor]:
    """Threads to work beside the caller's. Leaving the block does not wait for them, so Ctrl-C is prompt."""
    workers = ThreadPoolExecutor(max(threads - 1, 1))
    try:
        yield workers
    finally:
        workers.shutdown(wait=False, cancel_futures=True)
