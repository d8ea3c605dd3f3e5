"""What a solver reports while it works."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """A snapshot of a running solver. Solvers without dynamics set only `fraction` and `message`."""

    fraction: float
    """The share of the work that is done, from 0 to 1."""
    t: float | None = None
    stage: int | None = None
    """The index of the schedule's stage, from 0."""
    temperature: float | None = None
    order: float | None = None
    """The model's order parameter, such as x or m."""
    energy: float | None = None
    message: str = ""


Reporter = Callable[[Progress], None]
"""Called from the thread that called the solver. It may raise KeyboardInterrupt to stop the solve."""
