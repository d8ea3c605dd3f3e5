"""The rates u and v of `flow` at a population's saddle point: the paper's kernel A, summed with flip rates.

A neighbour that sends M = Σ Q d (see `saddle`) flips at the mean rate r(s, c) = Σ Q d w / Σ Q d. Then

    rate(s, m) = ⟨Σ_l r_l(s, c) M_l(s, c) Q_without_l(s, m - c step_l) / Z⟩ / ⟨Q(s, m) / Z⟩

is u for c = 0, and v for c = 1. The kernel A[s, s'; n, n'] itself is never stored.
"""

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.jit import kernel
from vcdyn.solvers.closure.edges import TINY
from vcdyn.solvers.closure.stars import Stars, in_place, neighbour_flux
from vcdyn.solvers.theory.enumeration import enumerate_flux
from vcdyn.solvers.theory.layout import Members, Wiring, Workspace
from vcdyn.solvers.theory.saddle import send_messages, sum_into_pools


def neighbour_rates(
    stars: Stars, members: Members, wiring: Wiring, space: Workspace, flips: Floats, out: Floats
) -> None:
    """Write u and v into `out`, from the workspace of a finished solve and w = `flips[entry, s]`."""
    rates, flux = np.empty(space.incoming.shape), np.empty((len(space.local), 4))
    sums = np.empty((2, 4 * len(wiring.pool_kind)))
    _neighbour_rates(stars, members, wiring, space, space.d * flips, rates, sums, flux, out)


@kernel(_nrt=False)
def _neighbour_rates(
    stars: Stars,
    members: Members,
    wiring: Wiring,
    space: Workspace,
    flipping: Floats,
    rates: Floats,
    sums: Floats,
    flux: Floats,
    out: Floats,
) -> None:
    plain, weighted = sums[0], sums[1]
    send_messages(stars, members, space, space.table, flipping, rates)
    sum_into_pools(members, wiring, space.scale, space.outgoing, plain)
    sum_into_pools(members, wiring, space.scale, rates, weighted)
    for index in range(len(plain)):
        weighted[index] /= plain[index] + TINY
    for slot in range(len(rates)):
        for index in range(4):
            rates[slot, index] = weighted[4 * wiring.source[slot] + index]
    _sum_fluxes(stars, members, space, space.table, rates, flux, out)


@in_place
def _sum_fluxes(
    stars: Stars,
    members: Members,
    space: Workspace,
    table: Floats | None,
    rates: Floats,
    flux: Floats,
    out: Floats,
) -> None:
    for star in range(len(members.weight)):
        origin, share, size = members.origin[star], space.share[star], 0
        for slot in range(stars.first[star], stars.first[star + 1]):
            if stars.step[slot] == size:  # a star's steps are sorted
                continue
            size = stars.step[slot]
            if table is None:
                neighbour_flux(stars, star, space.incoming, space.products, rates, size, flux)
            else:
                enumerate_flux(stars, star, space.incoming, table, rates, size, flux)
            row = 2 * members.band[size]
            for m in range(stars.length[star]):
                for index in range(4):
                    out[row + (index & 1), index >> 1, origin + members.stride * m] += share * flux[m, index]
    for row in range(len(out)):
        for s in range(2):
            for entry in range(out.shape[2]):
                out[row, s, entry] /= space.totals[entry, s] + TINY
