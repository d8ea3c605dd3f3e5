"""METIS: a line `n m [fmt [ncon]]`, then one line for each vertex that lists its neighbours."""

import re
from typing import NamedTuple

import numpy as np

from vcdyn.arrays import Ints
from vcdyn.errors import InputError
from vcdyn.graphs.edges import edge_keys
from vcdyn.graphs.formats import gset, matrix_market
from vcdyn.graphs.formats.format import Format
from vcdyn.graphs.parsing.cells import WeightColumn, as_counts
from vcdyn.graphs.parsing.listing import StatedSize
from vcdyn.graphs.parsing.rows import first_row, split_rows
from vcdyn.graphs.parsing.shape import Shape
from vcdyn.graphs.parsing.text import Text
from vcdyn.graphs.tidy import Layout, Listing, counted


class MetisLayout(NamedTuple):
    """What a METIS header says."""

    n: int
    edges: int
    lead: int
    """Numbers before the neighbours: the vertex's size, and its ncon weights."""
    stride: int
    """Numbers for each neighbour: 2 with edge weights, else 1."""
    ncon: int
    """The number of weights that each vertex has."""

    @property
    def numbers(self) -> int:
        """How many numbers follow the header."""
        return self.n * self.lead + 2 * self.edges * self.stride


def _layout(numbers: list[int] | None) -> MetisLayout | None:
    """The meaning of a header, or None if `numbers` are not one."""
    if numbers is None or not 2 <= len(numbers) <= 4:
        return None
    n, edges, fmt, ncon = (*numbers, 0, 0)[:4]
    if not re.fullmatch("[01]{1,3}", str(fmt)) or ncon > 10**6:
        return None
    sizes, vertex_weights, edge_weights = map(int, f"{fmt:03}")
    ncon = vertex_weights * max(ncon, 1)
    return MetisLayout(n, edges, sizes + ncon, 1 + edge_weights, ncon)


