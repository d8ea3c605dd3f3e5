"""The simulation takes what it needs from the model's description, and refuses what it cannot do."""

from dataclasses import dataclass

import numpy as np
import pytest

from vcdyn import DiscreteBonds, Graph, InputError, Schedule, simulate
from vcdyn.models.base import IS_DOWN, IS_UP, Model

PATH = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
QUENCH = Schedule.steps([0], [300])


@dataclass(frozen=True)
class Ferromagnet(Model):
    label, theta, bonds, initial_up = "Ferromagnet", 0.0, DiscreteBonds([0.5]), 0.0


def variant(**members):
    return type("Variant", (Ferromagnet,), members)()


def test_held_vertices_and_observables_are_the_model_s(engine):
    model = variant(held=lambda self, graph: np.array([0]), observable="u", order=IS_UP, theta=0.1)
    result = simulate(model, PATH, QUENCH, runs=30)
    assert result.trajectory["u"][0] == 0.25 and result.trajectory["E"][0] == -0.5 / 4
    assert result.cover is None

    model = variant(held=lambda self, graph: np.array([0, 3]), theta=0.1)
    assert simulate(model, PATH, QUENCH, runs=30).final == {"m": 1, "E": -1.5 / 4, "m_err": 0, "E_err": 0}


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"influence": IS_DOWN, "couplings": lambda *_: np.arange(3.0)}, "solver=mc needs the same coupling"),
        ({"influence": IS_UP}, "influence must be SPIN or IS_DOWN"),
    ],
)
def test_a_model_beyond_the_kernels_is_refused(members, message):
    with pytest.raises(InputError, match=message):
        simulate(variant(**members), PATH, QUENCH)
