"""Neighbour lists from an edge list, by a counting sort."""

import numpy as np

from vcdyn.arrays import Ints
from vcdyn.jit import kernel


def neighbour_lists(n: int, edges: Ints) -> tuple[Ints, Ints, Ints]:
    """The three arrays of `Graph.adjacency`, in O(vertices + edges)."""
    offsets = np.zeros(n + 1, np.int64)
    neighbours = np.empty(edges.size, np.int32)
    edge = np.empty(edges.size, np.int32)
    _fill(edges, offsets, neighbours, edge)
    return offsets, neighbours, edge


@kernel()
def _fill(edges: Ints, offsets: Ints, neighbours: Ints, edge: Ints) -> None:
    for row in range(len(edges)):
        offsets[edges[row, 0]] += 1
        offsets[edges[row, 1]] += 1
    for vertex in range(1, len(offsets)):
        offsets[vertex] += offsets[vertex - 1]
    # Each list is filled from its end, which leaves its offset at its start.
    for row in range(len(edges) - 1, -1, -1):
        for side in range(2):
            vertex = edges[row, side]
            offsets[vertex] -= 1
            neighbours[offsets[vertex]] = edges[row, 1 - side]
            edge[offsets[vertex]] = row
