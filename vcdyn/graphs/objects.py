"""The edges of Python objects: arrays of pairs, dictionaries, matrices and networkx graphs."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcdyn.arrays import Floats
from vcdyn.errors import InputError, whole
from vcdyn.graphs.edges import MAX_SIZE, as_array, as_pairs, edge_weights, vertex_ids
from vcdyn.graphs.tidy import Layout, Listing, counted
from vcdyn.memory import require_memory

BYTES_PER_VERTEX = 40
"""The least that any solver needs."""


def list_edges(edges: object, n: int | None, weights: object, vertex_weights: object) -> Listing:
    """The arguments of `Graph.from_edges`."""
    notes: list[str] = []
    if isinstance(edges, Mapping):
        given = list(edges.values())
        if all(isinstance(item, Mapping) for item in given):  # networkx's view of its edges
            weights = _weights_of(given, "edge", notes) if weights is None else weights
        elif weights is None and all(isinstance(item, Real) for item in given):
            weights = np.array(given, np.float64)
        elif weights is None:
            raise InputError(
                "A dictionary must map pairs of vertices to numbers, as in {(0, 1): 2.5}. "
                "Pass lists of neighbours through networkx.Graph."
            )
        edges = list(edges)
    pairs = as_pairs(edges)
    if pairs.dtype.kind == "U" and isinstance(edges, list | tuple):
        pairs = np.array(edges, object)  # numpy turns 1 among strings into "1"
    if pairs.dtype.kind == "O":  # also from a pandas table
        pairs = _plain(pairs)
    values = None if weights is None else edge_weights(weights, len(pairs))

    labels: NDArray[Any] | int
    if pairs.dtype.kind in "UT":
        labels, index = np.unique(pairs, return_inverse=True)
        if n is not None and n != len(labels):
            raise InputError(f"The edges name {len(labels)} vertices, but n is {n!r}: leave n out.")
        pairs = index.reshape(-1, 2)
    else:
        if n is None and isinstance(vertex_weights, Collection):
            n = len(vertex_weights) or None
        labels, pairs = _numbered(pairs, n, notes)
    costs = None if vertex_weights is None else _vertex_weights(vertex_weights, labels)
    return Listing("a list of edges", labels, pairs, values, vertex_weights=costs, notes=notes)


def list_matrix(matrix: Any) -> Listing:
    """The non-zero entries of a square matrix. If all are 1, it has no weights."""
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
    return Listing("a matrix", n, np.column_stack(entries.coords), weights, layout=Layout.MATRIX)


def list_networkx(graph: Any) -> Listing:
    """The nodes and edges of any networkx graph, with the attribute `weight` of each."""
    if not hasattr(graph, "is_multigraph"):  # so that networkx is never imported
        raise InputError(f"Expected a networkx graph, not {type(graph).__name__}.")
    ids = {node: index for index, node in enumerate(graph)}
    if not ids:
        raise InputError("The networkx graph has no nodes.")
    edges = list(graph.edges(data=True))
    pairs = np.array([(ids[u], ids[v]) for u, v, _ in edges], np.int32).reshape(-1, 2)
    labels = np.fromiter(ids, object, len(ids))  # keeps tuples, such as a lattice's (row, column), whole
    if all(type(node) is int and abs(node) < 2**63 for node in ids):
        labels = labels.astype(np.int64)
    notes = ["Ignored the edges' directions."] if graph.is_directed() else []
    weights = _weights_of([attributes for _, _, attributes in edges], "edge", notes)
    costs = _weights_of(graph.nodes.values(), "node", notes)
    return Listing("a networkx graph", labels, pairs, weights, vertex_weights=costs, notes=notes)


def _weights_of(items: Iterable[Mapping[Hashable, object]], owner: str, notes: list[str]) -> Floats | None:
    """The attribute `weight` of each item, NaN where it is no number. Other numbers are noted as ignored."""
    weights, unused = [], {}
    for attributes in items:
        weights.append(attributes.get("weight"))
        for key, value in attributes.items():
            if key != "weight" and key not in unused and isinstance(value, Real):
                unused[key] = repr(key)
    if unused:
        cure = " An Ising field is the weight of a self-loop." if owner == "node" else ""
        names = ", ".join(list(unused.values())[:8])
        notes.append(f"Ignored the {owner}s' numbers under {names}: only 'weight' is read.{cure}")
    if all(weight is None for weight in weights):
        return None
    return np.array([float(weight) if isinstance(weight, Real) else np.nan for weight in weights])


def _numbered(pairs: NDArray[Any], n: int | None, notes: list[str]) -> tuple[int, NDArray[Any]]:
    """The number of vertices, and the pairs checked against it."""
    if n is not None:
        n = whole("n", n, 1, MAX_SIZE)
    elif len(pairs) == 0:
        raise InputError("There are no edges: give the number of vertices, as in Graph.from_edges([], n=5).")
    ids = vertex_ids("edges", pairs, n or MAX_SIZE)
    size = n or int(ids.max()) + 1
    _require_room(size)
    if n is None:
        used = np.zeros(size, np.bool_)
        used[ids] = True
        if unused := size - int(used.sum()):
            notes.append(
                f"Took the vertices to be 0 to {size - 1}, which leaves "
                f"{counted(unused, 'isolated vertex', 'isolated vertices')} (the first is {used.argmin()})."
            )
    return size, ids


def _vertex_weights(given: object, labels: NDArray[Any] | int) -> Floats:
    names = range(labels) if isinstance(labels, int) else labels.tolist()
    if isinstance(given, Mapping):
        if odd := given.keys() ^ set(names):
            raise InputError(
                f"vertex_weights must name every vertex and no other, unlike for {min(odd, key=str)!r}."
            )
        given = [given[name] for name in names]
    elif not isinstance(labels, int):
        raise InputError("For vertices with names, give vertex_weights as a dictionary from name to weight.")
    values = as_array("vertex_weights", given)
    if values.dtype.kind not in "biuf" or values.shape != (len(names),) or not np.isfinite(values).all():
        raise InputError(f"vertex_weights must hold a finite number for each of the {len(names)} vertices.")
    return values.astype(np.float64)


def _plain(pairs: NDArray[Any]) -> NDArray[Any]:
    for kind in (str, Integral):
        if all(isinstance(item, kind) for item in pairs.flat):
            return np.array(pairs.tolist())
    raise InputError("edges must hold only whole numbers or only strings, with none missing.")


def _require_room(n: int) -> None:
    require_memory(BYTES_PER_VERTEX * n, f"A graph of {n:,} vertices", "number the vertices without gaps")
