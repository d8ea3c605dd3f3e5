"""Progress and remarks: a live bar on a terminal or in a notebook, and a few plain lines when piped."""

import time
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn
from rich.progress import Progress as Bar
from rich.table import Column

from vcdyn.output.terminal import print_line
from vcdyn.output.wording import printable
from vcdyn.progress import Progress

_PLAIN_EVERY_S = 10.0
_REDRAW_EVERY_S = 0.25


def snapshot_text(progress: Progress, observable: str) -> str:
    """Such as "stage 2, T = 1, t = 14.0, x = 0.4821, E = 0.0912"."""
    parts = [
        ("stage {}", None if progress.stage is None else progress.stage + 1),
        ("T = {:.3g}", progress.temperature),
        ("t = {:.1f}", progress.t),
        (observable + " = {:.4f}", progress.order),
        ("E = {:.4f}", progress.energy),
        ("{}", progress.message or None),
    ]
    return ", ".join(form.format(value) for form, value in parts if value is not None)


class Display:
    """Shows how far the work is, for as long as its `with` block lasts."""

    def __init__(self, console: Console | None = None) -> None:
        self._console = console or Console(stderr=True, highlight=False)
        self._bar = Bar(
            BarColumn(12),
            TaskProgressColumn(),
            TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
            TextColumn("{task.fields[left]}", "progress.remaining"),
            console=self._console,
            transient=True,
            expand=True,
            refresh_per_second=4,
            disable=self._console.is_jupyter or not self._console.is_interactive,
        )
        self._task = self._bar.add_task("starting", total=1, left="")
        self._said: set[str] = set()
        self.notes: set[str] = set()
        self._origin: tuple[float, float] | None = None
        self._last_line = time.monotonic()
        self._milestones = 0
        self._cell: Any = None

    def __enter__(self) -> Self:
        self._bar.start()
        if self._console.is_jupyter:  # rich's own live bar would need ipywidgets there
            from IPython.display import display

            self._cell = display(self._bar.make_tasks_table(self._bar.tasks), display_id=True)
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._bar.disable:
            self._bar.stop()
        if self._cell:
            self._cell.update({"text/plain": "", "text/html": ""}, raw=True)

    def remark(self, text: str, style: str = "") -> None:
        """Print a line above the bar, unless it has been printed already."""
        if text not in self._said:
            self._said.add(text)
            print_line(self._console, text, style)

    def note(self, text: str) -> None:
        """Remark on something that was merged or ignored."""
        self.notes.add(text)
        self.remark(f"Note: {text}", "yellow")

    def update(self, fraction: float, text: str, stage: int | None = None) -> None:
        """Move the bar. When piped, print a line at each of the first stages and otherwise now and then."""
        now = time.monotonic()
        left = self._time_left(fraction, now)
        self._bar.update(self._task, completed=fraction, description=printable(text), left=left)
        new_stage = stage is not None and self._milestones <= stage < 10
        if self._cell:
            if now - self._last_line >= _REDRAW_EVERY_S:
                self._last_line = now
                self._cell.update(self._bar.make_tasks_table(self._bar.tasks))
        elif self._bar.disable and (new_stage or now - self._last_line >= _PLAIN_EVERY_S):
            self._milestones, self._last_line = max(self._milestones, (stage or 0) + 1), now
            print_line(self._console, f"{fraction:4.0%}  {text}  {left}".rstrip())

    def _time_left(self, fraction: float, now: float) -> str:
        # The pace is taken from the first real progress on, which leaves out reading and compiling.
        if self._origin is None or self._origin[1] == 0 or fraction < self._origin[1]:
            self._origin = (now, fraction)
        began, done_before = self._origin
        if fraction <= done_before or now - began < 0.2:
            return ""
        minutes, seconds = divmod(round((now - began) * (1 - fraction) / (fraction - done_before)), 60)
        return f"{minutes}:{seconds:02} left"
