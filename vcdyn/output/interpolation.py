"""Curves between the rows of a trajectory, so that a transient is drawn without corners.

Every spin is updated at rate 1, so after a change of temperature an average relaxes mostly as e^-t, e^-2t
and e^-3t, on top of a slow drift. Between two rows the curve is the sum of 1, t and those three that passes
through the five nearest rows of the same stage. Once the transient is over, it is a polynomial instead.
"""

from itertools import pairwise

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.result import Result

_POINTS_PER_ROW = 10
_TRANSIENT = 4.0  # units of time after the start of a stage
_MOST_ROWS = 1000  # more lie closer than the eye can tell
_SHORTEST_STEP = 0.05  # closer rows need no curve, and would magnify noise in one


def stage_ends(result: Result) -> Ints:
    """The rows at which the trajectory starts, the temperature may jump, and the trajectory ends."""
    trajectory = result.trajectory or {}
    t, temperatures = trajectory["t"], trajectory["T"]
    # A row holds the temperature that led up to it, so a stage ends at the last row of its temperature.
    changes = temperatures[1:] != temperatures[:-1]
    in_steps = changes[:1].sum() == 0
    ends = [0, len(t) - 1, *(np.flatnonzero(changes) if in_steps else ())]
    if result.fields:
        ends += [*np.flatnonzero(np.isin(t, result.fields["t"]))]
    return np.unique(ends)


def smooth(result: Result, column: str) -> tuple[Floats, Floats]:
    """Times and values of a column of the trajectory. They include every row, unchanged."""
    trajectory = result.trajectory or {}
    t, values = trajectory["t"], trajectory[column]
    if not 1 < len(t) <= _MOST_ROWS or not np.isfinite(values).all():
        return t, values
    ends = stage_ends(result)
    pieces = [(t[:1], values[:1])]
    for first, last in pairwise(ends):
        stage = slice(first, last + 1)
        pieces += [_between(t[stage], values[stage], row) for row in range(last - first)]
    times, curve = map(np.concatenate, zip(*pieces, strict=True))
    return times, np.maximum(curve, 0) if values.min() >= 0 else curve


def _between(t: Floats, values: Floats, row: int) -> tuple[Floats, Floats]:
    """The curve after `row` of a stage, up to and including the next row."""
    if t[row + 1] - t[row] < _SHORTEST_STEP:
        return t[row + 1 : row + 2], values[row + 1 : row + 2]
    near = np.arange(len(t))[max(min(row - 1, len(t) - 5), 0) :][:5]
    inward = np.where(near <= row, near + 1, near - 1)
    near = near[np.abs(t[near] - t[inward]) >= _SHORTEST_STEP]
    times = np.linspace(t[row], t[row + 1], _POINTS_PER_ROW + 1)

    def modes(at: Floats) -> Floats:
        since = at - t[near[0]]
        if t[row] - t[0] >= _TRANSIENT:
            return np.vander(since, len(near))
        decay = np.exp(-since)
        return np.stack([np.ones(len(at)), decay, decay**2, since, decay**3][: len(near)], axis=1)

    curve = modes(times) @ np.linalg.solve(modes(t[near]), values[near])
    # Where the rows only rise or only fall, so does the curve. At a turn it may overshoot them a little.
    steps = np.diff(values[max(row - 1, 0) : row + 3])
    rising, falling = (steps >= 0).all(), (steps <= 0).all()
    room = 0 if rising or falling else np.abs(steps).max() / 4
    curve = np.clip(curve, values[row : row + 2].min() - room, values[row : row + 2].max() + room)
    if rising or falling:
        curve = (np.maximum if rising else np.minimum).accumulate(curve)
    return times[1:], np.append(curve[1:-1], values[row + 1])
