"""Progress and remarks, on standard error: a live bar on a terminal, and a few plain lines when piped."""

import contextlib
import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self, TextIO, cast

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn
from rich.progress import Progress as Bar
from rich.table import Column

from vcdyn.cli.config.options import Config
from vcdyn.models.registry import MODELS
from vcdyn.output.terminal import print_line
from vcdyn.output.wording import printable
from vcdyn.progress import Progress

COMPILING = "Compiling the solver. This happens once: later runs start at once."
_PLAIN_EVERY_S = 10.0


def console(*, stderr: bool = False) -> Console:
    """A console that survives a closed pipe or terminal, and an encoding without Greek letters."""
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        with contextlib.suppress(OSError):
            stream.reconfigure(errors="replace")
    return Console(file=cast(TextIO, _Forgiving(stream)), highlight=False)


class _Forgiving:
    """A stream that falls silent when it cannot be written: the results may not be saved yet."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            # What is left in the buffer must go somewhere, or Python fails when it exits.
            with contextlib.suppress(OSError), Path(os.devnull).open("w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)

    def flush(self) -> None:
        self.write("")


def progress_text(progress: Progress, config: Config) -> str:
    """Such as "stage 2, T = 1, t = 14.0, x = 0.4821, E = 0.0912"."""
    observable = MODELS[config["model"]["name"]].load().observable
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

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._bar = Bar(
            BarColumn(12),
            TaskProgressColumn(),
            TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
            TextColumn("{task.fields[left]}", "progress.remaining"),
            console=self._console,
            transient=True,
            expand=True,
            refresh_per_second=4,
            disable=not self._console.is_interactive,
        )
        self._task = self._bar.add_task("starting", total=1, left="")
        self._said: set[str] = set()
        self._origin: tuple[float, float] | None = None
        self._last_line = time.monotonic()
        self._milestones = 0

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def remark(self, text: str, style: str = "") -> None:
        """Print a line above the bar, unless it has been printed already."""
        if text not in self._said:
            self._said.add(text)
            print_line(self._console, text, style)

    def note(self, text: str) -> None:
        """Remark on something that was merged or ignored."""
        self.remark(f"Note: {text}", "yellow")

    def update(self, fraction: float, text: str, stage: int | None = None) -> None:
        """Move the bar. When piped, print a line at each of the first stages and otherwise now and then."""
        now = time.monotonic()
        left = self._time_left(fraction, now)
        self._bar.update(self._task, completed=fraction, description=printable(text), left=left)
        new_stage = stage is not None and self._milestones <= stage < 10
        if self._bar.disable and (new_stage or now - self._last_line >= _PLAIN_EVERY_S):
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


@contextlib.contextmanager
def on_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` whenever numba compiles one of our kernels rather than loading it from its cache."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, started: event.Event) -> None:
            # numba compiles small functions of its own in every process.
            if str(started.data["dispatcher"].py_func.__module__).startswith("vcdyn."):
                announce()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
