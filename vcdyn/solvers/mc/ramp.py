"""The temperature of each update, for the kernels."""

import math
from typing import NamedTuple

from vcdyn.schedules import Stage
from vcdyn.solvers.mc.intrinsics import inlined


class Ramp(NamedTuple):
    """A stage's temperatures, with time counted in updates."""

    start: float
    stop: float
    begins: float
    lasts: float
    geometric: bool

    @classmethod
    def of(cls, stage: Stage, begins: float, n: int) -> "Ramp":
        """The ramp of a stage that begins at time `begins`, on a graph of n vertices."""
        return cls(stage.start, stage.stop, begins * n, stage.duration * n, stage.shape == "geometric")


@inlined
def temperature_at(ramp: Ramp, update: int) -> float:
    """`Stage.temperature` for an update. Update k, counted from 0, takes place at time (k + 1/2) / N."""
    if ramp.start == ramp.stop:
        return ramp.start
    share = min(max((update + 0.5 - ramp.begins) / ramp.lasts, 0.0), 1.0)
    if ramp.geometric:
        return math.exp((1 - share) * math.log(ramp.start) + share * math.log(ramp.stop))
    return (1 - share) * ramp.start + share * ramp.stop
