"""qbsolv's format: a line `p qubo 0 maxNodes nNodes nCouplers`, then a line `i j Q_ij` for each term."""

import re
from dataclasses import replace

from vcdyn.graphs.formats.dimacs import C_COMMENT
from vcdyn.graphs.formats.format import Format, GraphFile
from vcdyn.graphs.parsing.cells import as_counts
from vcdyn.graphs.parsing.listing import StatedSize
from vcdyn.graphs.parsing.rows import first_rows, split_rows
from vcdyn.graphs.parsing.text import Text
from vcdyn.graphs.tidy import Listing, counted

_PROBLEM = re.compile(rb"^[ \t]*+p[ \t]++qubo[ \t]++\w++[ \t]++\d", re.I | re.MULTILINE)


def is_qubo(text: Text) -> bool:
    return _PROBLEM.search(text.data, 0, 2**20) is not None


def read_qubo(file: GraphFile) -> Listing:
    """The variables are 0 to maxNodes - 1. nNodes lines have i = j, and nCouplers lines do not."""
    text = file.text
    rows = first_rows(text, 1, comment=C_COMMENT)
    offset, cells = rows[0] if rows else (0, [])
    size = as_counts(cells[3:])
    if [cell.lower() for cell in cells[:2]] != ["p", "qubo"] or size is None or len(size) != 3:
        raise text.line_error(offset, "should read 'p qubo 0 <maxNodes> <nNodes> <nCouplers>'.")
    n, nodes, couplers = size
    header = StatedSize(text, offset, n, None, base=0)
    listing = header.read_edges("a qbsolv QUBO", split_rows(text.after(offset), comment=C_COMMENT))
    linear = int((listing.pairs[:, 0] == listing.pairs[:, 1]).sum())
    if (linear, len(listing.pairs) - linear) != (nodes, couplers):
        raise text.error(
            offset,
            f"the header promises {counted(nodes, 'linear term')} and {counted(couplers, 'coupler')}, but "
            f"the file has {linear:,} and {len(listing.pairs) - linear:,}. "
            "It is truncated, or this line is wrong.",
        )
    if len(listing.pairs) and listing.weights is None and not listing.weights_fault:
        raise text.error(offset, "the lines that follow should read '<i> <j> <value>', but have no values.")
    return replace(listing, notes=["Its own problem is model=qubo."])


FORMAT = Format(("qubo",), ("qbsolv's QUBO",), read_qubo, is_qubo, aliases=("qbsolv",))
