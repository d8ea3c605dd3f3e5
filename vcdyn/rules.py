"""The update rule: how a spin responds to its local field h at temperature T.

Under the Glauber rule an update leaves the spin at +1 with probability (1 + tanh(h/T)) / 2, whatever it was
before. So a spin s flips at the rate w(s, h) = (1 - s tanh(h/T)) / 2.
"""

import numpy as np
from numpy.typing import ArrayLike

from vcdyn.arrays import Floats

TIE_TOLERANCE = 1e-12
"""A field this small, relative to its terms, is a zero spoilt by rounding, as in 3 × 0.1 - 0.3."""


def lattice_fields(n: ArrayLike, unit: float, theta: float) -> Floats:
    """h = θ + unit × n, exactly zero where the two terms cancel but for rounding. At T = 0 that matters."""
    fields = theta + unit * np.asarray(n, dtype=np.float64)
    return np.where(np.abs(fields) <= TIE_TOLERANCE * abs(theta), 0.0, fields)


def up_probability(fields: ArrayLike, temperature: float) -> Floats:
    """(1 + tanh(h/T)) / 2, with full relative precision when it is small. At T = 0, h = 0 gives 1/2."""
    h = np.asarray(fields, dtype=np.float64)
    if temperature == 0:
        return (1 + np.sign(h)) / 2
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-2 * h / temperature))
