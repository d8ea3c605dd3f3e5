"""Refuse a list of edges that could as well be another graph, and say which key settles it."""

import re
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcdyn.arrays import Ints
from vcdyn.graphs.parsing.cells import Cells, as_counts, is_number
from vcdyn.graphs.parsing.columns import named_ends, weight_column
from vcdyn.graphs.parsing.headings import FirstRow
from vcdyn.graphs.parsing.rows import SPREADSHEET_ERROR, Row, comment_pattern
from vcdyn.graphs.parsing.separators import is_numeric
from vcdyn.graphs.parsing.table import TableLayout
from vcdyn.graphs.parsing.text import Text, quoted

ADJACENCY = "If each line lists a vertex's neighbours, set graph.format=adjlist."
SPACES = "If names hold spaces, quote them or separate the columns by tabs."
_HEADER = "set graph.header=true or graph.header=false."
_MAX_COMMENTS = 100  # that are compared with the edges


def check_columns(table: TableLayout, separator: str | None, sample: list[Row]) -> None:
    """Columns that were chosen by their place alone must look like the two ends of an edge."""
    text, names, width = table.body, table.headings, table.width or 2
    rows = [row.cells for row in sample if row.offset >= text.start]
    labelled = (
        table.header and len(rows) > 1 and width > 2 and all(row[0] in table.header.cells for row in rows)
    )
    square = len(rows) > 2 and all(len(row) == len(rows) for row in rows)
    if labelled or (square and all(re.fullmatch(r"0[.,]?0*(e\+0+)?", row[i]) for i, row in enumerate(rows))):
        raise text.error(
            text.start,
            "this looks like an adjacency matrix: save it as a list of edges or in Matrix Market format. "
            "If it is a list of edges, name their columns, as in graph.columns=[1,2].",
        )
    if not names and all(row[0].endswith(":") for row in rows):
        raise text.line_error(text.start, "looks like a list of neighbours: set graph.format=adjlist.")
    if not names and separator and rows[0] == [str(index) for index in range(width)] and text.start == 0:
        text.notes.append("Took the first row as an edge. If it is pandas' header, set graph.header=true.")
    if named_ends(names) if names else width == 2:
        return
    source, target, _ = table.columns
    unlike = all(
        is_number(row[source]) != is_number(row[target]) for row in rows if len(row) > max(source, target)
    )
    if names:
        half_named = {name.casefold() for name in names} & {"source", "target"}
        doubt = (width > 2 or weight_column(names) is not None) and (unlike or half_named)
        example = "[1,2]" if doubt else None
    else:
        example = "[1,3]" if unlike else _other_ends(rows, separator, width)
    if example:
        spaces = "" if separator or as_counts(rows[0]) else f" {SPACES}"
        others = "" if names else f"{spaces} {ADJACENCY}"
        raise text.error(
            text.start,
            f"it is unclear which columns of {text.show(text.start)} are vertices. Name the two ends and any "
            f"weight, as in graph.columns={example} or [1,2,3].{others}",
        )


def _other_ends(rows: list[list[str]], separator: str | None, width: int) -> str | None:
    """Columns that may be the ends, unless rows without a header are plainly `u v` or `u v weight`."""
    numeric = all(is_numeric(Row(0, row)) for row in rows)
    firsts, thirds = as_counts([row[0] for row in rows]), [cell for row in rows for cell in row[2:3]]
    if firsts and len(rows) > 1 and firsts == sorted(set(firsts)):  # the first column may be an index
        path = all(row[1:2] == [str(first + 1)] for first, row in zip(firsts, rows[:-1], strict=False))
        like_weights = numeric and all(map(is_number, thirds))
        like_vertices = as_counts(thirds) or (any(map(is_number, thirds)) and not like_weights)
        counting = separator and firsts[-1] == len(rows) - 1 and like_vertices and not path
        if width == 4 or counting:
            return "[2,3,4]" if width == 4 else "[2,3]"
    if width == 4 and not any(thirds):
        return "[1,2,4]"
    lists = {row[0]: row[1:] for row in rows}  # if these mirror each other, they are lists of neighbours
    mirrored = len(lists) == len(rows) and all(
        u != v and u in lists.get(v, ()) for u in lists for v in lists[u]
    )
    split_names = not (separator or numeric or all(is_number(cell) for row in rows for cell in row[2:]))
    if any(map(is_number, thirds)):
        unclear = width == 4 and not numeric and is_number(rows[0][0])
    else:
        unclear = bool(set(thirds) & {cell for row in rows for cell in row[:2]})
    return "[1,2]" if width > 4 or mirrored or split_names or unclear else None


