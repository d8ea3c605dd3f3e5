"""Progress and remarks, on standard error, and consoles that cannot fail."""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO, cast

from rich.console import Console

from vcdyn.cli.config.options import Config
from vcdyn.models.registry import MODELS
from vcdyn.output import bar
from vcdyn.progress import Progress

COMPILING = "Compiling the solver. This happens once: later runs start at once."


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
    return bar.snapshot_text(progress, MODELS[config["model"]["name"]].load().observable)


class Display(bar.Display):
    """The command's progress bar."""

    def __init__(self) -> None:
        super().__init__(console(stderr=True))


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
