"""Which character separates the columns of a table."""

import re
from collections import Counter
from itertools import islice

from vcdyn.errors import InputError
from vcdyn.graphs.parsing.cells import NUMBER, is_number
from vcdyn.graphs.parsing.rows import Row, first_rows
from vcdyn.graphs.parsing.text import Text

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", None: "space"}
SAMPLE_ROWS = 200
DICTIONARY = re.compile(rb"""(?:([\t,;|]) *+| )"?\{(?:['"].*)?\}"?[ \t]*+(?:#.*)?\n""")
"""networkx's attributes at the end of a row, with the separator before them."""


def find_separator(text: Text, comment: str) -> str | None:
    """The mark that splits the most rows, or None for runs of spaces and tabs."""
    offset, _ = next(text.lines(comment), (0, ""))
    if match := DICTIONARY.search(text.data, offset, text.line_end(offset)):
        return match[1].decode() if match[1] else None
    lines = (line for _, line in islice(text.lines(comment), SAMPLE_ROWS))
    unquoted = re.sub(r'(?<!\S)"(?:[^"\n]|"")*+"(?!\S)', "", "\n".join(lines))
    samples, failures = {}, []
    for mark in SEPARATORS:
        try:
            if mark is None or mark in unquoted:
                samples[mark] = first_rows(text, SAMPLE_ROWS, mark, comment)
        except InputError as error:  # quotes can make sense with one separator and not with another
            failures.append(error)
    spaced = samples.pop(None, [])
    scores = {mark: score for mark, rows in samples.items() if (score := _regularity(rows))}
    if failures and not scores and not (spaced and all(map(is_numeric, spaced))):
        raise failures[0]
    mark = max(scores, key=scores.__getitem__, default=None)
    if spaced and mark == "\t" and _tabs_are_blanks(text, spaced, samples[mark]):
        return None
    in_values = re.compile(rf"[^,\s]+ [^,\s]+(?: [^,\s]+)*?(?: {NUMBER.pattern})*")  # decimal commas
    if (
        spaced
        and mark == ","
        and all(in_values.fullmatch(" ".join(r.cells[:20])) for r in spaced[len(spaced) > 2 :])
    ):
        return None
    return mark


def is_numeric(row: Row) -> bool:
    """Whether the row starts with a number, and goes on with one if it goes on."""
    return all(map(is_number, row.cells[:2]))


def _regularity(rows: list[Row]) -> float:
    """The share of rows that are split, and a little more if they agree in width; 0 if under a half are."""
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths or 2 * widths.total() < len(rows):
        return 0.0
    return (widths.total() + 0.1 * max(widths.values())) / len(rows)


def _tabs_are_blanks(text: Text, spaced: list[Row], tabbed: list[Row]) -> bool:
    """Whether tabs and spaces both just align the columns. A cell with words and a space is never split."""
    titles = next(
        i for i, row in enumerate(tabbed) if len(row.cells) > 1 or is_numeric(spaced[min(i, len(spaced) - 1)])
    )
    spaced, tabbed = spaced[titles:], tabbed[titles:]
    if len({len(row.cells) for row in spaced}) != 1:
        return False
    numbers = all(is_number(cell) for row in spaced[1:] or spaced for cell in row.cells)
    if len({len(row.cells) for row in tabbed}) > 1 or any("" in row.cells for row in tabbed[1:] or tabbed):
        return numbers or not any(" " in cell for row in tabbed if row.cells[1:] for cell in row.cells)
    split = numbers and any(" " in cell for row in tabbed for cell in row.cells[:2])
    if split and len(spaced[0].cells) > 3:
        cure = "set graph.separator=tab or graph.separator=space"
        raise text.line_error(spaced[0].offset, f"could be split at its spaces or only at its tabs: {cure}.")
    return split
