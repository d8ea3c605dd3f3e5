import networkx as nx
import numpy as np
import pytest

from vcdyn.graphs.clustering import square_share, transitivity
from vcdyn.graphs.convert import as_graph


@pytest.mark.parametrize(
    "truth",
    [
        nx.karate_club_graph(),
        nx.gnm_random_graph(300, 900, seed=1),
        nx.powerlaw_cluster_graph(300, 2, 0.4, seed=1),
    ],
)
@pytest.mark.slow
def test_against_networkx_and_matrix_powers(truth):
    graph, matrix = as_graph(truth), nx.to_numpy_array(truth, weight=None)
    assert transitivity(graph) == pytest.approx(nx.transitivity(truth))
    u, v = graph.edges.T
    degrees = matrix.sum(axis=0)
    squares = np.linalg.matrix_power(matrix, 3)[u, v] - degrees[u] - degrees[v] + 1
    assert square_share(graph) == pytest.approx((squares > 0).mean())


@pytest.mark.parametrize(
    ("truth", "expected"),
    [
        (nx.empty_graph(3), (0, 0)),
        (nx.complete_graph(3), (1, 0)),
        (nx.complete_graph(5), (1, 1)),
        (nx.grid_2d_graph(4, 4), (0, 1)),
        (nx.petersen_graph(), (0, 0)),
    ],
)
def test_known_graphs(truth, expected):
    assert (transitivity(as_graph(truth)), square_share(as_graph(truth))) == expected


def test_two_hubs_that_share_all_their_neighbours():
    leaves = np.arange(2, 300_000)
    graph = as_graph(np.column_stack([np.tile([0, 1], len(leaves)), np.repeat(leaves, 2)]))
    assert (transitivity(graph), square_share(graph)) == (0, 1)
