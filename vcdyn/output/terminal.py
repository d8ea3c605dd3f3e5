"""A run's summary on the terminal. Everything is printed as `Text`, so users' words are never markup."""

from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from vcdyn.output.descriptions import solver_named
from vcdyn.output.files import SavedRun
from vcdyn.output.wording import printable, problem_text, value_text, with_error
from vcdyn.result import Result

STATUS_STYLES = {
    "ok": "green",
    "unconverged": "yellow",
    "partial": "yellow",
    "failed": "red",
    "not run": "dim",
}


def print_run(console: Console, run: SavedRun) -> None:
    """Print a run's final values, status and warnings, and where its files are."""
    result = run.result
    print_line(console, f"{problem_text(run.config)}: {solver_named(result.solver).label}", "bold")
    for name, text in _facts(run):
        print_line(console, f"  {name:<13}{text}")
    status = (result.status, STATUS_STYLES[result.status])
    console.print(Text.assemble(f"  {'status':<13}", status, f", after {seconds_text(result.runtime_s)}"))
    for warning in result.warnings:
        print_line(console, f"Warning: {warning}", "yellow")
    print_line(console, f"Results: {run.folder}")
    print_line(console, f"  {', '.join(path.name for path in run.files)}", "dim")


def _facts(run: SavedRun) -> Iterator[tuple[str, str]]:
    result, solver = run.result, solver_named(run.result.solver)
    if result.graph:
        size = f"{result.graph['vertices']:,} vertices, {result.graph['edges']:,} edges"
        fresh = solver.scope == "finite" and run.config.get("graph", {}).get("fixed") is False
        yield ("graphs", f"{size} on average") if fresh else ("graph", size)
    trajectory = result.trajectory
    when = f"({trajectory['t'][-1]:g})" if trajectory and len(trajectory["t"]) else ""
    yield result.observable + when, final_text(result, result.observable)
    if trajectory:
        yield f"E{when}", final_text(result, "E")
    for key, name in solver.facts.items():
        if (value := result.diagnostics.get(key)) is not None:
            yield name, f"{value:.6g}" if isinstance(value, float) else value_text(value)
    if solver.validity:
        yield "validity", solver.validity
    if result.cover_size is not None:
        proof = ", a proven minimum" if result.cover_size == result.lower_bound else ""
        yield "best cover", f"{result.cover_size:,} vertices{proof}"
    if result.lower_bound is not None and result.lower_bound != result.cover_size:
        yield "lower bound", f"{result.lower_bound:,} vertices"


def final_text(result: Result, name: str) -> str:
    return with_error(result.final[name], result.final.get(f"{name}_err")) if name in result.final else ""


def seconds_text(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds < 100 else f"{seconds:,.0f} s"


def print_line(console: Console, text: str, style: str = "") -> None:
    """Print without wrapping, so that paths can be copied."""
    console.print(Text(printable(text), style), soft_wrap=True)
