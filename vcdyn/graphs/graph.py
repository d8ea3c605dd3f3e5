"""One concrete graph."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vcdyn.arrays import Floats, Ints
from vcdyn.bonds import MAX_COUPLING
from vcdyn.errors import InputError, whole
from vcdyn.graphs import from_python
from vcdyn.graphs.edges import MAX_SIZE, as_pairs, edge_keys, edge_weights, vertex_ids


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
        if self.weights is not None:
            arrays["weights"] = edge_weights(self.weights, len(edges))
            if not (np.abs(arrays["weights"]) <= MAX_COUPLING).all():
                raise InputError(f"weights must be finite, and at most {MAX_COUPLING:g} in size.")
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
        return Graph(*from_python.from_edges(edges, n, weights))

    @staticmethod
    def from_scipy(matrix: Any) -> "Graph":
        """A graph from a square adjacency matrix, or one triangle of it. Its entries are the weights."""
        return Graph(*from_python.from_scipy(matrix))

    @staticmethod
    def from_networkx(graph: Any) -> "Graph":
        """A graph from any networkx graph. Its nodes become labels, and its `weight` attributes weights."""
        return Graph(*from_python.from_networkx(graph))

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
        from vcdyn.graphs.adjacency import neighbour_lists  # reading a graph does not need numba

        return Adjacency(*neighbour_lists(self.n, self.edges))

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
