"""Order points so that successive ones are alike. Evenly spaced picks then sample them evenly."""

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.jit import kernel
from vcdyn.solvers.closure.stars import in_place


@in_place
def _project(
    points: Floats, weights: Floats, members: Ints, moments: Floats, keys: Floats
) -> tuple[float, float]:
    """Project the members onto their direction of greatest spread. Return their weight and sum of squares.

    A few steps of power iteration from a fixed vector make the direction, with its sign, a continuous
    function of the points, so the order changes little when they move a little.
    """
    mean, axis, following = moments[4], moments[5], moments[6]
    for a in range(4):
        for b in range(5):
            moments[b, a] = 0.0
    total, origin = 0.0, points[members[0]]
    for member in members:
        total += weights[member]
        for a in range(4):
            offset = weights[member] * (points[member, a] - origin[a])
            mean[a] += offset
            for b in range(4):
                moments[a, b] += offset * (points[member, b] - origin[b])
    axis[0], axis[1], axis[2], axis[3] = 0.2, 1.0, -0.7, 0.4
    for _ in range(3):
        largest = 1e-300
        for a in range(4):
            following[a] = 0.0
            for b in range(4):
                following[a] += (moments[a, b] - mean[a] * mean[b] / total) * axis[b]
            largest = max(largest, abs(following[a]))
        for a in range(4):
            axis[a] = following[a] / largest
    for member in members:
        keys[member] = 0.0
        for a in range(4):
            keys[member] += axis[a] * points[member, a]
    squares = 0.0
    for a in range(4):
        squares += moments[a, a] - mean[a] ** 2 / total
    return total, squares


@in_place
def _split(keys: Floats, weights: Floats, members: Ints, wanted: float) -> int:
    """Move the members with the lowest keys, up to weight `wanted`, to the front, and count them."""
    low, high = 0, len(members)
    while high - low > 1:
        pivot = keys[members[(low + high - 1) // 2]]
        left, right = low - 1, high
        while True:
            left += 1
            while keys[members[left]] < pivot:
                left += 1
            right -= 1
            while keys[members[right]] > pivot:
                right -= 1
            if left >= right:
                break
            members[left], members[right] = members[right], members[left]
        weight = 0.0
        for i in range(low, right + 1):
            weight += weights[members[i]]
        if weight <= wanted:
            low, wanted = right + 1, wanted - weight
        else:
            high = right + 1
    count = low + 1 if wanted > weights[members[low]] / 2 else low
    return min(max(count, 1), len(members) - 1)


def order_points(
    points: Floats, weights: Floats, order: Ints, fewest: int, finest: float, starts: Ints
) -> None:
    """Rearrange `order`, a list of rows of `points` (4 columns), by halving their weight again and again.

    Halving stops at a run of at most `fewest` points, or with at most the share `finest` of the variance.
    `starts` is set to 1 where a run starts, and 0 elsewhere.
    """
    keys, moments = np.empty(len(points)), np.empty((7, 4))
    stops = np.empty(len(order) + 1, np.int64)
    _halve(points, weights, order, fewest, finest, starts, keys, moments, stops)


@kernel(_nrt=False)
def _halve(
    points: Floats,
    weights: Floats,
    order: Ints,
    fewest: int,
    finest: float,
    starts: Ints,
    keys: Floats,
    moments: Floats,
    stops: Ints,
) -> None:
    low, depth, enough = 0, 0, 0.0
    stops[0] = len(order)
    while depth >= 0:
        members = order[low : stops[depth]]
        total, squares = _project(points, weights, members, moments, keys)
        if len(members) == len(order):
            enough = finest * squares
        if len(members) <= fewest or not squares > enough:
            for i in range(len(members)):
                starts[low + i] = i == 0
            low, depth = stops[depth], depth - 1
        else:
            depth += 1
            stops[depth] = low + _split(keys, weights, members, total / 2)
