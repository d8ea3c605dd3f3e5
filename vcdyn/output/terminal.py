"""A run's summary on the terminal. Everything is printed as `Text`, so users' words are never markup."""

from collections.abc import Collection

from rich.console import Console
from rich.text import Text

from vcdyn.output.facts import facts, heading, seconds_text, symbols_text
from vcdyn.output.files import SavedRun
from vcdyn.output.wording import printable

STATUS_STYLES = {
    "ok": "green",
    "unconverged": "yellow",
    "partial": "yellow",
    "failed": "red",
    "not run": "dim",
}


def print_run(console: Console, run: SavedRun, noted: Collection[str] = ()) -> None:
    """Print a run's final values, status, warnings, the notes not yet `noted`, and where its files are."""
    result, rows = run.result, facts(run)
    print_line(console, heading(run), "bold")
    width = max(13, *(len(name) + 2 for name, _ in rows))
    for name, text in rows:
        print_line(console, f"  {name:<{width}}{text}")
    status = (result.status, STATUS_STYLES[result.status])
    console.print(
        Text.assemble(f"  {'status':<{width}}", status, f", after {seconds_text(result.runtime_s)}")
    )
    print_line(console, f"  {symbols_text(run)}", "dim")
    for note in (note for note in result.notes if note not in noted):
        print_line(console, f"Note: {note}", "yellow")
    for warning in (*result.warnings, *run.renamed):
        print_line(console, f"Warning: {warning}", "yellow")
    print_line(console, f"Results: {run.folder}")
    print_line(console, f"  {', '.join(path.name for path in run.files)}", "dim")


def print_line(console: Console, text: str, style: str = "") -> None:
    """Print without wrapping, so that paths can be copied."""
    console.print(Text(printable(text), style), soft_wrap=True)
