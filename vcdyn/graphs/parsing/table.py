"""The layout of a list of edges, from a look at its first rows: titles, header and columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from vcdyn.errors import InputError
from vcdyn.graphs.parsing.cells import is_number
from vcdyn.graphs.parsing.columns import Columns, chosen_columns, columns_by_name, named_ends, names_weights
from vcdyn.graphs.parsing.headings import FirstRow, has_known_names, judge_first_row
from vcdyn.graphs.parsing.rows import Row, leading_comments
from vcdyn.graphs.parsing.separators import is_numeric
from vcdyn.graphs.parsing.text import Text, quoted
from vcdyn.graphs.tidy import counted

MAX_TITLES = 10
_CHOOSE = "name the columns of the two ends, as in graph.columns=[1,2]"


@dataclass(frozen=True)
class TableLayout:
    """Where the edges are."""

    body: Text
    """The text from the first edge on."""
    columns: Columns
    width: int | None
    """The number of columns in every row, or None if rows may differ."""
    names: list[str] | None
    """The header's cells."""
    first_row: FirstRow
    attributes: bool
    """Whether rows end in a dictionary, as networkx writes them."""


def lay_out(
    text: Text, rows: list[Row], header: bool | None, choice: Sequence[str | int] | None
) -> TableLayout:
    """Find the layout from the sample `rows`. `header` and `choice` overrule what is found."""
    titles = _count_titles(rows, header, choice)
    note_titles(text, rows[:titles])
    rows = rows[titles:]
    verdict = (
        judge_first_row(rows, choice) if header is None else FirstRow.HEADER if header else FirstRow.EDGE
    )
    names = rows[0].cells if verdict.is_header else None
    if names:
        text.notes.append(
            f"Took line {text.line(rows[0].offset)}, {text.show(rows[0].offset)}, as the header."
        )
        rows = rows[1:]
    if not rows:
        raise text.error(text.stop, "the file ends before its first edge. It may be truncated.")

    attributes = len(rows[0].cells) > 2 and rows[0].cells[2].startswith("{") and names is None
    width = 2 if attributes else max(2, _usual_width(rows))
    if names and len(names) == width - 1 and all(row.cells[0] == str(i) for i, row in enumerate(rows, 1)):
        names = ["", *names]  # R gives its row numbers no heading
    headings = names or _commented_header(text, rows[0].offset, width)
    width = len(headings) if headings and len(headings) > 1 else width

    if choice is not None:
        columns = chosen_columns(choice, headings, width)
    else:
        _refuse_matrix(text, rows, names)
        columns = columns_by_name(headings) if headings else _columns_by_content(text, rows, width)
        if headings and not named_ends(headings) and (width > 2 or names_weights(headings)):
            _refuse_unlike_ends(text, rows, columns, headings)
    _note_columns(text, columns, headings, width)
    body = replace(text, start=rows[0].offset)
    fixed = choice is None and not attributes
    return TableLayout(body, columns, width if fixed else None, names, verdict, attributes)


def note_titles(text: Text, titles: list[Row]) -> None:
    """Tell the user about lines that were skipped before the graph."""
    if titles:
        text.notes.append(
            f"Skipped {counted(len(titles), 'title line')}, from {text.show(titles[0].offset)}."
        )


def _usual_width(rows: list[Row]) -> int:
    """The commonest width, but the widest if it is the first's: rows may leave their last cells empty."""
    widths = Counter(len(row.cells) for row in rows)
    return max(widths.most_common(1)[0][0], len(rows[0].cells))


