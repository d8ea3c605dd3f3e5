"""DIMACS and its PACE dialect: a line `p edge n m`, then lines `e u v` (in PACE, just `u v`)."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vcdyn.graphs.formats.format import Format
from vcdyn.graphs.parsing.cells import as_counts
from vcdyn.graphs.parsing.listing import Listing, StatedSize
from vcdyn.graphs.parsing.rows import COMMENT, Row, Rows, first_rows, split_rows
from vcdyn.graphs.parsing.table import note_titles
from vcdyn.graphs.parsing.text import Text
from vcdyn.graphs.tidy import counted

_COMMENT = f"{COMMENT}|[cC]"
_PROBLEM = re.compile(rb"^[ \t]*+[pP]([ \t,;])[ \t]*+([A-Za-z]\w*+)?[ \t,;]*+[-+]?\d", re.MULTILINE)
_GRAPHS = {"edge", "edges", "col", "clq", "graph", "mis", "sp", "max", "td", "tw", "vc", "ds", "cep", "tww"}
_NOT_GRAPHS = {"cnf", "wcnf", "sat", "hs", "htd"}
_MAX_TITLES = 5


def is_dimacs(text: Text) -> bool:
    """Whether `text` has a line `p edge n m`, or only lines `e u v`. A vertex named p or e is no sign."""
    match = _PROBLEM.search(text.data, text.start, text.line_end(text.start + 2**20))
    if match and (match[2] or b"").decode().lower() in _GRAPHS | _NOT_GRAPHS:
        return True
    rows = [row.cells for row in first_rows(text, 20, comment=_COMMENT)]
    if not rows:  # cut short within its comments?
        return re.match(rb"c[ \t]+\S+[ \t]+[^\W\d]", text.data) is not None
    if match and rows[0][0] == "p" and len(rows[0]) >= 3 and as_counts(rows[0][-2:]):
        return all(as_counts(cells[-2:]) and (cells[0] in "ean" or as_counts(cells)) for cells in rows[1:])
    return len(rows) > 1 and all(
        len(cells) >= 3 and cells[0] == "e" and as_counts(cells[1:3]) for cells in rows
    )


def read_dimacs(text: Text) -> Listing:
    """Arcs (`a`) count as edges. Lines of other data (`n`, `v`, `d`, `x`, `s`) are ignored."""
    match = _PROBLEM.search(text.data, text.start, text.stop)
    if match and match[1] in b",;":
        text = text.spaced(match[1].decode())
    rows = first_rows(text, _MAX_TITLES + 2, comment=_COMMENT)
    index = _problem_index(text, rows)
    offset, cells = rows[index]
    note_titles(text, rows[:index])
    if len(cells) > 1 and cells[1].lower() in _NOT_GRAPHS:
        raise text.line_error(offset, "announces a formula or a hypergraph, not a graph.")
    size = as_counts(cells[2:] if len(cells) > 3 else cells[1:])
    if size is None or len(size) != 2:
        raise text.line_error(offset, "should read 'p edge <vertices> <edges>'.")
    bare = index + 1 < len(rows) and rows[index + 1].cells[0].isdigit()
    return StatedSize(text, offset, *size).read_edges(
        "PACE" if bare else "DIMACS", _edges(text.after(offset))
    )


def _problem_index(text: Text, rows: list[Row]) -> int:
    for index, row in enumerate(rows):
        if row.cells[0] in ("p", "P"):
            return index
        if as_counts(row.cells[1:3]) or as_counts(row.cells):
            break
    offset = rows[0].offset if rows else text.stop
    raise text.error(
        offset, "a DIMACS or PACE file needs a line 'p edge <vertices> <edges>' before its edges."
    )


def _edges(text: Text) -> Iterator[Rows]:
    ignored = 0
    for rows in split_rows(text, comment=_COMMENT):
        heads = rows.column(0)
        initials = heads.initials()
        letters = np.where(heads.lengths == 1, initials | 0x20, 0)  # in lower case
        tagged, other = np.isin(letters, list(b"ea")), np.isin(letters, list(b"nvdxs"))
        bare = (initials >= ord("0")) & (initials <= ord("9"))
        rows.refuse(~(tagged | other | bare), "is neither an edge ('e 1 2') nor a comment ('c ...').")
        ignored += int(other.sum())
        yield replace(rows, first=rows.first + tagged, widths=rows.widths - tagged)[~other]
    if ignored:
        text.notes.append(
            f"Ignored {counted(ignored, 'line')} of other data (n, v, d, x or s): every vertex counts as 1."
        )


FORMAT = Format(("dimacs", "pace"), ("DIMACS", "PACE"), lambda file: read_dimacs(file.text), is_dimacs)
