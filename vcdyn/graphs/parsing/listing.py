"""The checks shared by formats that state their size."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from vcdyn.arrays import Ints
from vcdyn.graphs.edges import MAX_SIZE, edge_keys
from vcdyn.graphs.objects import BYTES_PER_VERTEX
from vcdyn.graphs.parsing.cells import Cells, WeightColumn
from vcdyn.graphs.parsing.rows import Rows
from vcdyn.graphs.parsing.text import Text
from vcdyn.graphs.tidy import Listing, counted
from vcdyn.memory import require_memory

_ALWAYS_PLAUSIBLE = 10**7  # vertices; more must be matched by the size of the file


@dataclass(frozen=True)
class StatedSize:
    """The size that the line at byte `offset` claims. An absurd one is refused before any edge is read."""

    text: Text
    offset: int
    n: int
    edges: int | None
    """None if the format's own reader checks the count."""
    base: int | None = None
    """The number of the first vertex, if the format fixes it."""

    def __post_init__(self) -> None:
        size, claim = self.text.stop, f"the header claims {counted(self.n, 'vertex', 'vertices')}"
        if not 1 <= self.n <= MAX_SIZE:
            raise self.text.error(self.offset, f"{claim}, but a graph must have 1 to {MAX_SIZE:,}.")
        if self.n > max(_ALWAYS_PLAUSIBLE, 100 * size):
            raise self.text.error(self.offset, f"{claim}, which is absurd for a file of {size:,} bytes.")
        if self.edges is not None and self.edges > MAX_SIZE:
            raise self.text.error(
                self.offset, f"the header claims {self.edges:,} edges, but the limit is {MAX_SIZE:,}."
            )
        cause = f"{self.text.name}, line {self.text.line(self.offset)}: {claim}, which"
        require_memory(BYTES_PER_VERTEX * self.n, cause, "use a smaller graph")

    def vertex_numbers(self, cells: Cells) -> Ints:
        """The cells as numbers from 0 to n."""
        numbers = cells.whole_numbers()
        first = 1 if self.base is None else self.base
        last = first + self.n - 1
        outside = (numbers < 0) | (numbers > last)
        cells.refuse(outside, f"is not a vertex: the header gives them as {first} to {last:,}.")
        return numbers.astype(np.int32)

    def first_number(self, numbers: Ints, zero_offset: int | None) -> int:
        """Whether the vertices count from 0 or 1. `zero_offset` is where a vertex 0 stands, if anywhere."""
        if self.base is not None:
            return self.base
        if zero_offset is None:
            return 1
        if numbers.max() == self.n:
            raise self.text.error(
                zero_offset,
                f"there is a vertex 0 and also a vertex {self.n}, one more than the header's {self.n:,}.",
            )
        self.text.notes.append("The vertices are numbered from 0, not from 1.")
        return 0

    def read_edges(self, kind: str, blocks: Iterable[Rows], max_width: int = 3) -> Listing:
        """Read rows of two vertex numbers and perhaps a weight, and check that none is missing."""
        parts: list[Ints] = [np.empty(0, np.int32)]
        weights, zero_offset, width = WeightColumn(), None, 0
        for rows in blocks:
            if len(rows) == 0:
                continue
            rows.refuse(
                (rows.widths < 2) | (rows.widths > max_width),
                f"is not an edge: {kind} has two vertices and perhaps a weight.",
            )
            ends = rows.pairs()
            parts.append(self.vertex_numbers(ends))
            if zero_offset is None and parts[-1].min() == 0:
                zero_offset = int(ends.starts[parts[-1].argmin()])
            width = width or int(rows.widths[0])
            bare = rows.widths == 2
            if bare.any():
                weights.refuse(self.text, int(rows.offsets[bare.argmax()]))
                if width > 2 and self.text.line_end(int(rows.offsets[-1])) == self.text.stop:
                    rows[-1:].refuse(bare[-1:], "lacks the weight that the other edges have.")
            weights.add(rows[~bare].column(2))
        pairs = np.concatenate(parts).reshape(-1, 2)
        self.check_count(pairs)
        base = self.first_number(pairs, zero_offset)
        pairs -= base
        values = weights.values
        complete = values is not None and len(values) == len(pairs)
        return Listing(
            kind, np.arange(base, self.n + base), pairs, values if complete else None, weights.fault
        )

    def check_count(self, pairs: Ints, *, allow_more: bool = False) -> None:
        """Refuse a list of edges that disagrees with the header in every usual way of counting."""
        lines = len(pairs)
        if self.edges is None or lines == self.edges:
            return
        claim = f"line {self.text.line(self.offset)} promises {counted(self.edges, 'edge')}"
        if lines < self.edges:
            if 2 * lines == self.edges and self._has_no_room_left(pairs):
                self.text.notes.append(f"The header counts each of the {lines:,} edges twice.")
                return
            raise self.text.error(
                self.text.stop,
                f"the file ends after {counted(lines, 'edge')}, but {claim}. "
                "It is truncated; if you know it to be whole, correct that line.",
            )
        keys = np.sort(edge_keys(np.minimum(*pairs.T), np.maximum(*pairs.T)))
        keys = keys[np.concatenate([[True], keys[1:] != keys[:-1]])]
        if self.edges in (len(keys), np.count_nonzero(keys >> 32 != keys & 0xFFFFFFFF)):
            return
        if not allow_more:
            raise self.text.error(
                self.text.stop, f"the file lists {counted(lines, 'edge')}, but {claim}. Correct that line."
            )
        self.text.notes.append(f"Read all {lines:,} edges, although {claim}.")

    def _has_no_room_left(self, pairs: Ints) -> bool:
        """Whether the list is sorted and ends so near the last vertex that as many edges cannot follow."""
        if (np.diff(pairs[:, 0]) < 0).any():
            return False
        left = self.n - int(pairs[-1, 0]) + 1
        upward = (pairs[:, 0] < pairs[:, 1]).all()
        return left * (left if upward else self.n) < len(pairs)
