"""The Glauber rule: an update leaves the spin up if u < (1 + tanh(h/T)) / 2, with u uniform in [0, 1).

The kernels first draw only u's leading bits, its *cell*, and compare them with tabulated bounds on that
chance. This nearly always decides. Where it does not, `ends_up` draws 53 more bits and computes the chance
from the true field and the update's own temperature. So the tables save time, and approximate nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vcdyn.arrays import Floats
from vcdyn.rules import TIE_TOLERANCE, lattice_fields
from vcdyn.solvers.mc.intrinsics import inlined
from vcdyn.solvers.mc.randomness import Words, next_uniform

Cells = NDArray[np.int32]

CELLS = 2**16
_BEYOND = 1e200  # more than any total
DRIFT = 1e-9  # far more than the relative rounding error of a running total, or than TIE_TOLERANCE
_BAND = 1.01  # bounds made at one temperature are made to hold until it has changed by this factor


class FieldTable(NamedTuple):
    """The fields h = θ + unit × total (see `packed_graph`), grouped into *levels* for tabulating chances.

    A total's level is (total - lowest) / spacing, rounded, and clipped to the levels that there are.
    """

    theta: float
    unit: float
    on_lattice: bool
    """Whether totals are whole numbers, which rounding cannot spoil."""
    lowest: float
    spacing: float
    least: Floats
    """The lowest field of each level; `most` is the highest."""
    most: Floats

    @classmethod
    def of(
        cls, theta: float, unit: float, on_lattice: bool, totals: Floats, largest_total: float
    ) -> "FieldTable":
        """Levels at the evenly spaced `totals`. The outermost take in all beyond them."""
        spacing = float(totals[1] - totals[0])
        doubt = DRIFT * (largest_total + (0 if on_lattice else abs(theta)))
        width = 0 if on_lattice and spacing == 1 else spacing / 2 + doubt
        ranges = np.stack([totals - width, totals + width])
        ranges[1, -1] = _BEYOND
        if totals[0] < 0:
            ranges[0, 0] = -_BEYOND
        fields = lattice_fields(ranges, unit, theta)
        return cls(theta, unit, on_lattice, float(totals[0]), spacing, fields.min(axis=0), fields.max(axis=0))


class Ramp(NamedTuple):
    """A stage's temperatures, with time counted in updates."""

    start: float
    stop: float
    begins: float
    lasts: float
    geometric: bool


@inlined
def temperature_at(ramp: Ramp, update: int) -> float:
    """`Stage.temperature` for an update. Update k, counted from 0, takes place at time (k + 1/2) / N."""
    if ramp.start == ramp.stop:
        return ramp.start
    share = min(max((update + 0.5 - ramp.begins) / ramp.lasts, 0.0), 1.0)
    if ramp.geometric:
        return math.exp((1 - share) * math.log(ramp.start) + share * math.log(ramp.stop))
    return (1 - share) * ramp.start + share * ramp.stop


@inlined
def _up_chance(field: float, temperature: float) -> float:
    """`rules.up_probability`, for the kernels."""
    return 0.5 if field == 0 else 1 / (1 + math.exp(-2 * (field / temperature)))


@inlined
def fill_bounds(
    table: FieldTable, largest_total: float, first: float, last: float, bounds: Cells
) -> tuple[float, float]:
    """Bound each level's chance to flip, at temperatures from `first` to a little beyond `last`.

    With e = 2 × level + down, the spin surely stays if its cell is above `bounds[2e]`, and surely flips if it
    is below `bounds[2e] - bounds[2e + 1]`. In between, the update is *open*. Return the lowest and highest
    temperature at which these bounds hold.
    """
    cold = last / _BAND if last < first else first
    hot = last * _BAND if last > first else first
    for level in range(len(table.least)):
        if table.lowest + table.spacing * (level - 1) > largest_total:
            break
        least, most = table.least[level], table.most[level]
        low = min(int(CELLS * _up_chance(least, cold if least < 0 else hot)), CELLS - 1)
        high = min(int(CELLS * _up_chance(most, hot if most < 0 else cold)), CELLS - 1)
        bounds[4 * level], bounds[4 * level + 2] = CELLS - 1 - low, high
        bounds[4 * level + 1] = bounds[4 * level + 3] = high - low
    return cold, hot


@inlined
def exact_field(table: FieldTable, total: float, strength: float) -> float:
    """h, exactly zero where its terms cancel but for rounding. `strength` is Σ|J|, or 0 on a lattice."""
    field = table.theta + table.unit * total
    return 0.0 if abs(field) <= TIE_TOLERANCE * (abs(table.theta) + strength) else field


@inlined
def ends_up(field: float, temperature: float, cell: int, cells: int, bank: Words) -> bool:
    """Whether u < (1 + tanh(h/T)) / 2, given that u lies in [cell, cell + 1) / cells.

    u is measured from the end of the rarer outcome, whose small probability so keeps its precision.
    """
    distance = (cells - 1 - cell if field > 0 else cell) + next_uniform(bank)
    return (distance < cells * _up_chance(-abs(field), temperature)) != (field > 0)
