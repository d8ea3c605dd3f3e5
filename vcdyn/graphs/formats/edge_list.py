"""One edge a row, with names or numbers for vertices: CSV, SNAP and plain lists."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcdyn.arrays import Bools, Ints
from vcdyn.graphs.formats.format import Format, GraphFile
from vcdyn.graphs.parsing.cells import Cells, WeightColumn
from vcdyn.graphs.parsing.headings import FirstRow
from vcdyn.graphs.parsing.labels import number_vertices
from vcdyn.graphs.parsing.rows import SPREADSHEET_ERROR, Rows, comment_pattern, split_rows
from vcdyn.graphs.parsing.separators import SEPARATORS
from vcdyn.graphs.parsing.size_comments import apply_size, size_in_comments
from vcdyn.graphs.parsing.table import TableLayout, lay_out
from vcdyn.graphs.parsing.text import Text, quoted
from vcdyn.graphs.tidy import Listing, counted


def read_edge_list(file: GraphFile) -> Listing:
    """The vertices are those that the rows name, and any more that a SNAP or KONECT comment counts."""
    text, mode, (separator, sample) = file.text, file.labels, file.sample
    table = lay_out(text, sample, file.header, file.columns)
    size = size_in_comments(table.body)
    names, lone, weights = _read_rows(table, separator, comment_pattern(mode))
    _note_inner_comment(table.body, comment_pattern(mode))
    labels, ids = number_vertices(names, mode)
    pairs = ids.reshape(-1, 2)
    if labels.dtype.kind != "i":
        _check_names(table, names, labels, pairs, mode)
    if lone.any():
        _check_lone(names[::2][lone], pairs[lone, 0], pairs[~lone])
        pairs = pairs[~lone]
    kind = "an edge list" if separator is None else f"CSV with {SEPARATORS[separator]}"
    listing = Listing(kind, labels, pairs, weights.values, weights.fault)
    if size is not None:
        return apply_size(size, listing)
    if labels.dtype.kind == "i" and (gaps := int(labels[-1] - labels[0]) + 1 - len(labels)):
        text.notes.append(
            f"The ids from {labels[0]} to {labels[-1]} leave {counted(gaps, 'number')} unused; "
            "only the ids that occur are vertices."
        )
    return listing


def _read_rows(table: TableLayout, separator: str | None, comment: str) -> tuple[Cells, Bools, WeightColumn]:
    """The two vertex names of every row, which rows name only one (given twice), and the weights."""
    text, (source, target, weight) = table.body, table.columns
    capacity = 2 * text.data.count(b"\n", text.start, text.stop)
    starts: Ints = np.empty(capacity, np.int32 if text.stop < 2**30 else np.int64)
    lengths = np.empty(capacity, np.int32)
    size, lone, weights = 0, [], WeightColumn()
    for rows in split_rows(text, separator, comment):
        _check_widths(table, rows)
        ends = rows.pairs(source, target)
        single = ends.lengths[1::2] == 0
        rows.refuse(
            (ends.lengths[::2] == 0) | (single & (rows.filled > source + 1)), "lacks one of its vertices."
        )
        if single.any():
            ends.starts[1::2][single] = ends.starts[::2][single]
            ends.lengths[1::2][single] = ends.lengths[::2][single]
            rows = rows[~single]
        starts[size : size + len(ends)], lengths[size : size + len(ends)] = ends.starts, ends.lengths
        size += len(ends)
        lone.append(single)
        if table.attributes:
            _add_attribute_weights(rows, weights)
        elif weight is not None:
            weights.add(rows.column(weight))
    return Cells(text, starts[:size], lengths[:size]), np.concatenate(lone), weights


def _check_widths(table: TableLayout, rows: Rows) -> None:
    rows.refuse(
        rows.widths < 2,
        "has one column, but an edge needs two. To count isolated vertices, "
        "start the file with '# Nodes: <number> Edges: <number>'.",
    )
    if table.width is None:
        needed = 1 + max(index or 0 for index in table.columns)
        rows.refuse(rows.widths < needed, f"has no column {needed}.")
    else:
        rows.refuse(
            (rows.widths < table.width) | (rows.filled > table.width),
            f"does not have the {table.width} columns of the other lines. Quote names that hold the "
            "separator, or set graph.columns=[1,2] to ignore all other columns.",
        )


def _add_attribute_weights(rows: Rows, weights: WeightColumn) -> None:
    """Read the weights from rows such as `1 2 {'weight': 0.5}`."""
    cells = rows.cells
    keys = np.flatnonzero((cells.lengths[:-1] == 9) | (cells.lengths[:-1] == 10))
    keys = keys[np.isin(cells[keys].padded(10).view("S10").ravel(), [b"'weight':", b"{'weight':"])]
    wrong = np.bincount(np.searchsorted(rows.first, keys, "right") - 1, minlength=len(rows)) != 1
    if wrong.any():
        weights.refuse(cells.text, int(rows.offsets[wrong.argmax()]))
    values = cells[keys + 1]
    weights.add(Cells(cells.text, values.starts, values.lengths - 1))  # without the , or }


def _check_names(
    table: TableLayout, names: Cells, labels: NDArray[Any], pairs: Ints, mode: str | None
) -> None:
    """Refuse a header, a comment or a split tuple that could pass for an edge, or an edge for a comment."""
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
            text.start,
            "could be a header or an edge, as no other line uses these names: "
            "set graph.header=true or graph.header=false.",
        )
    if table.names and len(table.names) > max(table.columns[:2]):
        source, target = (labels == table.names[index] for index in table.columns[:2])
        names[::2].refuse(source[pairs[:, 0]] & target[pairs[:, 1]], "repeats the header: remove the line.")
        if table.first_row is FirstRow.LIKELY_HEADER and (source | target).any():
            names.refuse(
                (source | target)[pairs.ravel()],
                "is a vertex here, so the first row could be a header or an edge: "
                "set graph.header=true or graph.header=false.",
            )
    if mode is None and b"#" in text.data:
        tags = np.flatnonzero(np.strings.startswith(labels, "#"))
        errors = [tag for tag in tags if re.fullmatch(SPREADSHEET_ERROR, labels[tag])]
        if errors:
            names.refuse(pairs.ravel() == errors[0], "is a spreadsheet's error, not a vertex: mend the line.")
        if len(tags) and (skipped := re.search(rb"(?m)^[ \t]*+#[^\s#]", text.data)):
            raise text.line_error(
                skipped.start(),
                f"could be a comment or an edge, as there is a vertex "
                f"{quoted(labels[tags[0]])}: set graph.labels=text to read it as an edge.",
            )


def _note_inner_comment(text: Text, comment: str) -> None:
    """A comment among the edges may be an edge whose first name starts with # or %."""
    if any(text.data.find(mark, text.start) >= 0 for mark in b"#%/"):
        match = re.compile(rf"\n[ \t]*+(?:{comment})".encode()).search(text.data, text.start)
        if match:
            offset = match.start() + 1
            text.notes.append(
                f"Skipped comments among the edges, from line {text.line(offset)}, {text.show(offset)}."
            )


def _check_lone(names: Cells, vertices: Ints, pairs: Ints) -> None:
    """A row such as `a,` declares an isolated vertex, unless the vertex has edges too."""
    connected = np.isin(vertices, pairs)
    names.refuse(connected, "has no second vertex, yet is not isolated. The line may be cut short.")
    names.text.notes.append(
        f"Took {counted(len(names), 'row')} with an empty target as isolated vertices, "
        f"from {quoted(names[:1].strings()[0])}."
    )


FORMAT = Format(("snap", "edgelist", "csv"), ("edge lists", "CSV"), read_edge_list, aliases=("tsv",))
