"""Anderson mixing, which speeds up an iteration x → F(x) of positive numbers.

With the residual r = log F(x) - log x, and the changes Δr_j and Δlog F_j over earlier iterations (*secants*),
the next point is log x = log F - Σ_j γ_j Δlog F_j, where γ minimises |r - Σ_j γ_j Δr_j|. Successive time
steps have nearly the same Jacobian, so the secants are kept from one solve to the next.
"""

from typing import NamedTuple

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.jit import kernel

DEPTH = 12
_RIDGE = 1e-4
# Directions in which the residual responds more weakly than this are followed only in part. On a regular
# graph the gauge (see `population`) has no response at all, and rounding would send the solver far along it.
_SOFTEST = 0.02

_vector = kernel(_nrt=False, fastmath={"contract", "reassoc", "nsz"})


class Memory(NamedTuple):
    """Secants from earlier iterations, each scaled to a residual change of length one."""

    residual_changes: Floats
    image_changes: Floats
    overlaps: Floats
    last: Floats  # rows: the last weighted residual, the last image F(x), and the last change of the residual
    stored: Ints  # one number: how many secants have been stored
    scratch: Floats
    work: Floats  # rows: room for the caller's image and weights


def new_memory(size: int) -> Memory:
    """An empty memory for vectors of `size` numbers."""
    return Memory(
        np.zeros((DEPTH, size)),
        np.zeros((DEPTH, size)),
        np.zeros((DEPTH, DEPTH)),
        np.zeros((3, size)),
        np.zeros(1, np.int64),
        np.zeros((DEPTH + 1, DEPTH)),
        np.zeros((2, size)),
    )


@_vector
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@_vector
def _least_squares(memory: Memory, used: int, residual: Floats) -> None:
    """Leave the combination of secants nearest to `residual` in the last row of the scratch array."""
    matrix, solution = memory.scratch, memory.scratch[-1]
    for i in range(used):
        for j in range(used):
            matrix[i, j] = memory.overlaps[i, j]
        solution[i] = _dot(memory.residual_changes[i], residual)
    for i in range(used):
        for j in range(i + 1, used):
            factor = matrix[j, i] / matrix[i, i]
            solution[j] -= factor * solution[i]
            for k in range(i, used):
                matrix[j, k] -= factor * matrix[i, k]
    for i in range(used - 1, -1, -1):
        for j in range(i + 1, used):
            solution[i] -= matrix[i, j] * solution[j]
        solution[i] /= matrix[i, i]


@_vector
def record(memory: Memory, point: Floats, image: Floats, weights: Floats, continued: bool) -> float:
    """Note that the map takes `point` to `image`, and return Σ weights² × |log(image / point)|.

    If the iteration `continued` from the last call, with the same map, the pair gives a new secant.
    """
    depth = len(memory.overlaps)
    place = memory.stored[0] % depth
    residual, last_image, change = memory.last[0], memory.last[1], memory.last[2]
    for i in range(len(point)):
        new = weights[i] * np.log(image[i] / point[i])
        change[i], residual[i] = new - residual[i], new
    length = np.sqrt(_dot(change, change))
    if continued and length > 1e-11:
        reach = 0.0
        residual_change, image_change = memory.residual_changes[place], memory.image_changes[place]
        for i in range(len(point)):
            residual_change[i] = change[i] / length
            image_change[i] = np.log(image[i] / last_image[i]) / length
            reach += (weights[i] * image_change[i]) ** 2
        memory.stored[0] += 1
        for other in range(min(memory.stored[0], depth)):
            overlap = _dot(memory.residual_changes[other], residual_change)
            memory.overlaps[place, other] = memory.overlaps[other, place] = overlap
        memory.overlaps[place, place] += _RIDGE + _SOFTEST**2 * reach
    for i in range(len(point)):
        last_image[i] = image[i]
    mismatch = 0.0
    for i in range(len(point)):
        mismatch += weights[i] * abs(residual[i])
    return mismatch


@_vector
def propose(memory: Memory, point: Floats) -> None:
    """Write the next point to try. No entry is moved from the last image by more than a factor e²."""
    used = min(memory.stored[0], len(memory.overlaps))
    _least_squares(memory, used, memory.last[0])
    shares = memory.scratch[-1]
    for i in range(len(point)):
        point[i] = 0.0
    for secant in range(used):
        change, share = memory.image_changes[secant], shares[secant]
        for i in range(len(point)):
            point[i] -= share * change[i]
    image = memory.last[1]
    for i in range(len(point)):
        point[i] = image[i] * np.exp(min(max(point[i], -2.0), 2.0))
