"""How far the averages on fresh graphs of N vertices may be from those at N = ∞.

At a fixed time, an average differs from its limit by b / N. So every batch has a twin on a graph that is
`RATIO` times smaller, and the bias at N is the difference between the two sizes over `RATIO` - 1.
"""

import math
from typing import NamedTuple

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.graphs.ensembles import Ensemble
from vcdyn.solvers.mc.controls import Regression

RATIO = 16
_STEP = 100  # sizes are multiples of this, so that shares of degrees and fractional times need no rounding
_VERTICES_A_DEGREE = 10  # in the smaller graph, for each neighbour of its largest hub


def usable_size(ensemble: Ensemble, at_least: float) -> int:
    """The first N from `at_least` on whose twin is still a sparse graph."""
    smaller = max(at_least / RATIO, _VERTICES_A_DEGREE * len(ensemble.degree_distribution()))
    return RATIO * _STEP * math.ceil(smaller / _STEP)


class Estimate(NamedTuple):
    """Arrays shaped as `Tally.curves`."""

    mean: Floats
    noise: Floats
    """The standard error of `mean`."""
    bias: Floats
    """`mean` less its limit at N = ∞. It is zero on one graph."""
    bias_noise: Floats

    @property
    def error(self) -> Floats:
        """The root-mean-square distance of `mean` from the truth."""
        return np.hypot(self.noise, self.bias)

    @property
    def largest_error(self) -> float:
        """Of the order parameter and E, over all rows."""
        return float(self.error[:2].max())


class TwoSizes:
    """The curves of batches and of their smaller twins.

    Each size gets the coefficients of its control variates from the other, which is independent of it.
    """

    def __init__(self, shape: tuple[int, ...], controls: int) -> None:
        self._shape, self.controls = shape, controls
        self.large, self.small = (Regression(math.prod(shape), controls) for _ in range(2))

    def estimate(self) -> Estimate:
        mean, variance = self.large.adjusted(self.small.coefficients())
        small_mean, small_variance = self.small.adjusted(self.large.coefficients())
        bias, bias_noise = np.array([small_mean - mean, np.sqrt(variance + small_variance)]) / (RATIO - 1)
        return Estimate(*(part.reshape(self._shape) for part in (mean, np.sqrt(variance), bias, bias_noise)))

    def plain_error(self) -> Floats:
        """The standard error that the larger graphs would give without control variates."""
        return np.sqrt(self.large.plain_variance).reshape(self._shape)

    def self_averages(self, free_scatter: float) -> bool:
        """Whether the order parameter scatters less on the larger graphs, as it must where the bias is b / N.

        Its variance should fall by `RATIO`. This fails if it falls by less than the square root of that, at a
        row where it is far above that of free spins, whose standard deviation is `free_scatter`.
        """
        large, small = (size.plain_variance.reshape(self._shape)[0] for size in (self.large, self.small))
        wide = large * self.large.count > (4 * free_scatter) ** 2
        return not (wide & (large * math.sqrt(RATIO) > small)).any()
