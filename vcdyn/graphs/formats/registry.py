"""The formats that `read_graph` knows. To add one, write a module with a `FORMAT`, and name it here."""

from importlib import import_module

from vcdyn.graphs.formats.format import Format

# In the order in which they are tried.
_MODULES = (
    *("npz", "graphml", "gml", "pajek", "graph6", "adjacency_list"),
    *("qubo", "dimacs", "metis", "matrix_market", "gset", "coo", "edge_list"),
)
FORMATS: list[Format] = [import_module(f"vcdyn.graphs.formats.{name}").FORMAT for name in _MODULES]
