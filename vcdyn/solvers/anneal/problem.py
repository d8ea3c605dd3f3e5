"""Any model on a graph, as one quadratic energy in whole numbers: see `Links`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.bonds import lattice_unit
from vcdyn.errors import InputError
from vcdyn.graphs.covers import complete_cover
from vcdyn.graphs.edges import MAX_SIZE
from vcdyn.graphs.graph import Graph
from vcdyn.jit import kernel
from vcdyn.models.base import SPIN, Model
from vcdyn.solvers.anneal.kernels import LARGEST_FIELD, Indices, Links
from vcdyn.solvers.anneal.vectors import BYTES

_LEAST_STEPS = 2**10  # 32 bits are enough if nine numbers in ten keep so many steps
_SAMPLE = 100


@dataclass(frozen=True)
class Problem:
    """What the chains of one solve share."""

    model: Model
    graph: Graph
    seed: int
    links: Links
    slope: float
    """The change of the objective for each unit of energy."""
    rounding: float
    """How far rounding can have moved the cost of one flip, in that unit. It is 0 on a lattice."""
    symmetric: bool
    """Whether flipping all spins leaves the energy as it is."""

    @classmethod
    def of(cls, model: Model, graph: Graph, seed: int) -> "Problem":
        if len(graph.edges) > MAX_SIZE:
            raise InputError(f"solver=anneal takes at most {MAX_SIZE:,} edges: use a smaller graph.")
        own, pairs = _cover_terms(model, graph) if model.covers else _spin_terms(model, graph, seed)
        total, sizes = _row_sums(graph, pairs), _row_sums(graph, np.abs(pairs))
        held = model.held(graph)
        own[held] = sizes[held] + np.abs(own[held])  # more than the neighbours can overcome
        middles = np.abs(own + total / 2)  # the middle of each field's range, in size
        largest = float((middles + sizes / 2).max())  # of any field in any state
        symmetric = bool(middles.max() <= 1e-12 * largest)
        unit, on_lattice = _unit(own, pairs, largest)
        kinds = (np.int8, np.int16, np.int32, np.int64)
        kind = next(kind for kind in kinds if largest / unit < LARGEST_FIELD * np.iinfo(kind).max)
        # A weight may wrap around in this type, which does no harm to the fields, since they fit.
        whole: list[Any] = [np.rint(terms / unit).astype(np.int64).astype(kind) for terms in (own, pairs)]
        links = _links(graph, *whole)
        rounding = 0 if on_lattice else np.diff(links.offsets).max() + 1 + 1e-14 * largest / unit
        return cls(model, graph, seed, links, unit * model.objective_slope, float(rounding), symmetric)

    def flip_costs(self, up: Bools) -> Ints:
        """What flipping each spin alone would add to the energy."""
        costs = np.empty(len(up), np.int64)
        _fill_costs(self.links, up, costs)
        return costs

    def merge(self, up: Bools, other: Bools) -> int:
        """Improve `up` with parts of `other`, and return the change of its energy.

        The vertices at which two states differ fall into connected clusters. No edge joins two clusters, so
        each can be taken from whichever state is better there. The result is at least as good as both.
        """
        cluster = np.empty(len(up), np.uint32)
        change = _merge(self.links, up, up != other, cluster)
        return change + (_merge(self.links, up, up == other, cluster) if self.symmetric else 0)

    def finished(self, up: Bools) -> Bools:
        """A copy that the model allows, and that is no worse. A cover is verified against the graph."""
        state = up.copy()
        state[self.model.held(self.graph)] = True
        if not self.model.covers:
            return state
        costs, edges = self.model.costs(self.graph), self.graph.edges
        low, high = edges[~np.logical_or(*state.take(edges).T)].T
        state[np.where(costs[low] <= costs[high], low, high)] = True
        return complete_cover(self.graph, state, costs)

    def objective(self, up: Bools) -> float:
        """From the input's own numbers, not from the rounded ones."""
        return self.model.objective(self.graph, up, self.seed)


def _cover_terms(model: Model, graph: Graph) -> tuple[Floats, Floats]:
    """The weight of the covered vertices, plus min(w_i, w_j) for each edge that is left uncovered.

    That is just what covering the edge afterwards can cost, so the lowest energy is the lightest cover's.
    """
    costs = model.costs(graph)
    return -costs, np.minimum(*costs.take(graph.edges).T)


def _spin_terms(model: Model, graph: Graph, seed: int) -> tuple[Floats, Floats]:
    """The energy H of `Model.objective`, with σ_i = 1 - 2 d_i."""
    couplings, fields = model.couplings(graph, seed), model.fields(graph)
    if model.influence == SPIN:
        return 2 * (fields + _row_sums(graph, couplings)), -4 * couplings
    return 2 * fields, 2 * couplings


