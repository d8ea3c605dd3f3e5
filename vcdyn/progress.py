"""What a solver reports while it works."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pkgutil import resolve_name
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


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


def shown(function: Function) -> Function:
    """Make a solver fit for notebooks: `progress=True` shows a bar, and its result gets a `config`.

    The function itself receives a `Reporter` or None, and keeps its signature and type hints.
    """

    @wraps(function)
    def solver(*arguments: Any, **options: Any) -> Any:
        # Found by name, so that solvers and their compiled kernels do not depend on the output.
        return resolve_name("vcdyn.output.calls:call")(function, *arguments, **options)

    return cast(Function, solver)
