"""Writing and reading CSV. Every digit is kept, and users' text cannot become a spreadsheet formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcdyn.result import Table

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "'")
_INTEGER_COLUMNS = {"s", "n"}


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """A header and rows. None is an empty cell; text that could be a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_guarded, header))
    writer.writerows(map(_guarded, row) for row in rows)
    return text.getvalue()


def table_text(table: Table) -> str:
    """A result's table as CSV."""
    columns = [
        label_texts(values) if name == "vertex" else np.asarray(values).tolist()
        for name, values in table.items()
    ]
    return csv_text(list(table), zip(*columns, strict=True))


def parse_table(text: str) -> dict[str, NDArray[Any]]:
    """The inverse of `table_text`. The column `vertex` comes back as text."""
    try:
        header, *rows = csv.reader(io.StringIO(text, newline=""))
    except csv.Error as error:
        raise ValueError(str(error)) from None
    if any(len(row) != len(header) for row in rows):
        raise ValueError("a row has the wrong number of cells")
    return {name: _column(name, [row[index] for row in rows]) for index, name in enumerate(header)}


def label_texts(labels: NDArray[Any]) -> list[str]:
    """Vertex labels as the input spells them, each on one line."""
    items = np.asarray(labels).tolist()
    texts = (item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items)
    return [text.replace("\n", "\\n").replace("\r", "\\r") for text in texts]


def _guarded(cell: Any) -> Any:
    if isinstance(cell, str) and cell.startswith(_GUARDED) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _column(name: str, cells: list[str]) -> NDArray[Any]:
    if name == "vertex":
        return np.array([cell.removeprefix("'") for cell in cells], dtype=object)
    values = np.array(cells, dtype=np.float64)
    return values.astype(np.int64) if name in _INTEGER_COLUMNS else values
