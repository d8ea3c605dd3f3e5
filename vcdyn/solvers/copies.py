"""A problem on one graph, repeated side by side as one larger problem.

A simulation makes exactly N updates in a unit of time, while the theories run in continuous time. The two
differ by terms of order 1/N. Among many copies, each copy is updated at random times, as the theories assume.
"""

from typing import Any

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.bonds import Bonds
from vcdyn.graphs.graph import Graph
from vcdyn.models.base import Model


class Copies(Model):
    """`model` on `count` disjoint copies of `graph`, which make up `self.graph`. x and E keep their meaning.

    Every copy has the bonds that `seed` draws. No cover is looked for.
    """

    def __init__(self, model: Model, graph: Graph, count: int, seed: int) -> None:
        self._model, self._original, self._count, self._seed = model, graph, count, seed
        for name in ("label", "influence", "observable", "order", "theta"):
            setattr(self, name, getattr(model, name))
        self.graph = Graph(count * graph.n, self._shifted(graph.edges)) if count > 1 else graph

    @property
    def bonds(self) -> Bonds:
        return self._model.bonds

    @property
    def initial_up(self) -> float:
        return self._model.initial_up

    def couplings(self, graph: Graph, seed: int) -> Floats:
        return np.tile(self._model.couplings(self._original, self._seed), self._count)

    def fields(self, graph: Graph) -> Floats:
        return np.tile(self._model.fields(self._original), self._count)

    def held(self, graph: Graph) -> Ints:
        return self._shifted(self._model.held(self._original))

    def energy(self, pairs: Floats, unit: float) -> Floats:
        return self._model.energy(pairs, unit)

    def site_energy(self, graph: Graph) -> tuple[Floats, float] | None:
        terms = self._model.site_energy(self._original)
        return None if terms is None else (np.tile(terms[0], self._count), terms[1] * self._count)

    def _shifted(self, vertices: Any) -> Ints:
        """The same vertices in every copy."""
        return np.concatenate([vertices + copy * self._original.n for copy in range(self._count)])
