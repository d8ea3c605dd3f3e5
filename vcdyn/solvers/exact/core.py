"""The *core* is the graph that the reductions leave. This finds a cover and a bound for each component."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.graphs.graph import Graph
from vcdyn.solvers.exact.cliques import cover_edges, mark_disjoint_cliques
from vcdyn.solvers.exact.prover import Prover
from vcdyn.solvers.exact.reductions import costs_of
from vcdyn.solvers.exact.search import anneal, explore

_FIRST_SWEEPS, _MAX_SWEEPS = 64, 2**22
_PAUSE = 0.05  # seconds
ROUNDING = 1e-12
"""Two sums of weights that differ by this share count as equal."""


class Core:
    """A graph with sorted edges and no isolated vertex. `cover` and `bounds` are valid at every moment."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.costs = graph, costs_of(graph)
        self.component, self.cover = explore(graph)
        self.sizes = np.bincount(self.component)
        self.bounds = np.zeros(len(self.sizes))
        self.failure: str | None = None
        self._by_component = np.argsort(self.component, kind="stable")
        self._ends = np.cumsum(self.sizes)

    @property
    def unsolved(self) -> Ints:
        """The components whose cover is larger than their bound."""
        return np.flatnonzero(self._weigh(self.cover) > self.bounds * (1 + ROUNDING))

    def solve(self, time_left: Callable[[], float]) -> None:
        """Improve covers and bounds until they meet or time is up. HiGHS and annealing run side by side."""
        cliques = cover_edges(self.graph, lambda: time_left() > 0)
        self.bounds = np.maximum(self.bounds, self._weigh(mark_disjoint_cliques(cliques, self.costs)))
        for cover in anneal(self.graph, _FIRST_SWEEPS):
            self._keep_if_smaller(cover)
            if time_left() <= 0:
                return
        if not len(self.unsolved):
            return

        seconds = time_left()
        task = {
            **cliques._asdict(),
            "edges": self.graph.edges,
            "costs": self.costs,
            "component": self.component,
            "open": self.unsolved,
            "deadline": time.time() + max(0.9 * seconds, seconds - 3),  # HiGHS is slow to stop
        }
        covers = self._search(time_left)
        with Prover(task) as prover:
            while len(self.unsolved) and time_left() > 0:
                found = next(covers, None)
                if found is not None:
                    self._keep_if_smaller(found)
                elif prover.finished:
                    break
                for answer in prover.answers(wait=_PAUSE if found is None else 0):
                    self._take_answer(*answer)
            self.failure = prover.failure

    def _search(self, time_left: Callable[[], float]) -> Iterator[Bools]:
        """Ever slower anneals, the last of them fitted to the time that is left."""
        sweeps = 4 * _FIRST_SWEEPS
        while sweeps > _FIRST_SWEEPS:
            started = time.perf_counter()
            yield from anneal(self.graph, sweeps)
            if sweeps >= _MAX_SWEEPS:
                return
            affordable = 0.8 * sweeps * time_left() / (time.perf_counter() - started)
            sweeps = 4 * sweeps if affordable > 16 * sweeps else int(affordable)

    def _weigh(self, marked: Bools) -> Floats:
        return np.bincount(self.component[marked], self.costs[marked], len(self.sizes)).astype(np.float64)

    def _keep_if_smaller(self, cover: Bools) -> None:
        better = self._weigh(cover) < self._weigh(self.cover)
        if better.any():
            self.cover = np.where(better[self.component], cover, self.cover)

    def _take_answer(self, index: int, bound: float, cover: Bools | None) -> None:
        vertices = self._by_component[self._ends[index] - self.sizes[index] : self._ends[index]]
        if cover is not None and self.costs[vertices] @ cover <= self.costs[vertices] @ self.cover[vertices]:
            self.cover[vertices] = cover
        self.bounds[index] = max(self.bounds[index], bound)
