"""What solvers with dynamics share: types for their options, checks of their arguments, and threads."""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Annotated

from vcdyn.errors import InputError, whole
from vcdyn.graphs.ensembles import Ensemble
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


def require_ensemble(graph: object, solver: str) -> None:
    """Refuse a given graph, for a solver that works at N = ∞."""
    if not isinstance(graph, Ensemble):
        raise InputError(
            f"solver={solver} describes an infinite graph, not a given one: use solver=instance or solver=mc."
        )


@contextmanager
def worker_threads(threads: int) -> Iterator[Executor]:
    """Threads to work beside the caller's. Leaving the block does not wait for them, so Ctrl-C is prompt."""
    workers = ThreadPoolExecutor(max(threads - 1, 1))
    try:
        yield workers
    finally:
        workers.shutdown(wait=False, cancel_futures=True)