def read_metis(text: Text) -> Listing:
    """A blank line is a vertex without edges. Every edge must be listed from both of its ends."""
    offset, cells = first_row(text)
    layout = _layout(as_counts(cells))
    if layout is None:
        raise text.line_error(offset, "is not a METIS header, '<vertices> <edges> [fmt [ncon]]'.")
    header = StatedSize(text, offset, layout.n, layout.edges)
    weights, costs = WeightColumn(), WeightColumn()
    offsets, degrees, neighbours, zero_offset = _read_lists(header, layout, weights, costs)
    offsets, degrees = _one_line_each(header, offsets, degrees)
    complete = len(degrees) == header.n
    if not complete and len(neighbours) != 2 * layout.edges:
        raise text.error(
            text.stop,
            f"the file ends after {counted(len(degrees), 'vertex', 'vertices')}, but line "
            f"{text.line(offset)}, as a METIS header, promises {header.n:,}. It is truncated, or not METIS.",
        )

    base = header.first_number(neighbours, zero_offset)
    pairs = np.empty((len(neighbours), 2), np.int32)
    pairs[:, 0], pairs[:, 1] = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees), neighbours - base
    del neighbours
    edges = _count_edges(text, pairs, offsets, base)
    loops = int((pairs[:, 0] == pairs[:, 1]).sum())
    if layout.edges not in (edges, edges + loops, len(pairs) // 2, (len(pairs) - loops) // 2, len(pairs)):
        raise text.error(
            offset,
            f"the METIS header promises {counted(layout.edges, 'edge')}, but the lists hold {edges:,}.",
        )
    if not complete:
        missing = counted(header.n - len(degrees), "vertex", "vertices")
        text.notes.append(f"Found no line for the last {missing}; the edge count shows them to be isolated.")
    values, flaw = costs.values, costs.fault
    if layout.ncon > 1:
        flaw = f"each vertex has {layout.ncon}, and a cover needs one"
    elif values is not None and len(values) != header.n:
        flaw = f"only {len(values):,} of the {header.n:,} vertices have one"
    if flaw:
        text.notes.append(f"Ignored the vertex weights: {flaw}.")
    if layout.lead > layout.ncon:
        text.notes.append("Ignored the vertex sizes.")
    labels = np.arange(base, header.n + base)
    return Listing(
        "METIS", labels, pairs, weights.values, weights.fault, Layout.NEIGHBOURS, None if flaw else values
    )


def _read_lists(
    header: StatedSize, layout: MetisLayout, weights: WeightColumn, costs: WeightColumn
) -> tuple[Ints, Ints, Ints, int | None]:
    """Each line's offset and degree (-1 if it is blank), all neighbours, and where a vertex 0 stands."""
    empty = np.empty(0, np.int32)
    offsets: list[Ints] = [empty]
    degrees: list[Ints] = [empty]
    neighbours: list[Ints] = [empty]
    zero_offset = None
    for rows in split_rows(header.text.after(header.offset), keep_blank=True):
        listed = np.where(rows.widths > 0, rows.widths - layout.lead, 0)
        rows.refuse(
            (listed < 0) | (listed % layout.stride > 0),
            f"does not fit the METIS header, which asks for {counted(layout.lead, 'vertex weight')} "
            f"and then {counted(layout.stride, 'number')} for each neighbour.",
        )
        place = np.arange(len(rows.cells)) - np.repeat(rows.first + layout.lead, rows.widths)
        index = np.flatnonzero((place >= 0) & (place % layout.stride == 0))
        numbers = header.vertex_numbers(rows.cells[index])
        if zero_offset is None and (numbers == 0).any():
            zero_offset = int(rows.cells.starts[index[numbers.argmin()]])
        if layout.stride == 2:
            weights.add(rows.cells[index + 1])
        if layout.ncon == 1:
            costs.add(rows[rows.widths > 0].column(layout.lead - 1))
        offsets.append(rows.offsets)
        degrees.append(np.where(rows.widths > 0, listed // layout.stride, -1).astype(np.int32))
        neighbours.append(numbers)
    return np.concatenate(offsets), np.concatenate(degrees), np.concatenate(neighbours), zero_offset


def _one_line_each(header: StatedSize, offsets: Ints, degrees: Ints) -> tuple[Ints, Ints]:
    """Drop the blank lines that are not vertices."""
    written = degrees >= 0
    if written.sum() == header.n:
        return offsets[written], degrees[written]
    if written[header.n :].any():
        offset = int(offsets[header.n + written[header.n :].argmax()])
        raise header.text.error(
            offset,
            f"this is one line more than the {header.n:,} vertices that line "
            f"{header.text.line(header.offset)}, as a METIS header, promises. Blank lines count as vertices.",
        )
    return offsets[: header.n], np.maximum(degrees[: header.n], 0)


def _count_edges(text: Text, pairs: Ints, offsets: Ints, base: int) -> int:
    """The number of distinct edges, once each is known to be listed from both ends."""
    owners, others = pairs.T
    sides = []
    for low, high in ((owners, others), (others, owners)):
        rising = low < high
        keys = np.sort(edge_keys(low[rising], high[rising]))
        sides.append(keys[np.diff(keys, prepend=-1) > 0])
    upward, downward = sides
    if np.array_equal(upward, downward):
        return len(upward)
    key = int(np.setxor1d(upward, downward, assume_unique=True)[0])
    owner, other = divmod(key, 2**32) if key in upward else divmod(key, 2**32)[::-1]
    raise text.error(
        int(offsets[owner]),
        f"vertex {owner + base} lists {other + base}, but {other + base} does not list {owner + base}. "
        "METIS needs both, so a line is missing or cut, or the file is not METIS.",
    )


def _guess(shape: Shape) -> Listing | None:
    """Lists that mirror each other are no accident, so METIS wins wherever the file reads as METIS."""
    text, (n, m), layout = shape.text, shape.counts[:2], _layout(shape.counts)
    if shape.rows == 0:
        if m == 0 and text.data.count(b"\n", shape.offset, text.stop) > n:  # only isolated vertices
            return read_metis(text)
        raise shape.text.line_error(
            shape.offset,
            "is the only line, and may be the header of a truncated file. "
            "If it is an edge, set graph.format=edgelist.",
        )
    like_an_edge = shape.width == len(shape.counts)
    if layout and layout.numbers == shape.numbers and shape.rows <= n:
        try:
            return read_metis(text)
        except InputError:
            if shape.rows == n != m and not like_an_edge:
                raise
    # The file may still be damaged METIS, unless another format explains it.
    if not layout or matrix_market.fits_without_banner(shape) or gset.fits_with_weights(shape):
        return None
    if like_an_edge and len(shape.counts) > 2:
        shape.refuse_if_truncated()
    like_lists = not like_an_edge and (shape.width is None or n >= shape.top)
    return read_metis(text) if like_lists and 2 * n >= shape.rows else None


FORMAT = Format(("metis",), ("METIS",), lambda file: read_metis(file.numbers()), guess=_guess)
