"""The program that `Prover` starts: it solves the components of a graph with HiGHS, smallest first.

It reads one pickled task from its input and writes pickled answers (component, bound, cover or None).
It imports nothing of vcdyn, so that it starts without numba.
"""

import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

Array = NDArray[Any]
Answer = tuple[int, float, Array | None]

_MAX_ENTRIES = 1_000_000  # HiGHS gets nowhere on a larger component, and takes gigabytes
_LEAST_SHARE = 1.0  # seconds
_SMALL = 100  # vertices; HiGHS soon finishes a smaller component
_ROUNDING = 1e-7  # of the total weight: above HiGHS's tolerances
_HEAVIEST = 2.0**20  # unequal weights are scaled to this, since those tolerances are absolute


def answers(task: dict[str, Any]) -> Iterator[Answer]:
    """Bounds from a matching first, which are quick; then HiGHS, twice if its share of time was too short."""
    component, members, offsets = task["component"], task["members"], task["offsets"]
    cliques = csr_array((np.ones(len(members)), members, offsets), shape=(len(offsets) - 1, len(component)))
    owner = component[members[offsets[:-1]]]
    by_component = np.argsort(component, kind="stable")
    cliques, all_costs = (
        cliques[np.argsort(owner, kind="stable")][:, by_component],
        task["costs"][by_component],
    )
    row_ends, column_ends = np.cumsum([0, *np.bincount(owner)]), np.cumsum([0, *np.bincount(component)])
    bounds = _matching_bounds(task["edges"], component) * np.minimum.reduceat(all_costs, column_ends[:-1])
    pending = sorted(task["open"].tolist(), key=lambda index: column_ends[index + 1] - column_ends[index])
    yield from ((index, float(bounds[index]), None) for index in pending)

    known: dict[bytes, tuple[float, Array | None]] = {}  # small components often repeat
    for first_pass in (True, False):
        unsolved = []
        for place, index in enumerate(pending):
            part = cliques[row_ends[index] : row_ends[index + 1], column_ends[index] : column_ends[index + 1]]
            left = task["deadline"] - time.time()
            if left <= 0 or part.nnz > _MAX_ENTRIES:
                continue
            costs = all_costs[column_ends[index] : column_ends[index + 1]]
            key = part.indptr.tobytes() + part.indices.tobytes() + costs.tobytes()
            share = min(left, max(_LEAST_SHARE, left / (len(pending) - place)))
            if first_pass and part.shape[1] > _SMALL and (part.nnz > 2 * part.shape[0] or np.ptp(costs)):
                yield index, _relaxed_bound(part, costs, share / 4), None
                share = max(0.0, min(share, task["deadline"] - time.time()))
            bound, cover = known.get(key) or _solve(part, costs, share)
            if cover is not None and costs @ cover <= bound:
                known[key] = bound, cover
            else:
                unsolved.append(index)
            yield index, bound, cover
        pending = unsolved


def _matching_bounds(edges: Array, component: Array) -> Array:
    """The bound of the linear relaxation: half the largest matching of the graph's bipartite double."""
    n = len(component)
    double = csr_array((np.ones(edges.size, np.int8), (edges.ravel(), edges[:, ::-1].ravel())), shape=(n, n))
    matched = maximum_bipartite_matching(double, perm_type="column") >= 0
    return np.ceil(np.bincount(component, matched) / 2)


def _relaxed_bound(cliques: csr_array, costs: Array, seconds: float) -> float:
    """The bound from fractional vertices. `milp` would report it only when its time is up."""
    limits, unit = np.ones(cliques.shape[0]), _unit(costs)
    result = linprog(-costs / unit, cliques, limits, method="highs-ipm", options={"time_limit": seconds})
    return _bound(costs, -result.fun * unit) if result.status == 0 else 0


def _solve(cliques: csr_array, costs: Array, seconds: float) -> tuple[float, Array | None]:
    """Leave as much weight uncovered as possible, with at most one vertex in each clique."""
    unit = _unit(costs)
    result = milp(
        -costs / unit,
        constraints=LinearConstraint(cliques, ub=1),
        integrality=np.ones(len(costs)),
        bounds=Bounds(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    dual = result.mip_dual_bound if result.status in (0, 1) else None
    bound = _bound(costs, -dual * unit) if dual is not None and math.isfinite(dual) else 0
    if result.x is None or (cliques @ (result.x > 0.5) > 1).any():
        return bound, None
    cover = result.x <= 0.5
    return float(costs @ cover) if result.status == 0 else bound, cover


def _unit(costs: Array) -> float:
    """Small whole numbers stay as they are, since HiGHS makes use of them."""
    return 1.0 if (costs % 1 == 0).all() and costs.max() <= _HEAVIEST else costs.max() / _HEAVIEST


def _bound(costs: Array, uncovered: float) -> float:
    """The least weight of a cover, if at most `uncovered` can be left out."""
    bound = float(costs.sum() * (1 - _ROUNDING) - uncovered - 1e-3 * _unit(costs))
    return math.ceil(bound) if (costs % 1 == 0).all() else bound


def _exit_with_parent() -> None:
    os.read(0, 1)  # returns when the parent ends, however it does
    os._exit(0)


def main() -> None:
    """Answer the task on standard input."""
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)  # HiGHS may print
        task = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_exit_with_parent, daemon=True).start()
        for answer in answers(task):
            pickle.dump(answer, output)
            output.flush()


if __name__ == "__main__":
    main()