def _row_sums(graph: Graph, values: Floats) -> Floats:
    """For each vertex, the sum of the values of its edges."""
    sums = np.zeros(graph.n)
    _add_at_ends(graph.edges, np.require(values, np.float64, ["C", "W"]), sums)
    return sums


@kernel()
def _add_at_ends(edges: Ints, values: Floats, sums: Floats) -> None:
    for row in range(len(edges)):
        sums[edges[row, 0]] += values[row]
        sums[edges[row, 1]] += values[row]


def _links(graph: Graph, own: Ints, pairs: Ints) -> Links:
    """Lay the terms out. The bit matrix pays if a row has far fewer vectors than a vertex has edges."""
    offsets, neighbours, edge = graph.adjacency
    indices = neighbours.astype(np.uint16) if graph.n <= 2**16 else neighbours.view(np.uint32)
    common = int(pairs[0]) if len(pairs) and pairs.min() == pairs.max() else 0
    lanes = BYTES // own.itemsize
    vectors = -(-graph.n // lanes)
    near, (low, high) = np.zeros(graph.n, np.bool_), graph.edges.T
    near[low[(low ^ high) < lanes]] = True
    matrix = np.empty((0, 0), np.uint8)
    if common and 2 * vectors <= graph.mean_degree:
        matrix = np.zeros((graph.n, vectors * lanes // 8), np.uint8)
        _set_bits(graph.edges, matrix)
    return Links(offsets.astype(np.uint32), indices, pairs.take(edge), own, near, common, matrix.ravel())


@kernel()
def _set_bits(edges: Ints, matrix: NDArray[np.uint8]) -> None:
    for row in range(len(edges)):
        low, high = edges[row, 0], edges[row, 1]
        matrix[low, high >> 3] |= 1 << (high & 7)
        matrix[high, low >> 3] |= 1 << (low & 7)


def _unit(own: Floats, pairs: Floats, largest: float) -> tuple[float, bool]:
    """The unit of energy, and whether all terms are whole multiples of it.

    A common lattice gives the narrowest numbers, and so the most lanes. Otherwise the unit is a power of two,
    which leaves whole numbers exact if they fit in 32 or 64 bits.
    """

    def divides(unit: float) -> bool:
        return all(
            np.abs(terms / unit - np.rint(terms / unit)).max(initial=0) < 1e-10 for terms in (own, pairs)
        )

    sample = np.concatenate([terms[:: len(terms) // _SAMPLE + 1] for terms in (own, pairs)])
    sample = sample[np.abs(sample) > 1e-13 * largest]  # the rest are zeros, perhaps spoilt by rounding
    unit = lattice_unit(sample, 2**15) if len(sample) else largest or 1.0
    if unit and largest / unit < 2**30 and divides(unit):
        return unit, True
    sizes = np.abs(np.concatenate([own, pairs]))
    sizes = sizes[sizes > 0]
    unit = 2.0 ** max(math.frexp(largest)[1] - 30, -1074)
    if not divides(unit) and np.quantile(sizes, 0.1) < _LEAST_STEPS * unit:
        unit = 2.0 ** max(math.frexp(sizes.sum())[1] - 61, -1074)
    return unit, False


@kernel()
def _fill_costs(links: Links, up: Bools, costs: Ints) -> None:
    offsets, neighbours, weights, own = links[:4]
    for vertex in range(len(own)):
        field = np.int64(own[vertex])
        for entry in range(offsets[vertex], offsets[vertex + 1]):
            field += weights[entry] * (not up[neighbours[entry]])
        costs[vertex] = own.dtype.type(field) * (1 if up[vertex] else -1)


@kernel()
def _merge(links: Links, up: Bools, differs: Bools, cluster: Indices) -> int:
    """Flip each cluster of `differs` as it is found, and flip it back if that raised the energy."""
    offsets, neighbours, weights, own = links[:4]
    total = 0
    for root in range(len(up)):
        if not differs[root]:
            continue
        cluster[0], differs[root] = root, False
        done, size, change = 0, 1, 0
        while done < size:
            vertex = cluster[done]
            field = np.int64(own[vertex])
            for entry in range(offsets[vertex], offsets[vertex + 1]):
                other = neighbours[entry]
                field += weights[entry] * (not up[other])
                if differs[other]:
                    cluster[size], differs[other] = other, False
                    size += 1
            change += own.dtype.type(field) * (1 if up[vertex] else -1)
            up[vertex] = not up[vertex]
            done += 1
        if change > 0:
            for index in range(size):
                up[cluster[index]] = not up[cluster[index]]
        total += min(change, 0)
    return total
