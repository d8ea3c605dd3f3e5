"""From any set of vertices to a verified vertex cover."""

import numpy as np

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.errors import InputError
from vcdyn.graphs.graph import Graph
from vcdyn.jit import kernel


def is_cover(graph: Graph, covered: Bools) -> bool:
    """Whether every edge and every self-loop has a covered end."""
    return bool(np.logical_or(*covered.take(graph.edges).T).all() and covered[graph.loops].all())


def complete_cover(graph: Graph, covered: Bools, costs: Floats | None = None) -> Bools:
    """A cover close to `covered`, from which no vertex can be dropped. `covered` is left unchanged.

    Vertices with self-loops are added, each uncovered edge gets its end of higher degree, and then
    redundant vertices are dropped, lowest degree first. With `costs`, the degree over the cost decides.
    """
    cover = np.array(covered)
    if cover.dtype != np.bool_ or cover.shape != (graph.n,):
        raise InputError(f"covered must hold True or False for each of the {graph.n} vertices.")
    offsets, neighbours, _ = graph.adjacency
    degrees = np.diff(offsets) if costs is None else np.diff(offsets) / np.maximum(costs, 1e-200)
    cover[graph.loops] = True
    low, high = graph.edges[~np.logical_or(*cover.take(graph.edges).T)].T
    cover[np.where(degrees[low] >= degrees[high], low, high)] = True

    optional = cover.copy()
    optional[graph.loops] = False
    candidates = np.flatnonzero(optional)
    _prune(offsets, neighbours, candidates[np.argsort(degrees[candidates], kind="stable")], cover)
    if not is_cover(graph, cover):
        raise RuntimeError("A completed cover failed its check. This is a fault in vcdyn.")
    return cover


@kernel()
def _prune(offsets: Ints, neighbours: Ints, candidates: Ints, cover: Bools) -> None:
    for vertex in candidates:
        needed = False
        for entry in range(offsets[vertex], offsets[vertex + 1]):
            if not cover[neighbours[entry]]:
                needed = True
                break
        cover[vertex] = needed
