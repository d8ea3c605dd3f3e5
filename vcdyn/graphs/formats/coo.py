"""dimod's COO text: a comment `# vartype=BINARY` or `SPIN`, then a line `i j bias` for each term."""

import re
from dataclasses import replace

from vcdyn.graphs.formats.edge_list import read_edge_list
from vcdyn.graphs.formats.format import Format, GraphFile
from vcdyn.graphs.parsing.text import Text
from vcdyn.graphs.tidy import Listing

_VARTYPE = re.compile(rb"^[ \t]*+#.*?vartype[:=][ \t]*+(SPIN|BINARY)\b", re.MULTILINE)


def _vartype(text: Text) -> bytes | None:
    match = _VARTYPE.search(text.data, 0, 4096)
    return match[1] if match else None


def read_coo(file: GraphFile) -> Listing:
    """dimod's energy of spins is Σ h_i σ_i + Σ J_ij σ_i σ_j, which is minus that of the Ising model here."""
    vartype = _vartype(file.text)
    if vartype is None:
        raise file.text.line_error(0, "should read '# vartype=BINARY' or '# vartype=SPIN'.")
    listing = read_edge_list(GraphFile(file.text, False, (1, 2, 3), "numbers"))
    if vartype == b"BINARY":
        return replace(listing, kind="a QUBO from dimod", notes=["Its own problem is model=qubo."])
    note = (
        "Changed the sign of every bias, so that model=ising has dimod's energy. "
        "To keep the signs, set graph.format=edgelist."
    )
    weights = None if listing.weights is None else 0.0 - listing.weights
    return replace(listing, kind="an Ising model from dimod", weights=weights, notes=[note])


FORMAT = Format(("coo",), ("dimod's COO",), read_coo, lambda text: _vartype(text) is not None)
