"""Checks that the `theory` and `instance` solvers make before they start."""

from vcdyn.errors import InputError, number
from vcdyn.memory import require_memory
from vcdyn.schedules import Schedule
from vcdyn.solvers.closure.stars import MAX_WORK_ROWS, Stars
from vcdyn.solvers.closure.stepper import NODES

MAX_OPERATIONS = 1e14  # terms summed in a whole solve: several days, at a few nanoseconds each


def check_accuracy(tolerance: float, grid: float | None) -> tuple[float, float | None]:
    """Refuse a tolerance or a grid spacing that cannot be used, and return both as floats."""
    tolerance = number("solver.tolerance", tolerance, 1e-7, 1e-2)
    return tolerance, None if grid is None else number("solver.grid", grid, 1e-300)


def sweep_seconds(stars: Stars) -> float:
    """Roughly what one core needs for a sweep over the stars, with its share of the rates and the flow."""
    return 4e-9 * float(stars.span.sum()) + 5e-8 * len(stars.span)


def require_feasible(
    schedule: Schedule, *, terms: float, stored: float, slots: float, rates: float, cause: str, cure: str
) -> None:
    """Refuse a solve that cannot fit or finish. A sweep sums `terms` terms; the rest are array lengths."""
    require_memory(16 * stored + 400 * slots + 16 * (NODES + 4) * rates, cause, cure)
    steps = max(len(schedule.times), schedule.duration) + 40 * len(schedule.stages)
    if 20 * steps * terms > MAX_OPERATIONS or max(stored, slots, rates) > MAX_WORK_ROWS:
        raise InputError(
            f"{cause} would take many days over {schedule.duration:g} time units: "
            f"{cure}, or shorten the schedule."
        )
