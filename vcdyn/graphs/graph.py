"""One concrete graph, and how to make it from edge arrays, scipy matrices and networkx graphs."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vcdyn.arrays import Floats, Ints
from vcdyn.bonds import MAX_COUPLING
from vcdyn.errors import InputError, whole
from vcdyn.graphs.edges import MAX_SIZE, as_pairs, edge_keys, edge_weights, vertex_ids
from vcdyn.graphs.tidy import counted, tidy
from vcdyn.memory import require_memory

BYTES_PER_VERTEX = 40
"""The least that any solver needs."""


class Adjacency(NamedTuple):
    """Compressed rows: vertex i's neighbours are `neighbours[offsets[i]:offsets[i + 1]]`."""

    offsets: Ints
    """int64; the other two are int32."""
    neighbours: Ints
    edge: Ints
    """For each entry of `neighbours`, its row in `Graph.edges`."""


@dataclass(frozen=True, eq=False)
class Graph:
    """A simple undirected graph on the vertices 0 to n - 1.

    The constructor checks its arguments and keeps read-only copies. `from_edges` also tidies them.
    """

    n: int
    edges: Ints
    """Shape (edges, 2), int32. Each edge stands once, the lower vertex first; there are no self-loops."""
    weights: Floats | None = None
    """One for each edge. They are the Ising model's bonds; vertex cover ignores them."""
    labels: NDArray[Any] | None = None
    """Each vertex's name as the input spells it. None stands for 0 to n - 1."""
    loops: Ints = field(default_factory=lambda: np.empty(0, np.int32))
    """The vertices that had a self-loop, which every cover must hold."""
    notes: tuple[str, ...] = ()
    """What was merged, ignored or assumed when the graph was read."""
    weights_fault: str | None = None
    """Why the input's weights give no bonds, if so. Vertex cover is unaffected; the Ising model refuses."""
    vertex_weights: Floats | None = None
    """One for each vertex: its cost in a weighted cover."""
    diagonal: Floats | None = None
    """One for each vertex: the sum of the weights on its self-loops. These are the Ising model's fields and a
    QUBO's linear terms."""
    entry_sums: Floats | None = None
    """For each edge, the sum of all its entries in the input, such as Q_ij + Q_ji: a QUBO's quadratic terms.
    None means that each edge had one entry, whose value is its weight, or 1 if there are no weights."""

    def __post_init__(self) -> None:
        n = whole("A graph's number of vertices", self.n, 1, MAX_SIZE)
        edges = vertex_ids("edges", as_pairs(self.edges), n)
        if not _is_simple(edges):
            raise InputError(
                "Graph needs each edge once, its lower vertex first, and no self-loops: "
                "use Graph.from_edges, which tidies them."
            )
        arrays: dict[str, NDArray[Any]] = {
            "edges": edges,
            "loops": np.unique(vertex_ids("loops", self.loops, n)),
        }
        for name in ("weights", "entry_sums", "vertex_weights", "diagonal"):
            if (values := getattr(self, name)) is None:
                continue
            if name in ("vertex_weights", "diagonal") and np.shape(values) != (n,):
                raise InputError(f"{name} must hold one number for each of the {n} vertices.")
            arrays[name] = edge_weights(values, n if name in ("vertex_weights", "diagonal") else len(edges))
            if not (np.abs(arrays[name]) <= MAX_COUPLING).all():
                raise InputError(f"{name} must be finite, and at most {MAX_COUPLING:g} in size.")
        if self.labels is not None:
            arrays["labels"] = np.array(self.labels)
            if arrays["labels"].shape != (n,):
                raise InputError(f"labels must hold one name for each of the {n} vertices.")
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "n", n)
        object.__setattr__(self, "notes", tuple(self.notes))

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies and unpickled graphs pass through the constructor too."""
        return type(self), tuple(getattr(self, item.name) for item in fields(self))

    def __repr__(self) -> str:
        return f"<Graph of {self.n} vertices and {len(self.edges)} edges>"

    @staticmethod
    def from_edges(edges: ArrayLike, n: int | None = None, weights: ArrayLike | None = None) -> "Graph":
        """A graph from pairs of vertex numbers from 0 to n - 1, or from pairs of strings.

        Repeated edges are merged and self-loops set aside. `n` defaults to the largest number plus one.
        """
        pairs = as_pairs(edges)
        if pairs.dtype.kind == "U" and isinstance(edges, list | tuple):
            pairs = np.array(edges, object)  # numpy turns 1 among strings into "1"
        if pairs.dtype.kind == "O":  # also from a pandas table
            pairs = _plain(pairs)
        values = None if weights is None else edge_weights(weights, len(pairs))
        if pairs.dtype.kind in "UT":
            labels, index = np.unique(pairs, return_inverse=True)
            if n is not None and n != len(labels):
                raise InputError(f"The edges name {len(labels)} vertices, but n is {n!r}: leave n out.")
            return Graph(*tidy(len(labels), index.reshape(-1, 2), values, labels))

        if n is not None:
            n = whole("n", n, 1, MAX_SIZE)
        elif len(pairs) == 0:
            raise InputError(
                "There are no edges: give the number of vertices, as in Graph.from_edges([], n=5)."
            )
        ids = vertex_ids("edges", pairs, n or MAX_SIZE)
        size = n or int(ids.max()) + 1
        _require_room(size)
        notes = []
        if n is None:
            used = np.zeros(size, np.bool_)
            used[ids] = True
            if unused := size - int(used.sum()):
                isolated = counted(unused, "isolated vertex", "isolated vertices")
                notes.append(
                    f"Took the vertices to be 0 to {size - 1}, which leaves {isolated} "
                    f"(the first is {used.argmin()})."
                )
        return Graph(*tidy(size, ids, values, notes=notes))

    @staticmethod
    def from_scipy(matrix: Any) -> "Graph":
        """A graph from a square adjacency matrix, or one triangle of it. Its entries are the weights."""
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
        return Graph(*tidy(n, np.column_stack(entries.coords), weights, mirrored=True))

    @staticmethod
    def from_networkx(graph: Any) -> "Graph":
        """A graph from any networkx graph. Its nodes become labels, and its `weight` attributes weights."""
        if not hasattr(graph, "is_multigraph"):  # so that networkx is never imported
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
        return Graph(*tidy(len(ids), pairs, weights, labels, notes))

    @property
    def mean_degree(self) -> float:
        """The mean number of neighbours, c, without self-loops."""
        return 2 * len(self.edges) / self.n

    @property
    def size(self) -> dict[str, int]:
        """The numbers of vertices and edges, as results report them."""
        return {"vertices": self.n, "edges": len(self.edges)}

    @cached_property
    def adjacency(self) -> Adjacency:
        """The neighbours of every vertex, in the order of `edges`."""
        from vcdyn.graphs.adjacency import fill_lists  # reading a graph does not need numba

        ends = self.edges.size
        lists = Adjacency(np.zeros(self.n + 1, np.int64), np.empty(ends, np.int32), np.empty(ends, np.int32))
        fill_lists(self.edges, *lists)
        return lists

    def label(self, vertices: Ints) -> NDArray[Any]:
        """The names of `vertices`."""
        return vertices if self.labels is None else self.labels[vertices]


def _is_simple(edges: Ints) -> bool:
    low, high = edges.T
    if (low >= high).any():
        return False
    keys = edge_keys(low, high)
    if (keys[1:] > keys[:-1]).all():
        return True
    keys.sort()
    return bool((keys[1:] > keys[:-1]).all())


def _plain(pairs: NDArray[Any]) -> NDArray[Any]:
    for kind in (str, Integral):
        if all(isinstance(item, kind) for item in pairs.flat):
            return np.array(pairs.tolist())
    raise InputError("edges must hold only whole numbers or only strings, with none missing.")


def _require_room(n: int) -> None:
    require_memory(BYTES_PER_VERTEX * n, f"A graph of {n:,} vertices", "number the vertices without gaps")
