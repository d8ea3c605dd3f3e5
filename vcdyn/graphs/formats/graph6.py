"""graph6 and sparse6, through networkx: a whole graph in one line of the characters ? to ~."""

import math
import re

from vcdyn.graphs.formats.foreign import NETWORKX_BYTES, listed, parsing
from vcdyn.graphs.formats.format import Format, GraphFile
from vcdyn.graphs.parsing.listing import StatedSize
from vcdyn.graphs.parsing.text import Text
from vcdyn.graphs.tidy import Listing

_LINE = re.compile(rb"\s*+(>>(?:graph|sparse)6<<)?((:?)(~~[?-~]{6}|~[?-~]{3}|[?-}])([?-~]*+))[ \t]*+\n\s*+")


def _order(code: bytes) -> int:
    """The number of vertices, which is written in base 64."""
    digits = code[{1: 0, 4: 1, 8: 2}[len(code)] :]
    return sum((digit - 63) << 6 * place for place, digit in enumerate(reversed(digits)))


def _fits(match: re.Match[bytes] | None) -> bool:
    """Without its header, sparse6 is known by its colon, and graph6 by its length."""
    return match is not None and bool(match[3] or len(match[5]) == (math.comb(_order(match[4]), 2) + 5) // 6)


def is_graph6(text: Text) -> bool:
    if text.starts_with(rb">>(?:graph|sparse)6<<"):
        return True
    first = _LINE.match(text.data)
    return bool(
        first and _fits(first) and (first.end() >= text.stop or _fits(_LINE.match(text.data, first.end())))
    )


def read_graph6(file: GraphFile) -> Listing:
    """The vertices are numbered from 0."""
    import networkx as nx

    text = file.text
    if not (match := _LINE.match(text.data)):
        raise text.line_error(0, "is neither graph6 nor sparse6.")
    if match.end() < text.stop:
        raise text.error(match.end(), "graph6 has a graph on each line, and this is a second: keep just one.")
    n = StatedSize(text, 0, _order(match[4]), None).n
    kind, parse = ("sparse6", nx.from_sparse6_bytes) if match[3] else ("graph6", nx.from_graph6_bytes)
    with parsing(text, kind, NETWORKX_BYTES * (n + text.stop)):
        graph = parse(bytes(match[2]))
    return listed(text, kind, graph)


FORMAT = Format(("graph6", "sparse6"), ("graph6", "sparse6"), read_graph6, is_graph6, aliases=("g6", "s6"))
