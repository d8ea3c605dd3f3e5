import math

import pytest

from vcdyn import GaussianBonds, Graph, InputError, Ising, VertexCover


def test_a_model_tells_its_couplings_fields_and_held_vertices():
    graph = Graph.from_edges([(0, 1), (1, 2), (2, 2)], weights=[3, -4, 1])
    cover, ising = VertexCover(J=0.5, theta=-0.2), Ising(theta=0.3)
    assert (cover.couplings(graph, 0).tolist(), cover.bonds.values) == ([0.5, 0.5], (0.5,))
    assert (cover.fields(graph).tolist(), ising.fields(graph).tolist()) == ([-0.2] * 3, [0.3] * 3)
    assert (cover.held(graph).tolist(), ising.held(graph).tolist()) == ([2], [])
    assert (cover.energy(0.25, 0.5), ising.energy(0.25, 0.5)) == (0.25, -0.125)


def test_minimum_covers_are_ground_states_only_for_some_parameters():
    models = [VertexCover(), VertexCover(theta=-1), VertexCover(theta=-1.1), VertexCover(theta=0), Ising()]
    assert [model.minimises_cover for model in models] == [True, True, False, False, False]


def test_initial_spins():
    assert (VertexCover(x0=0.3).initial_up, Ising(m0=-0.5).initial_up) == (0.3, 0.25)


def test_bonds_come_from_the_graph_or_else_from_the_seed():
    model, edges = Ising(GaussianBonds()), [(0, 1), (1, 2)]
    assert model.couplings(Graph.from_edges(edges, weights=[3, -4]), 0).tolist() == [3, -4]
    first, again, other = (model.couplings(Graph.from_edges(edges), seed).tolist() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("model", "key", "value"),
    [
        (VertexCover, "x0", 1.1),
        (VertexCover, "J", math.nan),
        (VertexCover, "theta", math.inf),
        (Ising, "m0", -2),
        (Ising, "bonds", [1, -1]),
    ],
)
def test_bad_models_name_their_key(model, key, value):
    with pytest.raises(InputError, match=f"model.{key}"):
        model(**{key: value})
