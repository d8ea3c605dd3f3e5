"""What every solver returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

Table = Mapping[str, NDArray[Any]]
"""Columns of equal length, named and ordered as in the CSV file that stores them."""

Status = Literal["ok", "unconverged", "partial"]


@dataclass(frozen=True)
class Result:
    """The outcome of one solve. An error that cannot be estimated is NaN, never zero."""

    solver: str
    """The solver's name, such as `theory` or `mc`."""
    observable: str
    """The order parameter's name in `final` and `trajectory`, such as `x` or `m`."""
    final: Mapping[str, float]
    """`x` (or `m`) and `E` at the last time, each with its `_err`."""
    runtime_s: float
    """Wall time of the solve alone, without compiling."""
    status: Status = "ok"
    """`unconverged`: a tolerance or proof was not reached. `partial`: the solve ended early."""
    warnings: tuple[str, ...] = ()
    """Sentences to read before trusting the numbers. Any status but `ok` is explained here."""
    trajectory: Table | None = None
    """Columns t, T, x, E, x_err, E_err, and x_std, E_std from `mc`; x stands for `observable`."""
    fields: Table | None = None
    """Columns t, s, n, h, p, p_err: the joint spin-field distribution at the end of each stage.

    For vertex cover n counts uncovered neighbours and h = J n + θ. For Ising h = θ + n × `field_unit`
    (in `diagnostics`), with n of either sign. `mc` adds the column p_std.
    """
    vertices: Table | None = None
    """Columns vertex (its label) and p: each vertex's final probability of spin +1, from `instance`."""
    graph: Mapping[str, int] | None = None
    """`vertices` and `edges`, where there is one graph; for a fresh graph each run, the mean, rounded."""
    cover: NDArray[Any] | None = None
    """The labels of the vertices in the best cover found, verified against the graph."""
    lower_bound: int | None = None
    """A proven lower bound on the size of any cover, from `exact`."""
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    """Residuals, iteration counts and the like, as plain numbers, strings and lists."""

    @property
    def cover_size(self) -> int | None:
        """The number of vertices in `cover`."""
        return None if self.cover is None else len(self.cover)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` holds what was computed so far, with status `partial`."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)
