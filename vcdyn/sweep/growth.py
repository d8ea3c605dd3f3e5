"""How runtime grows with c."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.output.wording import with_error

Law = Literal["power", "exponential"]

_FEWEST_POINTS = 3
_FEWEST_FOR_OVERHEAD = 5
_WORST_FACTOR = 5


@dataclass(frozen=True)
class Growth:
    """A least-squares fit to the logarithm of the runtime: overhead + scale × (c^rate or exp(rate × c)).

    Without the overhead, a polynomial that starts flat would pass for an exponential.
    """

    law: Law
    overhead: float
    scale: float
    rate: float
    rate_err: float

    @classmethod
    def fit(cls, c: Floats, seconds: Floats) -> "Growth | None":
        """A power law, unless an exponential fits clearly better. Few points get a plain power law.

        There is none if it would miss a point by far, as where a solver changes its method.
        """
        usable = (c > 0) & (seconds > 0)
        c, seconds = c[usable], seconds[usable]
        if len(c) < _FEWEST_POINTS:
            return None
        best = cls._best(c, seconds)
        return best if np.abs(np.log(best.seconds(c) / seconds)).max() < np.log(_WORST_FACTOR) else None

    @classmethod
    def _best(cls, c: Floats, seconds: Floats) -> "Growth":
        if len(c) >= _FEWEST_FOR_OVERHEAD:
            power, misfit = _with_overhead("power", c, seconds)
            exponential, other = _with_overhead("exponential", c, seconds)
            best = exponential if other < misfit / 2 else power
            plain = best is power and best.overhead < 1e-3 * seconds.min()
            if not plain and best.rate_err < best.rate:  # else the growth cannot be told from the overhead
                return best
        (rate, level), covariance = np.polyfit(np.log(c), np.log(seconds), 1, cov=True)
        return cls("power", 0.0, float(np.exp(level)), float(rate), float(np.sqrt(covariance[0, 0])))

    def seconds(self, c: Floats) -> Floats:
        """The fitted runtime."""
        return self.overhead + self.scale * np.exp(self.rate * _argument(self.law, c))

    def __str__(self) -> str:
        rate = with_error(self.rate, self.rate_err)
        overhead = f"{self.overhead:.2g} s + " if self.overhead >= 1e-4 else ""
        return f"{overhead}{self.scale:.2g} s × " + (
            f"c^({rate})" if self.law == "power" else f"exp(({rate}) c)"
        )

    def typeset(self) -> str:
        """The fit in seconds, as mathtext."""
        rate = _typeset(with_error(self.rate, self.rate_err).removesuffix(" (error unknown)"))
        overhead = _typeset(f"{self.overhead:.2g} + ") if self.overhead >= 1e-4 else ""
        growth = f"c^{{{rate}}}" if self.law == "power" else rf"\mathrm{{e}}^{{({rate})\,c}}"
        return rf"${overhead}{_typeset(f'{self.scale:.2g}')}\,{growth}$"


def _typeset(numbers: str) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", numbers).replace("±", r"\pm")


def _argument(law: Law, c: Floats) -> Floats:
    return np.log(c) if law == "power" else c


def _with_overhead(law: Law, c: Floats, seconds: Floats) -> tuple[Growth, float]:
    """The fit and its sum of squares."""
    from scipy.optimize import least_squares

    x, floor = _argument(law, c), seconds.min()

    def residuals(guess: Floats) -> Floats:
        return np.logaddexp(np.log(guess[0] * floor), guess[1] + guess[2] * x) - np.log(seconds)

    rate, level = np.polyfit(x, np.log(seconds - floor / 2), 1)
    bounds = ([1e-9, -np.inf, -np.inf], np.inf)
    found = least_squares(residuals, [0.5, level, rate], bounds=bounds, x_scale="jac")
    misfit = 2 * found.cost
    with np.errstate(all="ignore"):
        _, singular, directions = np.linalg.svd(found.jac, full_matrices=False)
        error = np.sqrt(np.sum((directions[:, 2] / singular) ** 2) * misfit / (len(c) - 3))
        scale = np.exp(found.x[1])
    return Growth(law, float(found.x[0] * floor), float(scale), float(found.x[2]), float(error)), misfit
