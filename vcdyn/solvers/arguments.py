"""Types for the options of solvers, and checks of the arguments that all solvers with dynamics take."""

from typing import Annotated

from vcdyn.errors import InputError, whole
from vcdyn.jit import thread_count
from vcdyn.models.base import IS_DOWN, SPIN, Model
from vcdyn.schedules import Schedule

MAX_THREADS = 1024

# The annotation is the lowest value allowed. It lets a sweep refuse an option before it starts any job.
Count = Annotated[int, 1]
Size = Annotated[float, 0]


def check_dynamics(model: object, schedule: object, seed: object, threads: object) -> tuple[int, int]:
    """Refuse what cannot be used, and return the seed and the number of threads."""
    if not isinstance(model, Model):
        raise InputError(f"model must be a Model, such as VertexCover(...) or Ising(...), not {model!r}.")
    if model.influence not in (SPIN, IS_DOWN):
        raise InputError(f"{type(model).__name__}.influence must be SPIN or IS_DOWN, not {model.influence}.")
    if not isinstance(schedule, Schedule):
        raise InputError(f"schedule must be a Schedule, such as Schedule.paper(c=2), not {schedule!r}.")
    requested = None if threads is None else whole("solver.threads", threads, 1, MAX_THREADS)
    return whole("seed", seed), thread_count(requested)
