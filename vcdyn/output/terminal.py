"""Short summaries for the terminal. Everything is printed as `Text`, so users' words are never markup."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from vcdyn.output.files import SavedRun
from vcdyn.output.wording import SOLVER_NAMES, printable, problem_text, shortened, value_text, with_error
from vcdyn.result import Result

if TYPE_CHECKING:
    from vcdyn.sweep.findings import Summary

_STYLES = {"ok": "green", "unconverged": "yellow", "partial": "yellow", "failed": "red", "not run": "dim"}
_STATIC_BOUNDS = {"x_lower": "lower bound", "x_upper": "upper bound", "x_large_c": "large-c form"}


def print_run(console: Console, run: SavedRun) -> None:
    """Print a run's final values, status and warnings, and where its files are."""
    result = run.result
    _line(console, f"{problem_text(run.config)}: {SOLVER_NAMES.get(result.solver, result.solver)}", "bold")
    for name, text in _facts(run):
        _line(console, f"  {name:<13}{text}")
    status = (result.status, _STYLES[result.status])
    console.print(Text.assemble(f"  {'status':<13}", status, f", after {_seconds(result.runtime_s)}"))
    for warning in result.warnings:
        _line(console, f"Warning: {warning}", "yellow")
    _line(console, f"Results: {run.folder}")
    _line(console, f"  {', '.join(path.name for path in run.files)}", "dim")


def print_sweep(console: Console, summary: "Summary") -> None:
    """Print a row for each job, each failure's cause, the comparisons, and where the files are."""
    _print_table(console, _job_table(summary))
    warned: dict[str, list[str]] = {}
    for entry in summary.entries:
        if entry.cause:
            _line(console, f"Job {entry.number} {entry.status}: {entry.cause}", _STYLES[entry.status])
        for warning in entry.run.result.warnings if entry.run else ():
            warned.setdefault(warning, []).append(str(entry.number))
    for warning, numbers in warned.items():
        _line(console, f"Warning (job{'s' * (len(numbers) > 1)} {', '.join(numbers)}): {warning}", "yellow")
    if summary.deviations:
        _print_table(console, _deviation_table(summary))
    for curve in summary.curves:
        if curve.growth:
            _line(console, f"Runtime of {curve.label}: {curve.growth}")
    for problem in summary.problems:
        _line(console, f"Warning: {problem}", "yellow")
    statuses = [entry.status for entry in summary.entries]
    counts = [f"{statuses.count(status)} {status}" for status in _STYLES if status in statuses]
    _line(console, f"Jobs: {', '.join(counts) or 'none'}", "bold")
    _line(console, f"Results: {summary.folder}")
    _line(console, f"  {', '.join(path.name for path in summary.files)}", "dim")


def _facts(run: SavedRun) -> Iterator[tuple[str, str]]:
    result = run.result
    if result.graph:
        size = f"{result.graph['vertices']:,} vertices, {result.graph['edges']:,} edges"
        fresh = result.solver == "mc" and run.config.get("graph", {}).get("fixed") is False
        yield ("graphs", f"{size} on average") if fresh else ("graph", size)
    trajectory = result.trajectory
    when = f"({trajectory['t'][-1]:g})" if trajectory and len(trajectory["t"]) else ""
    yield result.observable + when, _final(result, result.observable)
    if trajectory:
        yield f"E{when}", _final(result, "E")
    if result.solver == "static":
        for key, name in _STATIC_BOUNDS.items():
            if result.diagnostics.get(key) is not None:
                yield name, f"{result.diagnostics[key]:.6g}"
        yield "validity", "replica-symmetric minimum cover, exact only for c ≤ e"
    if result.cover_size is not None:
        proof = ", a proven minimum" if result.cover_size == result.lower_bound else ""
        yield "best cover", f"{result.cover_size:,} vertices{proof}"
    if result.lower_bound is not None and result.lower_bound != result.cover_size:
        yield "lower bound", f"{result.lower_bound:,} vertices"


def _final(result: Result, name: str) -> str:
    return with_error(result.final[name], result.final.get(f"{name}_err")) if name in result.final else ""


def _job_table(summary: "Summary") -> Table:
    keys = [key for key in summary.keys if len({value_text(e.value(key)) for e in summary.entries}) > 1]
    keys = keys or ["solver", "c"]
    table = _table("job", *keys, " or ".join(summary.observables), "E", "time", "status")
    for entry in summary.entries:
        values = [entry.value(key) for key in keys]
        cells = [str(entry.number), *("" if v is None else shortened(value_text(v), 40) for v in values)]
        if entry.run:
            result = entry.run.result
            cells += [_final(result, result.observable), _final(result, "E"), _seconds(result.runtime_s)]
        else:
            cells += ["", "", ""]
        table.add_row(*(Text(printable(cell)) for cell in cells), Text(entry.status, _STYLES[entry.status]))
    return table


def _deviation_table(summary: "Summary") -> Table:
    table = _table("largest |prediction − simulation|", f"in {' or '.join(summary.observables)}", "in E", "")
    for deviation in summary.deviations:
        gaps = [with_error(gap.size, gap.error) for gap in (deviation.order, deviation.energy)]
        table.add_row(*(Text(printable(cell)) for cell in (deviation.label, *gaps, deviation.caveat)))
    return table


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for header in headers:
        table.add_column(Text(printable(header)), overflow="fold")
    return table


def _print_table(console: Console, table: Table) -> None:
    """A pipe has no width to fit, so there each row stays on one line."""
    if not console.is_terminal:
        table.width = console.measure(table, options=console.options.update_width(10_000)).maximum
    console.print(table, crop=False)


def _seconds(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds < 100 else f"{seconds:,.0f} s"


def _line(console: Console, text: str, style: str = "") -> None:
    """Print without wrapping, so that paths can be copied."""
    console.print(Text(printable(text), style), soft_wrap=True)
