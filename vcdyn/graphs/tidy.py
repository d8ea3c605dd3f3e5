"""From pairs of vertices as people list them to a simple graph, with a note on each change."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcdyn.arrays import Floats, Ints
from vcdyn.bonds import MAX_COUPLING
from vcdyn.graphs.edges import edge_keys

GraphArguments = tuple[int, Ints, Floats | None, NDArray[Any] | None, Ints, tuple[str, ...], str | None]
"""What `Graph(*arguments)` takes: n, edges, weights, labels, loops, notes and weights_fault."""


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """`count` with its noun, as in "1 edge" and "1,200 edges"."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def tidy(
    n: int,
    pairs: Ints,
    weights: Floats | None = None,
    labels: NDArray[Any] | None = None,
    notes: Sequence[str] = (),
    weights_fault: str | None = None,
    *,
    mirrored: bool = False,
) -> GraphArguments:
    """Merge repeated edges, set self-loops aside and sort the rest. `pairs` are from 0 to n - 1.

    Weights that give some edge no single, finite value are dropped, and `Graph.weights_fault` says why.
    `mirrored` input, such as a matrix, is expected to hold every edge twice.
    """
    notes = list(notes)
    weights = None if weights_fault else weights
    is_loop = pairs[:, 0] == pairs[:, 1]
    loops = np.unique(pairs[is_loop, 0])
    if len(loops):
        notes.append(
            f"Left {counted(len(loops), 'self-loop')} out of the edge count. "
            "A vertex with a self-loop is in every cover; the Ising model ignores the loop."
        )
        pairs = pairs[~is_loop]
        weights = None if weights is None else weights[~is_loop]

    keys = edge_keys(np.minimum(*pairs.T), np.maximum(*pairs.T))
    if weights is not None:
        weights = weights[np.argsort(keys)]
    keys.sort()
    first = np.ones(len(keys), np.bool_)
    first[1:] = keys[1:] != keys[:-1]
    repeats = len(keys) - int(first.sum())
    if repeats and not (mirrored and 2 * repeats == len(keys)):
        notes.append(f"Merged {counted(repeats, 'repeated edge')} (listed again, in either direction).")

    if weights is not None:
        weights_fault = _weights_fault(keys, weights, labels)
        weights = None if weights_fault else weights[first]
    if weights_fault:
        notes.append(f"Ignored the weights: {weights_fault}.")
    elif weights is not None:
        notes.append("The edge weights are the Ising model's bonds; vertex cover ignores them.")

    keys = keys[first]
    edges = np.empty((len(keys), 2), np.int32)
    edges[:, 0], edges[:, 1] = keys >> 32, keys & 0xFFFFFFFF
    return n, edges, weights, labels, loops, tuple(notes), weights_fault


def _weights_fault(keys: Ints, weights: Floats, labels: NDArray[Any] | None) -> str | None:
    def edge(index: int) -> str:
        low, high = divmod(int(keys[index]), 2**32)
        return f"the edge ({low}, {high})" if labels is None else f"the edge ({labels[low]}, {labels[high]})"

    unusable = ~(np.abs(weights) <= MAX_COUPLING)
    if unusable.any():
        index = int(unusable.argmax())
        if np.isnan(weights[index]):
            return f"{edge(index)} has no number as its weight"
        return f"{edge(index)} has the weight {weights[index]:g}, beyond the limit of {MAX_COUPLING:g}"
    differs = (keys[1:] == keys[:-1]) & (weights[1:] != weights[:-1])
    if differs.any():
        index = int(differs.argmax())
        low, high = sorted(weights[index : index + 2].tolist())
        return f"{edge(index)} is listed with different weights, {low} and {high}"
    return None
