"""The description of a file format, and the opened file that its reader is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from vcdyn.graphs.parsing.rows import Row, comment_pattern
from vcdyn.graphs.parsing.separators import is_numeric, sample_table
from vcdyn.graphs.parsing.shape import Shape
from vcdyn.graphs.parsing.table import MAX_TITLES, note_titles
from vcdyn.graphs.parsing.text import Text
from vcdyn.graphs.tidy import Listing


@dataclass(frozen=True)
class GraphFile:
    """A file's text, with the user's graph.header, graph.columns and graph.labels."""

    text: Text
    header: bool | None
    columns: Sequence[str | int] | None
    labels: str | None

    @cached_property
    def sample(self) -> tuple[str | None, list[Row]]:
        """The separator of the columns, and the first rows."""
        return sample_table(self.text, comment_pattern(self.labels))

    @property
    def titles(self) -> list[Row]:
        """The rows above the first row of numbers; none if no such row comes soon."""
        rows = self.sample[1]
        return next((rows[:i] for i, row in enumerate(rows[: MAX_TITLES + 1]) if is_numeric(row)), [])

    def numbers(self) -> Text:
        """The text below the titles, with spaces for separators. Notes that the titles were skipped."""
        separator, rows = self.sample
        note_titles(self.text, self.titles)
        return replace(self.text, start=rows[len(self.titles)].offset).spaced(separator)


@dataclass(frozen=True)
class Format:
    """A format's names, how to read it, and how to recognise it when graph.format is left out."""

    names: tuple[str, ...]
    """The values of graph.format that choose it. `aliases` do too, but messages do not list them."""
    titles: tuple[str, ...]
    """What messages call it."""
    read: Callable[[GraphFile], Listing]
    recognise: Callable[[Text], bool] = lambda text: False
    """Whether the text bears the format's own mark, such as a banner."""
    guess: Callable[[Shape], Listing | None] = lambda shape: None
    """For a format of bare numbers, which has no mark: read the file if its shape fits, else return None."""
    aliases: tuple[str, ...] = ()