def check_names(
    table: TableLayout, names: Cells, labels: NDArray[Any], pairs: Ints, mode: str | None
) -> None:
    """Refuse a header, a split tuple or a spreadsheet's error that could pass for an edge."""
    text = table.body
    if mode is None and re.fullmatch(r"[(\[{][^)\]}]*", first := labels[pairs[0, 0]]):
        raise text.line_error(
            text.start,
            f"splits inside brackets, which gives a vertex {quoted(first)}. Remove "
            'brackets around an edge, and quote names such as "(0, 1)" or put tabs between them. '
            "If that is the vertex's name, set graph.labels=text.",
        )
    if table.first_row is FirstRow.LIKELY_EDGE and not np.isin(pairs[1:], pairs[0]).any():
        raise text.line_error(
            text.start, f"could be a header or an edge, as no other line uses these names: {_HEADER}"
        )
    if table.header and len(table.header.cells) > max(table.columns[:2]):
        source, target = (labels == table.header.cells[index] for index in table.columns[:2])
        names[::2].refuse(source[pairs[:, 0]] & target[pairs[:, 1]], "repeats the header: remove the line.")
        if table.first_row is FirstRow.LIKELY_HEADER and (source | target).any():
            names.refuse(
                (source | target)[pairs.ravel()],
                f"is a vertex here, so the first row could be a header or an edge: {_HEADER}",
            )
    if mode is None and b"#" in text.data:
        for tag in np.flatnonzero(np.strings.startswith(labels, "#")):
            if re.fullmatch(SPREADSHEET_ERROR, labels[tag]):
                names.refuse(pairs.ravel() == tag, "is a spreadsheet's error, not a vertex: mend the line.")
        if np.strings.startswith(labels, "#").any() and (
            line := re.search(rb"(?m)^[ \t]*+#[^\s#]", text.data)
        ):
            raise text.line_error(
                line.start(),
                "could be a comment or an edge, as some names start with #: set graph.labels=text to read it "
                "as an edge.",
            )


def check_comments(
    text: Text, top: int, width: int | None, separator: str | None, labels: NDArray[Any], mode: str | None
) -> None:
    """A comment may be an edge whose first name starts with # or %. Among named vertices, that is refused.

    The table begins at byte `top`, and has `width` columns.
    """
    line = rf"[ \t]*+((?:{comment_pattern(mode)}).*)".encode()
    above = islice(re.compile(b"(?m)^" + line).finditer(text.data, 0, top), _MAX_COMMENTS)
    marked = any(text.data.find(mark, top) >= 0 for mark in b"#%/")
    among = islice(re.compile(b"\n" + line).finditer(text.data, top), _MAX_COMMENTS * marked)
    names, noted = None, False
    for match in chain(above, among):
        offset, cells = match.start(1), [cell.strip(' "') for cell in match[1].decode().split(separator)]
        fits = len(cells) == width if width else len(cells) > 1
        like_edge = fits and re.match(r"(?:[#%]|//)[^\s#%]", cells[0])
        heads_group = fits and cells[0] == "#" and len(cells) == 2
        if not noted and (offset > top or like_edge):
            noted = True
            text.notes.append(
                f"Skipped comments that might be edges, from line {text.line(offset)}, {text.show(offset)}."
            )
        if labels.dtype.kind != "i" and (like_edge or heads_group):
            names = names or set(labels.tolist())
            if like_edge and (offset > top or cells[1] in names):
                raise text.line_error(
                    offset,
                    "could be a comment or an edge: put a space after a comment's mark, "
                    "or set graph.labels=text to read it as an edge.",
                )
            if cells[1] in names:
                raise text.line_error(
                    offset,
                    "names a vertex, as in the LGL format, which is not read: write one edge a line. "
                    "If it is a comment, remove it.",
                )
