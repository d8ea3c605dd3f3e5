import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from vcdyn import Degrees, ErdosRenyi, InputError, Regular
from vcdyn.graphs.generators import _join_after_gaps
from vcdyn.graphs.switching import havel_hakimi


def degrees_of(graph):
    assert (graph.edges[:, 0] < graph.edges[:, 1]).all()
    assert len(np.unique(graph.edges, axis=0)) == len(graph.edges)
    return np.bincount(graph.edges.ravel(), minlength=graph.n)


def shape_of(graph):
    return frozenset(map(tuple, graph.edges.tolist()))


def exactly(sequence):
    counts = Counter(sequence)
    return Degrees(list(counts), list(counts.values()), n=len(sequence))


@pytest.mark.parametrize(
    "ensemble", [ErdosRenyi(2, 500), Regular(3, 500), Degrees([1, 4, 40], [9, 9, 1], 500)]
)
@pytest.mark.slow
def test_the_seed_fixes_the_graph(ensemble):
    assert shape_of(ensemble.draw(3)) == shape_of(ensemble.draw(3)) != shape_of(ensemble.draw(4))


@pytest.mark.slow
def test_erdos_renyi_joins_each_pair_independently():
    n, c, draws = 4, 1.4, 3000
    seen = Counter(shape_of(ErdosRenyi(c, n).draw(seed)) for seed in range(draws))
    pairs = list(itertools.combinations(range(n), 2))
    graphs = [frozenset(edges) for size in range(7) for edges in itertools.combinations(pairs, size)]
    expected = [draws * (c / n) ** len(edges) * (1 - c / n) ** (6 - len(edges)) for edges in graphs]
    assert stats.chisquare([seen[edges] for edges in graphs], expected).pvalue > 1e-3


@pytest.mark.slow
def test_a_large_erdos_renyi_graph_has_poisson_degrees():
    n = 300_000  # more edges than are drawn at once
    counts = np.bincount(degrees_of(ErdosRenyi(3, n).draw(1)))[:12]
    expected = n * stats.poisson(3).pmf(np.arange(12))
    assert (np.abs(counts - expected) < 5 * np.sqrt(expected)).all()


@pytest.mark.parametrize(("c", "n", "edges"), [(0, 100, 0), (1e-300, 100, 0), (1, 1, 0), (30, 30, 435)])
def test_erdos_renyi_at_its_extremes(c, n, edges):
    assert degrees_of(ErdosRenyi(c, n).draw()).sum() == 2 * edges


@pytest.mark.parametrize("high", [2, 94_906_267, 2**31 - 2])
def test_pairs_are_numbered_exactly_beyond_the_precision_of_floats(high):
    edges = np.zeros((2, 2), np.int32)
    _join_after_gaps(np.zeros(2), 1.0, math.comb(high, 2) - 2, 2**62, edges)
    assert edges.tolist() == [[high - 2, high - 1], [0, high]]


@pytest.mark.parametrize(
    ("c", "n"), [(0, 1), (1, 2), (2, 3), (3, 1000), (40, 3000), (50, 101), (97, 100), (99, 100)]
)
def test_regular_graphs_are_simple_and_regular(c, n):
    assert (degrees_of(Regular(c, n).draw(2)) == c).all()


@pytest.mark.parametrize(
    "sequence",
    [[1] * 999 + [999], [2] * 998 + [999] * 2, [3] * 990 + [300] * 10, [*range(1, 40), 20]],
    ids=["star", "two full hubs", "hubs", "only one such graph"],
)
@pytest.mark.slow
def test_hubs_get_all_their_edges(sequence):
    assert sorted(degrees_of(exactly(sequence).draw(1))) == sorted(sequence)


def test_a_sequence_is_drawn_if_and_only_if_it_is_graphical():
    rng, outcomes = np.random.default_rng(0), Counter()
    for _ in range(400):
        n = int(rng.integers(1, 12))
        sequence = rng.integers(n, size=n)
        if sequence.sum() % 2:
            continue
        outcomes[graphical := nx.is_graphical(sequence.tolist())] += 1
        if graphical:
            assert sorted(degrees_of(exactly(sequence.tolist()).draw(1))) == sorted(sequence)
            edges = havel_hakimi(sequence.astype(np.int32))
            built = nx.empty_graph(n)
            built.add_edges_from(edges.tolist())
            assert [degree for _, degree in built.degree] == sequence.tolist()
        else:
            with pytest.raises(InputError, match=r"graph\.degrees"):
                exactly(sequence.tolist()).draw()
    assert min(outcomes[True], outcomes[False]) > 40


@pytest.mark.parametrize(("sequence", "graphs"), [([2] * 6, 70), ([1, 1, 2, 2, 3, 3], 17), ([3] * 6, 70)])
@pytest.mark.slow
def test_small_graphs_are_uniform_among_those_with_their_degrees(sequence, graphs):
    seen = Counter(shape_of(exactly(sequence).draw(seed)) for seed in range(1000))
    assert len(seen) == graphs
    assert stats.chisquare(list(seen.values())).pvalue > 1e-3


@pytest.mark.slow
def test_repairs_leave_as_many_triangles_as_a_uniform_regular_graph_has():
    counts = [
        sum(nx.triangles(nx.Graph(Regular(5, 1000).draw(seed).edges.tolist())).values()) / 3
        for seed in range(30)
    ]
    expected = 4**3 / 6  # Poisson, with mean (c - 1)^3 / 6
    assert abs(np.mean(counts) - expected) < 4 * math.sqrt(expected / len(counts))


def test_degrees_occur_in_their_proportions_with_an_even_sum():
    rng = np.random.default_rng(1)
    for _ in range(50):
        n, weights = int(rng.integers(20, 200)), rng.dirichlet(np.ones(4))
        counts = np.bincount(degrees_of(Degrees([0, 1, 3, 6], weights, n).draw()), minlength=7)
        assert counts[[2, 4, 5]].sum() == 0
        assert np.abs(counts[[0, 1, 3, 6]] - n * weights).max() <= 2


def test_an_odd_sum_is_mended_among_the_common_degrees():
    counts = np.bincount(degrees_of(Degrees([2, 3, 100], [497, 501, 2], 1000).draw()))
    assert (counts[100], abs(counts[3] - 501)) == (2, 1)


@pytest.mark.parametrize(
    ("ensemble", "message"),
    [
        (Regular(3, 101), r"make graph\.n even"),
        (Degrees([1, 3], n=11), r"make graph\.n even"),
        (Regular(10, 10), r"degree 10 needs more than graph\.n=10"),
        (Degrees([1, 8], n=10), "cannot find enough neighbours"),
        (ErdosRenyi(11, 10), r"c=11 is above graph\.n=10"),
        (ErdosRenyi(1e5, 10**9), r"lower graph\.n or c"),
        (Regular(10**5, 10**9), r"lower graph\.n or c"),
    ],
)
def test_impossible_graphs_are_refused(ensemble, message):
    with pytest.raises(InputError, match=message):
        ensemble.draw()


def test_a_graph_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("vcdyn.memory.installed_bytes", lambda: 10**9)
    with pytest.raises(InputError, match="GB of memory"):
        Regular(4, 10**8).draw()


def test_a_negative_seed_is_refused():
    with pytest.raises(InputError, match="seed"):
        ErdosRenyi().draw(-1)
