"""The shape of a file of bare numbers, by which METIS, Gset and a matrix without a banner are recognised.

All three begin with a row of counts, which must be told from the first edge of a plain list.
"""

from typing import NamedTuple

import numpy as np

from vcdyn.arrays import Ints
from vcdyn.graphs.parsing.cells import as_counts
from vcdyn.graphs.parsing.rows import first_row, split_rows
from vcdyn.graphs.parsing.text import Text
from vcdyn.graphs.tidy import counted

BEYOND_CHANCE = 20  # with this many rows, a first edge hardly equals the counts by accident


class Shape(NamedTuple):
    """The two to four `counts` in the first row, at byte `offset`, and a summary of the rows after it."""

    text: Text
    offset: int
    counts: list[int]
    rows: int
    numbers: int
    width: int | None
    """The width of nearly all rows, if they agree."""
    top: int
    """The largest number in the first two columns."""
    descending: bool
    """Whether the first column falls and never rises, so that a first edge would hold the largest numbers."""

    def refuse_if_truncated(self) -> None:
        """Refuse a first row that is as wide as the others, but whose values look like counts."""
        (n, m), long = self.counts[:2], self.rows >= BEYOND_CHANCE // 2
        stands_out = m > n + 1 or n == m > self.top or (long and m > self.rows)
        if n >= self.top and stands_out and not (long and self.descending):
            lines = counted(self.rows, "line")
            raise self.text.line_error(
                self.offset,
                f"looks like a count of vertices and edges, but does not match the {lines} after it. "
                "The file is truncated; if the line is an edge, set graph.format=edgelist.",
            )


def survey(text: Text) -> Shape | None:
    """The shape of `text`, or None as soon as it is clearly a plain list of edges."""
    offset, cells = first_row(text)
    counts = as_counts(cells)
    if counts is None or not 2 <= len(counts) <= 4:
        return None
    first_width, largest = len(counts), max(counts)
    widths: list[Ints] = [np.empty(0, np.int32)]
    sources: list[Ints] = [np.empty(0, np.int64)]
    top = 0
    for rows in split_rows(text.after(offset)):
        if len(rows) == 0:
            continue
        widths.append(rows.widths.astype(np.int32))
        ends = rows[rows.widths > 1].pairs()
        values, valid = ends.digits()
        top = max(top, int(values[valid | (ends.lengths > 18)].max(initial=0)))
        sources.append(values[::2])
        if len(widths) == 2 and len(rows) > 1000 and top > largest and (rows.widths == first_width).all():
            return None
    all_widths, steps = np.concatenate(widths), np.diff(np.concatenate(sources))
    count = len(all_widths)
    tally = np.bincount(all_widths, minlength=first_width + 1)
    usual = first_width if tally[first_width] == tally.max() else int(tally.argmax())
    width = usual if count - tally[usual] <= max(1, count // 50) else None
    descending = bool((steps <= 0).all() and steps.any())
    if count == 0 and first_width == 2 and largest <= 2:
        return None
    return Shape(text, offset, counts, count, int(all_widths.sum()), width, top, descending)
