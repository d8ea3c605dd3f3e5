"""The arguments of `Graph` from Python objects: edge arrays, scipy matrices and networkx graphs."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcdyn.errors import InputError, whole
from vcdyn.graphs.edges import MAX_SIZE, as_pairs, edge_weights, vertex_ids
from vcdyn.graphs.tidy import GraphArguments, counted, tidy
from vcdyn.memory import require_memory

BYTES_PER_VERTEX = 40
"""The least that any solver needs."""


def from_edges(edges: object, n: int | None = None, weights: object = None) -> GraphArguments:
    """See `Graph.from_edges`."""
    pairs = as_pairs(edges)
    if pairs.dtype.kind == "U" and isinstance(edges, list | tuple):  # numpy turns 1 among strings into "1"
        pairs = np.array(edges, object)
    if pairs.dtype.kind == "O":  # also from a pandas table
        pairs = _plain(pairs)
    values = None if weights is None else edge_weights(weights, len(pairs))
    if pairs.dtype.kind in "UT":
        labels, index = np.unique(pairs, return_inverse=True)
        if n is not None and n != len(labels):
            raise InputError(f"The edges name {len(labels)} vertices, but n is {n!r}: leave n out.")
        return tidy(len(labels), index.reshape(-1, 2), values, labels)

    if n is not None:
        n = whole("n", n, 1, MAX_SIZE)
    elif len(pairs) == 0:
        raise InputError("There are no edges: give the number of vertices, as in Graph.from_edges([], n=5).")
    ids = vertex_ids("edges", pairs, n or MAX_SIZE)
    size = n or int(ids.max()) + 1
    _require_room(size)
    notes = []
    if n is None:
        used = np.zeros(size, np.bool_)
        used[ids] = True
        if unused := size - int(used.sum()):
            notes.append(
                f"Took the vertices to be 0 to {size - 1}, which leaves "
                f"{counted(unused, 'isolated vertex', 'isolated vertices')} (the first is {used.argmin()})."
            )
    return tidy(size, ids, values, notes=notes)


def from_scipy(matrix: Any) -> GraphArguments:
    """See `Graph.from_scipy`."""
    from scipy.sparse import coo_array

    try:
        entries = coo_array(matrix, copy=True)
    except (TypeError, ValueError):
        raise InputError(f"Expected a matrix of numbers, not this {type(matrix).__name__}.") from None
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"An adjacency matrix must be square, not of shape {entries.shape}.")
    if entries.dtype.kind not in "biuf":
        raise InputError(f"An adjacency matrix must be real, not {entries.dtype}.")
    n = whole("The matrix's size", entries.shape[0], 1, MAX_SIZE)
    _require_room(n)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    weights = None if (entries.data == 1).all() else entries.data.astype(np.float64)
    return tidy(n, np.column_stack(entries.coords), weights, mirrored=True)


def from_networkx(graph: Any) -> GraphArguments:
    """See `Graph.from_networkx`. The graph is used through its methods, so networkx is never imported."""
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"Expected a networkx graph, not {type(graph).__name__}.")
    ids = {node: index for index, node in enumerate(graph)}
    if not ids:
        raise InputError("The networkx graph has no nodes.")
    edges = list(graph.edges(data="weight"))
    pairs = np.array([(ids[u], ids[v]) for u, v, _ in edges], np.int32).reshape(-1, 2)
    weights = None
    if any(weight is not None for _, _, weight in edges):
        weights = np.array([float(w) if isinstance(w, Real) else np.nan for _, _, w in edges])
    labels = np.fromiter(ids, object, len(ids))  # keeps tuples, such as a lattice's (row, column), whole
    if all(type(node) is int and abs(node) < 2**63 for node in ids):
        labels = labels.astype(np.int64)
    notes = ["Ignored the edges' directions."] if graph.is_directed() else []
    return tidy(len(ids), pairs, weights, labels, notes)


def _plain(pairs: NDArray[Any]) -> NDArray[Any]:
    if all(isinstance(item, str) for item in pairs.flat) or all(
        isinstance(item, Integral) for item in pairs.flat
    ):
        return np.array(pairs.tolist())
    raise InputError("edges must hold only whole numbers or only strings, with none missing.")


def _require_room(n: int) -> None:
    require_memory(BYTES_PER_VERTEX * n, f"A graph of {n:,} vertices", "number the vertices without gaps")
