"""Neighbour lists from an edge list, by a counting sort."""

from vcdyn.arrays import Ints
from vcdyn.jit import kernel


@kernel()
def fill_lists(edges: Ints, offsets: Ints, neighbours: Ints, edge: Ints) -> None:
    """Write the three arrays of `Graph.adjacency`, in O(vertices + edges). `offsets` must start as zeros."""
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
