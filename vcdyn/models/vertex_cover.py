"""Vertex cover: choose few vertices so that every edge has a chosen end."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.bonds import MAX_COUPLING, DiscreteBonds
from vcdyn.errors import number
from vcdyn.models.base import IS_DOWN, IS_UP, Model

if TYPE_CHECKING:
    from vcdyn.graphs.graph import Graph


@dataclass(frozen=True)
class VertexCover(Model):
    """Spin +1 is covered. The field is h = J n + θ, where n counts the uncovered neighbours.

    x is the covered fraction, and E the number of uncovered edges over N. Each vertex starts covered with
    probability `x0`. A vertex with a self-loop is held covered. The weights of edges are ignored.
    """

    J: float = 1.0
    theta: float = -0.99
    x0: float = 0.9

    label = "Vertex cover"
    influence, order, observable, covers = IS_DOWN, IS_UP, "x", True

    def __post_init__(self) -> None:
        object.__setattr__(self, "J", number("model.J", self.J, -MAX_COUPLING, MAX_COUPLING))
        object.__setattr__(self, "theta", number("model.theta", self.theta, -MAX_COUPLING, MAX_COUPLING))
        object.__setattr__(self, "x0", number("model.x0", self.x0, 0, 1))

    @property
    def bonds(self) -> DiscreteBonds:
        return DiscreteBonds([self.J])

    @property
    def initial_up(self) -> float:
        return self.x0

    @property
    def minimises_cover(self) -> bool:
        return 0 < -self.theta <= self.J

    def couplings(self, graph: "Graph", seed: int) -> Floats:
        return np.broadcast_to(self.J, len(graph.edges))

    def held(self, graph: "Graph") -> Ints:
        return graph.loops

    def energy(self, pairs: Floats, unit: float) -> Floats:
        return pairs
