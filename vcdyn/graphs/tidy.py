"""From pairs of vertices as people list them to a simple graph, with a note on each change."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.bonds import MAX_COUPLING
from vcdyn.graphs.edges import edge_keys

Namer = Callable[[int], str]


class Layout(Enum):
    """How the listed pairs stand for the entries Q_ij of a matrix."""

    LIST = auto()
    """Each pair is one entry."""
    MATRIX = auto()
    """Each pair is one entry, and it is no surprise if its mirror image is listed too."""
    TRIANGLE = auto()
    """Half of a symmetric matrix: a pair off the diagonal is two entries."""
    NEIGHBOURS = auto()
    """An edge is listed from both of its ends, and is one entry."""


class GraphArguments(NamedTuple):
    """What `Graph(*arguments)` takes."""

    n: int
    edges: Ints
    weights: Floats | None
    labels: NDArray[Any] | None
    loops: Ints
    notes: tuple[str, ...]
    weights_fault: str | None
    vertex_weights: Floats | None
    diagonal: Floats | None
    entry_sums: Floats | None


@dataclass(frozen=True)
class Listing:
    """An input's edges as listed, before repeats and self-loops are tidied."""

    kind: str
    """What the input was read as, such as "METIS"."""
    labels: NDArray[Any] | int
    """The vertices' names, or their number if they are called 0 to n - 1."""
    pairs: Ints
    """Shape (lines, 2): indices into `labels`."""
    weights: Floats | None = None
    """NaN where one is missing; likewise in `vertex_weights`."""
    weights_fault: str | None = None
    layout: Layout = Layout.LIST
    vertex_weights: Floats | None = None
    notes: Sequence[str] = ()

    def tidied(self, *, ignore_diagonal: bool = False) -> GraphArguments:
        """Merge repeated edges, set self-loops aside and sort the rest.

        Weights that give some edge no single, finite value are dropped, and `Graph.weights_fault` says why.
        """
        labels = None if isinstance(self.labels, int) else self.labels
        n = self.labels if isinstance(self.labels, int) else len(self.labels)
        name: Namer = str if labels is None else lambda vertex: str(labels[vertex])
        notes, pairs, fault = list(self.notes), self.pairs, self.weights_fault
        weights = None if fault else self.weights

        is_loop = pairs[:, 0] == pairs[:, 1]
        loops, diagonal = np.unique(pairs[is_loop, 0]), None
        if len(loops):
            if ignore_diagonal:
                diagonal, role = np.zeros(n), "They give no field and no linear term (graph.diagonal=ignore)."
            else:
                values = None if weights is None else weights[is_loop]
                diagonal, role = _diagonal(n, pairs[is_loop, 0], values, self.layout)
                fault = fault or _unusable(diagonal, lambda vertex: f"the self-loop at {name(vertex)}")
            notes.append(
                f"Left {counted(len(loops), 'self-loop')} out of the edge count; a vertex with one is in "
                f"every cover.{'' if fault else ' ' + role}"
            )
            pairs, weights = pairs[~is_loop], None if weights is None or fault else weights[~is_loop]

        keys = edge_keys(np.minimum(*pairs.T), np.maximum(*pairs.T))
        if weights is not None:
            weights = weights[np.argsort(keys)]
        keys.sort()
        first = np.ones(len(keys), np.bool_)
        first[1:] = keys[1:] != keys[:-1]
        notes += _notes_on_repeats(first, self.layout)

        def edge(index: int) -> str:
            return f"the edge ({', '.join(map(name, divmod(int(keys[index]), 2**32)))})"

        fault = fault or _unusable(weights, edge)
        sums = None if fault else _entry_sums(first, weights, self.layout)
        fault = fault or _unusable(sums, lambda index: edge(np.flatnonzero(first)[index]))
        if fault:
            weights = diagonal = sums = None
            notes.append(f"Ignored the weights: {fault}.")
        elif weights is not None and (fault := _conflict(first, weights, edge)):
            weights = None
            verdict = (
                "Ignored the weights" if sums is None else "Only a QUBO, which adds them, uses the weights"
            )
            notes.append(f"{verdict}: {fault}.")
        elif weights is not None:
            weights = weights[first]
            notes.append("The edge weights are bonds, cut weights or QUBO terms; vertex cover ignores them.")

        costs = self.vertex_weights
        if flaw := _unusable(costs, lambda vertex: f"the vertex {name(vertex)}"):
            costs = None
            notes.append(f"Ignored the vertex weights: {flaw}.")
        elif costs is not None:
            notes.append("The vertex weights count only in a cover with model.weighted=true.")

        keys = keys[first]
        edges = np.empty((len(keys), 2), np.int32)
        edges[:, 0], edges[:, 1] = keys >> 32, keys & 0xFFFFFFFF
        return GraphArguments(n, edges, weights, labels, loops, tuple(notes), fault, costs, diagonal, sums)