def _count_titles(rows: list[Row], header: bool | None, choice: Sequence[str | int] | None) -> int:
    """Titles are leading rows that have another shape than the rest, and name none of their vertices."""
    width = Counter(len(row.cells) for row in rows[len(rows) // 2 :]).most_common(1)[0][0]
    numeric = all(is_numeric(row) for row in rows[len(rows) // 2 :])
    for count, row in enumerate(rows[: min(MAX_TITLES, len(rows) - 1)]):
        cells, later = row.cells, rows[count + 1 :]
        vertices = {cell for other in later for cell in other.cells[:2]}
        words = cells if len(cells) > 1 else cells[0].split()
        if is_numeric(row) or (len(words) in (len(cells), width) and vertices.intersection(words[:2]) - {""}):
            return count
        if (
            header is not False
            and has_known_names(later[0].cells, choice)
            and judge_first_row(later, choice).is_header
        ):
            continue
        if numeric and not any(map(is_number, later[0].cells[:2])) and not has_known_names(cells, choice):
            continue
        wider = len(cells) > width and has_known_names(cells, choice)
        if len(cells) > 1 and (
            len(cells) == width or wider or (named_ends(cells) and len(cells) == width - 1)
        ):
            return count
        if len(cells) > 1 and not numeric and len(cells) == len(later[0].cells):
            return count
    return min(MAX_TITLES, len(rows) - 1)


def _commented_header(text: Text, stop: int, width: int) -> list[str] | None:
    for _, comment in leading_comments(text, stop)[-1:]:
        names = re.split(r"[\s,;|]+", comment)
        if len(names) == width and named_ends(names):
            return names
    return None


def _columns_by_content(text: Text, rows: list[Row], width: int) -> Columns:
    offset = rows[0].offset
    if all(row.cells[0].endswith(":") for row in rows):
        raise text.line_error(offset, "looks like a list of neighbours: write one edge a line.")
    if width > 4:
        raise text.line_error(offset, f"has {width} columns and no header: {_CHOOSE}.")
    third = {row.cells[2] for row in rows if len(row.cells) > 2} if width > 2 else set()
    if any(map(is_number, third)):
        if width == 3 or all(is_numeric(row) for row in rows) or not is_number(rows[0].cells[0]):
            return Columns(0, 1, 2)
    elif not third & {cell for row in rows for cell in row.cells[:2]}:
        return Columns(0, 1)
    raise _unclear(text, offset)


def _refuse_unlike_ends(text: Text, rows: list[Row], columns: Columns, names: list[str]) -> None:
    """Columns that were chosen by their place alone must look like the two ends of an edge."""
    full = [row.cells for row in rows if len(row.cells) > max(columns[:2])]
    unlike = all(is_number(cells[columns.source]) != is_number(cells[columns.target]) for cells in full)
    if unlike or {name.casefold() for name in names} & {"source", "target"}:
        raise _unclear(text, rows[0].offset)


def _unclear(text: Text, offset: int) -> InputError:
    return text.error(offset, f"it is unclear which columns of {text.show(offset)} are vertices: {_CHOOSE}.")


def _refuse_matrix(text: Text, rows: list[Row], names: list[str] | None) -> None:
    labelled = names and len(rows) > 1 and all(row.cells[0] in names for row in rows) and len(names) > 2
    square = len(rows) > 2 and all(len(row.cells) == len(rows) for row in rows)
    if labelled or (
        square and all(re.fullmatch(r"0[.,]?0*(e\+0+)?", row.cells[i]) for i, row in enumerate(rows))
    ):
        raise text.error(
            rows[0].offset,
            "this looks like an adjacency matrix: save it as a list of edges or in Matrix Market format. "
            f"If it is a list of edges, {_CHOOSE}.",
        )


def _note_columns(text: Text, columns: Columns, names: list[str] | None, width: int) -> None:
    def title(index: int) -> str:
        return quoted(names[index]) if names and index < len(names) and names[index] else str(index + 1)

    if width > 2:
        note = f"Took the edges from columns {title(columns.source)} and {title(columns.target)}"
        if columns.weight is not None:
            note += f", and their weights from column {title(columns.weight)}"
        if unused := [title(index) for index in range(width) if index not in columns]:
            note += f"; ignored {', '.join(unused[:8])}{' and more' if len(unused) > 8 else ''}"
        text.notes.append(f"{note} (graph.columns chooses others).")
