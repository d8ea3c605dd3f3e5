"""Which character separates the columns of a table."""

import re
from collections import Counter
from itertools import dropwhile

from vcdyn.errors import InputError
from vcdyn.graphs.parsing.cells import NUMBER
from vcdyn.graphs.parsing.rows import Row, first_rows
from vcdyn.graphs.parsing.text import Text

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", None: "spaces"}
SAMPLE_ROWS = 200


def sample_table(text: Text, comment: str) -> tuple[str | None, list[Row]]:
    """The separator (None for runs of spaces and tabs), and the first rows split by it."""
    samples, failures = {}, []
    for separator in SEPARATORS:
        try:
            if separator is None or text.data.find(separator.encode(), text.start, text.start + 2**20) >= 0:
                samples[separator] = first_rows(text, SAMPLE_ROWS, separator, comment)
        except InputError as error:  # quotes can make sense with one separator and not with another
            failures.append(error)
    scores = {separator: _regularity(rows) for separator, rows in samples.items()}
    spaced_numbers = None in samples and all(is_numeric(row) for row in samples[None])
    if failures and not spaced_numbers and not any(score for mark, score in scores.items() if mark):
        raise failures[0]

    marked = max((mark for mark in samples if mark), key=lambda mark: scores[mark], default=None)
    if (
        marked is None
        or not scores[marked]
        or (None in samples and _spaces_fit(samples[None], samples[marked], marked))
    ):
        marked = None
    if not samples[marked]:
        cure = "If names start with #, set graph.labels=text."
        raise text.error(text.stop, f"there are only comments and empty cells. {cure}")
    return marked, samples[marked]


def is_numeric(row: Row) -> bool:
    """Whether the row starts with a number, and goes on with one if it goes on."""
    return all(NUMBER.fullmatch(cell) for cell in row.cells[:2])


def _regularity(rows: list[Row]) -> float:
    """The share of rows that are split, and a little more if they agree in width; 0 if under a half are."""
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths or 2 * widths.total() < len(rows):
        return 0.0
    return (widths.total() + 0.1 * max(widths.values())) / len(rows)


def _spaces_fit(spaced: list[Row], marked: list[Row], mark: str) -> bool:
    """Whether spaces separate the columns after all: `mark` is a decimal comma, or tabs mix with spaces."""
    if mark == "\t":
        if all(is_numeric(row) for row in spaced[1:]) and not any("" in row.cells[2:] for row in marked):
            same = [row.cells for row in spaced[1:]] == [row.cells for row in marked[1:]]
            return is_numeric(spaced[0]) or not same  # a header's names may hold spaces
        marked = list(dropwhile(lambda row: len(row.cells) == 1, marked))  # titles
        ragged = len({len(row.cells) for row in marked}) > 1 or any("" in row.cells[1:] for row in marked)
        return ragged and len({len(row.cells) for row in spaced}) == 1
    in_values = re.compile(rf"[^{mark}\s]+ [^{mark}\s]+(?: [^{mark}\s]+)*?(?: {NUMBER.pattern})*(?: \{{.*)?")
    return mark == "," and all(
        in_values.fullmatch(" ".join(row.cells[:20])) for row in spaced[len(spaced) > 2 :]
    )
