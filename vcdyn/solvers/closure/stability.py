"""The test for replica symmetry: do small, independent changes to the messages grow as they are passed on?

This is the de Almeida–Thouless criterion in its cavity form, at fixed weights d. In a paramagnet in
equilibrium the growth factor is c ⟨tanh²(J/T)⟩, with c the mean excess degree.
"""

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.jit import kernel
from vcdyn.solvers.closure.edges import Links, Scratch, fit_weights, new_scratch, star_product
from vcdyn.solvers.closure.stars import Stars, cavity_sums, convolve, from_other_end

_WARM_UP, _MEASURED = 4, 8
_NUDGE = 1e-7


def growth_factor(
    stars: Stars, links: Links, messages: Floats, state: Floats, weights: Floats, rng: np.random.Generator
) -> float:
    """The factor by which the variance of such changes grows in one pass. Above 1, the symmetry is unstable.

    `links.reverse` names the slot that sends each slot's message, and `weights` weigh the slots.
    """
    scratch = new_scratch(stars)
    change, nudges, variance, logs = rng.standard_normal(messages.shape), np.empty_like(messages), 1.0, []
    for _ in range(_WARM_UP + _MEASURED):
        factors = _NUDGE / np.sqrt(variance) * (2.0 * rng.integers(2, size=len(messages)) - 1)
        _pass_on(links, change, factors, nudges)
        variance = _respond(stars, links, messages, state, scratch, nudges, weights, change) / _NUDGE**2
        if not variance > 1e-10:
            return 0.0
        change /= _NUDGE
        logs.append(np.log(variance))
    return float(np.exp(np.mean(logs[_WARM_UP:])))


@kernel(_nrt=False)
def _pass_on(links: Links, change: Floats, factors: Floats, nudges: Floats) -> None:
    for slot in range(len(links.reverse)):
        source, negative = links.reverse[slot], links.negative[slot]
        for index in range(4):
            nudges[slot, from_other_end(index, negative)] = factors[slot] * change[source, index]


@kernel(_nrt=False)
def _respond(
    stars: Stars,
    links: Links,
    messages: Floats,
    state: Floats,
    scratch: Scratch,
    nudges: Floats,
    weights: Floats,
    out: Floats,
) -> float:
    """The relative changes of the outgoing messages when the incoming are nudged, and their mean variance."""
    chances, sums, variance = scratch.chances, scratch.sums, 0.0
    for star in range(len(links.origin)):
        star_product(stars, star, messages, scratch)
        fit_weights(stars, links, star, state, scratch)
        for m in range(stars.length[star]):
            scratch.flux[m, 0], scratch.flux[m, 1] = scratch.weights[m, 0], scratch.weights[m, 1]
        cavity_sums(stars, star, chances, scratch.products, scratch.weights, sums)
        for slot in range(stars.first[star], stars.first[star + 1]):
            for index in range(4):
                chances[slot, index] *= 1 + nudges[slot, index]
        convolve(stars, star, chances, scratch.products)
        cavity_sums(stars, star, chances, scratch.products, scratch.flux, out)
        for slot in range(stars.first[star], stars.first[star + 1]):
            mean = 0.0
            for index in range(4):
                out[slot, index] = (out[slot, index] - sums[slot, index]) / (sums[slot, index] + 1e-280)
                mean += sums[slot, index] * chances[slot, index] * out[slot, index]
            for index in range(4):
                out[slot, index] -= mean
                variance += weights[slot] * sums[slot, index] * chances[slot, index] * out[slot, index] ** 2
    return variance
