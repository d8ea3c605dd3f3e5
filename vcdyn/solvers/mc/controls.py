"""Control variates: numbers that describe what a batch drew, and whose mean is exactly zero.

A run's x depends on the graph, bonds and sites that it happened to get. For any fixed coefficients β,
x - β · controls has the same mean as x, and for good ones it scatters less.
"""

import math

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.bonds import Bonds, DiscreteBonds
from vcdyn.graphs.ensembles import Ensemble

_SAMPLES_A_CONTROL = 3  # coefficients are used where they explain this many times what chance would
_NEGLIGIBLE = 1e-10  # a variance this small, relative to its terms, may be nothing but rounding


def degree_controls(ensemble: Ensemble, edges: Ints) -> Floats:
    """Sums over the vertices of d, d², u and u², with u = 1 / (1 + d), and over the edges of 1 / (d_i d_j).

    Each is taken from its mean, and divided by N. In an Erdős–Rényi graph a degree d is binomial with N - 1
    trials. At the ends of an edge, the d - 1 are independent and binomial with N - 2 trials. The other
    ensembles fix their degrees, and get no such controls.
    """
    n, c = ensemble.n, ensemble.mean_degree
    if not ensemble.independent_edges or c == 0:
        return np.empty(0)
    degrees = np.bincount(edges.ravel(), minlength=n)
    shares = np.bincount(degrees, minlength=len(ensemble.degree_distribution())) / n
    d = np.arange(len(shares))
    u = 1 / (1 + d)
    of_vertices = np.array([d, d**2, u, u**2]) @ (shares - _binomial(n - 1, c / n, len(d)))
    of_edges = (1 / (degrees[edges[:, 0]] * degrees[edges[:, 1]])).sum()
    expected = c * (n - 1) / 2 * (u @ _binomial(n - 2, c / n, len(d))) ** 2
    return np.append(of_vertices, (of_edges - expected) / n)


def _binomial(trials: int, p: float, length: int) -> Floats:
    """The probabilities of 0 to `length` - 1 successes."""
    k = np.arange(1, length)
    return np.exp(np.cumsum([trials * math.log1p(-p), *np.log((trials - k + 1) / k * p / (1 - p))]))


def bond_controls(bonds: Bonds, couplings: Floats, n: int) -> Floats:
    """Σ (J - ⟨J⟩) / N and Σ (J² - ⟨J²⟩) / N, for those of J and J² that vary."""
    if isinstance(bonds, DiscreteBonds):
        values, weights = bonds.support()
    else:  # three points with the Gaussian's moments, up to the fifth
        values, weights = bonds.mean + bonds.std * math.sqrt(3) * np.arange(-1, 2), np.array([1, 4, 1]) / 6
    largest, controls = np.abs(values).max() or 1, []
    for power in (1, 2):
        terms = (values / largest) ** power
        mean = weights @ terms
        if weights @ (terms - mean) ** 2 > _NEGLIGIBLE:
            controls.append(((couplings / largest) ** power - mean).sum() / n)
    return np.array(controls)


def order_controls(sites: Ints, n: int) -> Floats:
    """The shares of the vertices that the first half of `sites`, and all of them, leave out.

    Each is taken from its mean, which is (1 - 1/N)^k after k random sites.
    """
    if not len(sites):
        return np.empty(0)
    missed, controls = np.ones(n, np.bool_), []
    for count in (len(sites) // 2, len(sites)):
        missed[sites[:count]] = False
        controls.append(np.count_nonzero(missed) / n - math.exp(count * math.log1p(-1 / n)))
    return np.array(controls)


class Regression:
    """Running means and sums of products of independent samples, each with its values and its controls."""

    def __init__(self, values: int, controls: int) -> None:
        self.count = 0
        self.mean, self._control_mean = np.zeros(values), np.zeros(controls)
        self._squares = np.zeros(values)
        self._products = np.zeros((controls, values))
        self._control_products = np.zeros((controls, controls))

    def add(self, values: Floats, controls: Floats) -> None:
        shift, control_shift = values - self.mean, controls - self._control_mean
        self.count += 1
        self.mean += shift / self.count
        self._control_mean += control_shift / self.count
        weight = 1 - 1 / self.count
        self._squares += weight * shift**2
        self._products += weight * np.outer(control_shift, shift)
        self._control_products += weight * np.outer(control_shift, control_shift)

    def coefficients(self) -> Floats:
        """β by least squares, with a column for each value. It is zero where the fit could be chance."""
        sizes = np.sqrt(np.diag(self._control_products))
        sizes[sizes == 0] = 1
        correlations = self._control_products / np.outer(sizes, sizes)
        inverse = np.linalg.pinv(correlations, _NEGLIGIBLE, hermitian=True) / np.outer(sizes, sizes)
        beta = inverse @ self._products
        explained = (beta * self._products).sum(axis=0)
        return beta * (explained * (self.count - 1) > _SAMPLES_A_CONTROL * len(sizes) * self._squares)

    def adjusted(self, beta: Floats) -> tuple[Floats, Floats]:
        """The mean of values - β · controls, and its variance.

        β must come from other samples. Fitted to these, it would bias the mean and hide some of the variance.
        """
        squares = self._squares + (beta * (self._control_products @ beta - 2 * self._products)).sum(axis=0)
        return self.mean - self._control_mean @ beta, self._variance(np.maximum(squares, 0))

    @property
    def plain_variance(self) -> Floats:
        """The variance of the mean without controls."""
        return self._variance(self._squares)

    def _variance(self, squares: Floats) -> Floats:
        return squares / (self.count * (self.count - 1) or np.nan)