def tidy(n: int, pairs: Ints) -> GraphArguments:
    """The simple graph of `pairs`, which are from 0 to n - 1."""
    return Listing("a list of edges", int(n), pairs).tidied()


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """`count` with its noun, as in "1 edge" and "1,200 edges"."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def _diagonal(n: int, vertices: Ints, values: Floats | None, layout: Layout) -> tuple[Floats | None, str]:
    """The sum of the weights on each vertex's self-loops, and a sentence on what becomes of them."""
    if values is None or np.isnan(values).all():
        return None, "Without weights they give no Ising field, and a QUBO the linear term 1."
    if layout is Layout.NEIGHBOURS:
        kept = np.unique(np.column_stack([vertices, values]), axis=0, return_index=True)[1]
        vertices, values = vertices[kept], values[kept]
    role = "Their weights are Ising fields, or a QUBO's linear terms."
    if repeated := int((np.bincount(vertices) > 1).sum()):
        role += f" Added them up at {counted(repeated, 'vertex', 'vertices')} with more than one."
    return np.bincount(vertices, values, n).astype(np.float64), role


def _notes_on_repeats(first: Bools, layout: Layout) -> list[str]:
    """`first` marks the first listing of each edge, in sorted order."""
    repeats = len(first) - int(first.sum())
    mirrored = repeats > 0 and 2 * repeats == len(first) and layout in (Layout.MATRIX, Layout.NEIGHBOURS)
    notes = []
    if layout is Layout.TRIANGLE or (mirrored and layout is Layout.MATRIX):
        notes.append("The entries (i, j) and (j, i) are one edge; only a QUBO adds them.")
    if repeats and not mirrored:
        adds = "" if layout is Layout.NEIGHBOURS else "; only a QUBO adds their entries"
        notes.append(f"Merged {counted(repeats, 'repeated edge')} (listed again, in either direction){adds}.")
    return notes


def _entry_sums(first: Bools, weights: Floats | None, layout: Layout) -> Floats | None:
    """The sum of each edge's entries, or None if each has just one."""
    copies, edges = 2.0 if layout is Layout.TRIANGLE else 1.0, int(first.sum())
    if layout is Layout.NEIGHBOURS or copies * len(first) == edges:
        return None
    if weights is not None:
        return copies * np.add.reduceat(weights, np.flatnonzero(first))
    if len(first) % edges == 0 and first[:: len(first) // edges].all():
        return np.broadcast_to(copies * (len(first) // edges), edges)  # takes no memory
    return copies * np.diff(np.flatnonzero(first), append=len(first))


def _unusable(values: Floats | None, owner: Namer) -> str | None:
    """What is wrong with the first value that is missing or too large, if there is one."""
    if values is None or -MAX_COUPLING <= values.min(initial=0) <= values.max(initial=0) <= MAX_COUPLING:
        return None
    index = int((np.abs(values) <= MAX_COUPLING).argmin())
    if np.isnan(values[index]):
        return f"{owner(index)} has no number as its weight"
    return f"{owner(index)} has the weight {values[index]:g}, beyond the limit of {MAX_COUPLING:g}"


def _conflict(first: Bools, weights: Floats, edge: Namer) -> str | None:
    differs = ~first[1:] & (weights[1:] != weights[:-1])
    if not differs.any():
        return None
    index = int(differs.argmax())
    low, high = sorted(weights[index : index + 2].tolist())
    return f"{edge(index)} is listed with different weights, {low} and {high}"
