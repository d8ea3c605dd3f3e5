"""Adjacency lists, through networkx: each line has a vertex and then its neighbours.

In the multiline form, a line `vertex degree` is followed by a line `neighbour {attributes}` for each edge.
"""

import ast
import re
from dataclasses import replace
from typing import Any

import numpy as np

from vcdyn.graphs.formats.doubts import check_comments
from vcdyn.graphs.formats.foreign import NETWORKX_BYTES, listed, parsing
from vcdyn.graphs.formats.format import Format, GraphFile
from vcdyn.graphs.parsing.rows import Row, comment_pattern
from vcdyn.graphs.parsing.separators import SEPARATORS
from vcdyn.graphs.parsing.text import Text, quoted
from vcdyn.graphs.tidy import Layout, Listing

_KIND = "an adjacency list"
_BANNER = re.compile(rb"#.*+\n(?:.*+\n){0,50}?# GMT \w{3} \w{3} .*+\n#.*+\n")  # as networkx writes it
_MULTILINE = rb"(?:\S+[ \t,;|]0\n)*+\S+[ \t,;|]\d++\n[^\s,;|]++[ \t,;|]\{(?:['\"].*)?\}\n"
_ATTRIBUTES = re.compile(r"\{(?:['\"].*)?\}$")
_CURE = "If names hold spaces, write the file with tabs. graph.separator chooses the separator."


def read_adjacency_list(file: GraphFile) -> Listing:
    """An edge may be listed from one of its ends or from both."""
    import networkx as nx

    text, banner = file.text, _BANNER.match(file.text.data)
    if banner:  # blanked, since its first line could pass for a vertex
        text.data[: banner.end()] = re.sub(b".", b" ", banner[0])
    separator, rows = _split(file, trust_spaces=bool(banner or file.separator))
    owners = [row for row in rows if not _ATTRIBUTES.match(row.cells[-1])]
    lines = ("\0".join(row.cells) for row in rows)  # networkx is given marks that no text holds
    options = {"delimiter": "\0", "comments": "\1", "create_using": nx.MultiGraph}
    with parsing(text, _KIND, NETWORKX_BYTES * sum(len(row.cells) for row in rows)):
        if len(owners) == len(rows):
            graph = nx.parse_adjlist(lines, **options)
        else:
            graph = nx.parse_multiline_adjlist(lines, edgetype=_attributes, **options)
            for attributes in graph.edges.values():
                attributes.update(attributes.pop("weight"))
    listing = listed(text, _KIND, graph)
    check_comments(text, rows[0].offset, None, separator, np.asarray(listing.labels), file.labels)
    if banner:
        _check_whole(text, owners, set(graph))
        if all(row.cells[1:] == ["0"] for row in rows):
            raise text.line_error(rows[0].offset, "could give a degree or a neighbour: save it as GraphML.")
    return replace(listing, layout=Layout.NEIGHBOURS)


def _split(file: GraphFile, trust_spaces: bool) -> tuple[str | None, list[Row]]:
    """The separator, which is any mark that occurs, and the rows. A colon may follow each row's vertex."""
    lines = list(file.text.lines(comment_pattern(file.labels)))
    heads = [_ATTRIBUTES.sub("", line) for _, line in lines]
    if file.separator:
        separator = file.sample[0]
    else:
        separator = next((mark for mark in SEPARATORS if mark and any(mark in head for head in heads)), None)
    rows = [
        Row(offset, cells)
        for (offset, line), head in zip(lines, heads, strict=True)
        if (cells := list(filter(None, map(str.strip, [*head.split(separator), line[len(head) :]]))))
    ]
    if all(row.cells[0].endswith(":") for row in rows):
        rows = [Row(offset, [cells[0][:-1], *cells[1:]]) for offset, cells in rows]
    for offset, cells in () if trust_spaces else rows:
        if any(re.search(r"\s|:$|^\d+:\d|^#$", cell) and not _ATTRIBUTES.match(cell) for cell in cells):
            raise file.text.line_error(
                offset,
                "should hold only a vertex and its neighbours, with one kind of separator. "
                "If it does, name that in graph.separator.",
            )
    return separator, rows


def _check_whole(text: Text, owners: list[Row], vertices: set[str]) -> None:
    """networkx gives every vertex one line, which shows whether names were split or the file was cut."""
    for offset, (name, *_) in owners:
        if name not in vertices:
            raise text.line_error(offset, f"is a second line for {quoted(name)}. {_CURE}")
        vertices.remove(name)
    if vertices:
        name = quoted(min(vertices))
        raise text.error(text.stop, f"the vertex {name} has no line, so the file may be truncated. {_CURE}")


def _attributes(source: str) -> dict[str, Any]:
    """networkx's own reading would drop a dictionary that holds a number such as np.float64(2.0)."""
    return dict(ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", source)))


FORMAT = Format(
    ("adjlist",),
    ("adjacency lists",),
    read_adjacency_list,
    recognise=lambda text: bool(_BANNER.match(text.data) or text.starts_with(_MULTILINE)),
    aliases=("adjacency_list", "multiline_adjlist"),
    options=("labels", "separator"),
)
