"""Random graphs with a given degree distribution. The theory takes n to infinity and ignores it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.errors import number, numbers, probabilities, same_length, whole
from vcdyn.graphs.edges import MAX_SIZE
from vcdyn.graphs.graph import Graph

MAX_DEGREE = 1_000_000


class _RandomGraph:
    independent_edges: ClassVar[bool] = False

    def draw(self: Any, seed: int = 0) -> Graph:
        """One simple graph of n vertices. The same seed gives the same graph."""
        from vcdyn.graphs.generators import draw_graph  # describing an ensemble does not need numba

        return draw_graph(self, seed)


@dataclass(frozen=True)
class ErdosRenyi(_RandomGraph):
    """Each pair of the n vertices is joined with probability c/n, so degrees are Poisson with mean c."""

    independent_edges: ClassVar[bool] = True
    c: float = 2.0
    n: int = 10_000

    def __post_init__(self) -> None:
        object.__setattr__(self, "c", number("c", self.c, 0, MAX_DEGREE))
        object.__setattr__(self, "n", whole("graph.n", self.n, 1, MAX_SIZE))

    @property
    def mean_degree(self) -> float:
        return self.c

    def degree_distribution(self) -> Floats:
        """The probability of each degree from 0 up, at n = ∞: Poisson, cut where it falls below 1e-16."""
        if self.c == 0:
            return np.ones(1)
        degrees = np.arange(int(self.c + 10 * math.sqrt(self.c)) + 30)
        log_factorials = np.cumsum(np.log(np.maximum(degrees, 1)))
        weights = np.exp(degrees * math.log(self.c) - self.c - log_factorials)
        weights = weights[: np.flatnonzero(weights > 1e-16)[-1] + 1]
        return weights / weights.sum()


@dataclass(frozen=True)
class Regular(_RandomGraph):
    """Every vertex has degree c."""

    c: int = 3
    n: int = 10_000

    def __post_init__(self) -> None:
        object.__setattr__(self, "c", whole("c (the degree of a regular graph)", self.c, 0, MAX_DEGREE))
        object.__setattr__(self, "n", whole("graph.n", self.n, 1, MAX_SIZE))

    @property
    def mean_degree(self) -> float:
        return float(self.c)

    def degree_distribution(self) -> Floats:
        """The probability of each degree from 0 up."""
        return np.bincount([self.c]).astype(np.float64)


@dataclass(frozen=True)
class Degrees(_RandomGraph):
    """Each of `degrees` occurs in proportion to its weight (equal by default); edges are otherwise random.

    In a drawn graph, the number of vertices of each degree is n × its share, rounded, whatever the seed.
    """

    degrees: Sequence[int]
    weights: Sequence[float] | None = None
    n: int = 10_000

    def __post_init__(self) -> None:
        degrees = tuple(
            whole("graph.degrees", k, 0, MAX_DEGREE) for k in numbers("graph.degrees", self.degrees)
        )
        weights = probabilities(
            "graph.weights", [1.0] * len(degrees) if self.weights is None else self.weights
        )
        same_length("graph.degrees", degrees, "graph.weights", weights)
        object.__setattr__(self, "degrees", degrees)
        object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "n", whole("graph.n", self.n, 1, MAX_SIZE))

    @property
    def mean_degree(self) -> float:
        return float(np.dot(self.degrees, np.asarray(self.weights)))

    def degree_distribution(self) -> Floats:
        """The probability of each degree from 0 up."""
        return np.trim_zeros(np.bincount(self.degrees, np.asarray(self.weights)).astype(np.float64), "b")


Ensemble = ErdosRenyi | Regular | Degrees
