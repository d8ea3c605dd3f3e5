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
    lower_bound: float | None = None
    """A proven lower bound on the size or weight of any cover, from `exact`."""
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    """Residuals, iteration counts and the like, as plain numbers, strings and lists."""
    check: Mapping[str, Mapping[str, float]] | None = None
    """For x (or m) and E, a prediction's largest `gap` to a quick simulation, its `err` and its time `t`."""
    state: Table | None = None
    """Columns vertex (its label) and value: the best state found, in the model's own values."""
    objective: float | None = None
    """That state's cover size or weight, cut, or total energy, computed from the state and the input."""
    history: Table | None = None
    """Columns seconds and objective: the best objective against time, from `anneal`."""
    runs: Table | None = None
    """Columns run, x (or m) and E, and objective on one graph: each run's final values, from `mc`."""
    final_states: Table | None = None
    """Columns vertex, run_0, run_1 and so on: each run's final state, from `mc` if it is asked for."""
    correlations: Table | None = None
    """Columns t_w, t, C, C_err: C = (1/N) Σ_i σ_i(t_w) σ_i(t), from `mc` with waiting times."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was merged, ignored or assumed in the input."""
        return tuple(self.diagnostics.get("notes", ()))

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
