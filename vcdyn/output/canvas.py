"""The style that every figure shares, and saving a figure.

Figures are laid out by hand, without pyplot or mathtext, each of which would add tenths of a second to a run.
"""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from vcdyn.output.wording import printable, shortened

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#555555"

_STYLE: dict[Any, Any] = {
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "axes.labelsize": 11,
    "axes.linewidth": 0.7,
    "axes.titley": 1.0,
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
    "savefig.dpi": 240,
    "text.parse_math": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
}
# Lengths in inches.
_LEFT, _RIGHT, _TOP, _BOTTOM, _GAP, _NOTE = 0.9, 0.15, 0.6, 0.5, 0.9, 0.16
_LETTERS_PER_INCH = 15


@dataclass
class Canvas:
    """A grid of panels. `notes` are printed under it."""

    figure: Figure
    panels: list[list[Axes]]
    notes: list[str] = field(default_factory=list)


@contextmanager
def canvas(
    path: Path, title: str, columns: int, heights: Sequence[float] = (2.7,), width: float = 2.8
) -> Iterator[Canvas]:
    """Yield panels of `width` and `heights` inches, and save them to `path` when the block ends."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure()
        sheet = Canvas(
            figure, [[figure.add_axes((0, 0, 1, 1)) for _ in range(columns)] for _ in range(len(heights))]
        )
        yield sheet
        _lay_out(sheet, title, heights, width)
        quickly = {"pil_kwargs": {"compress_level": 3}} if path.suffix == ".png" else {}
        figure.savefig(path, **quickly)  # type: ignore[arg-type]


def label_axes(axes: Axes, horizontal: str, vertical: str) -> None:
    """Name both axes; a single letter is a symbol, and is set in italics."""
    axes.set_xlabel(horizontal, style="italic" if len(horizontal) == 1 else "normal")
    axes.set_ylabel(vertical, style="italic" if len(vertical) == 1 else "normal")


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, which need no mathtext."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _lay_out(sheet: Canvas, title: str, heights: Sequence[float], width: float) -> None:
    columns = len(sheet.panels[0])
    across = _LEFT + columns * width + (columns - 1) * _GAP + _RIGHT
    letters = int((across - _LEFT) * _LETTERS_PER_INCH)
    notes = [line for note in sheet.notes for line in textwrap.wrap(printable(note), letters)]
    titles = textwrap.wrap(shortened(printable(title), 400), int(letters * 0.8))
    top = _TOP + 0.18 * (len(titles) - 1)
    down = top + sum(heights) + _BOTTOM * len(heights) + _NOTE * len(notes) + 0.05
    sheet.figure.set_size_inches(across, down)
    level = down - top
    for row, height in zip(sheet.panels, heights, strict=True):
        for column, axes in enumerate(row):
            left = _LEFT + column * (width + _GAP)
            axes.set_position((left / across, (level - height) / down, width / across, height / down))
        level -= height + _BOTTOM
    sheet.figure.text(_LEFT / across, 1 - 0.1 / down, "\n".join(titles), va="top", size=10)
    sheet.figure.text(_LEFT / across, level / down, "\n".join(notes), va="top", size=8, color=GREY)
