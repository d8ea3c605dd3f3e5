"""Whatever a caller passes to a solver as one graph, as a `Graph`."""

from os import PathLike

from vcdyn.errors import InputError
from vcdyn.graphs.ensembles import Ensemble
from vcdyn.graphs.graph import Graph


def as_graph(graph: object) -> Graph:
    """A `Graph` from a `Graph`, an array of edges, a scipy sparse matrix or a networkx graph."""
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, Ensemble):
        raise InputError(f"This solver needs one graph, and {graph} is an ensemble: pass its .draw(seed).")
    if isinstance(graph, str | PathLike):
        raise InputError(f"graph must be a graph, not a path: pass read_graph({str(graph)!r}).")
    if hasattr(graph, "tocoo"):
        return Graph.from_scipy(graph)
    if hasattr(graph, "is_multigraph"):
        return Graph.from_networkx(graph)
    if not hasattr(graph, "__iter__"):
        raise InputError(
            "graph must be a Graph, an array of edges, a scipy sparse matrix or a networkx graph, "
            f"not {type(graph).__name__}."
        )
    return Graph.from_edges(graph)  # type: ignore[arg-type]
