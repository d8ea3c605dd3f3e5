"""One population of messages, followed through time."""

import math

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.solvers.closure.edges import Links
from vcdyn.solvers.closure.lattice import Lattice
from vcdyn.solvers.closure.stability import growth_factor
from vcdyn.solvers.closure.stars import build_stars, clip_probability, independent_messages, star_entries
from vcdyn.solvers.theory import fluxes, pools, saddle
from vcdyn.solvers.theory.layout import first_wiring, lay_out, new_workspace
from vcdyn.solvers.theory.members import Sample
from vcdyn.solvers.theory.mixing import new_memory

WARM_SWEEPS, COLD_SWEEPS = 60, 200
_SLACK = 20
"""A solve that has stopped improving ends early within this multiple of its tolerance."""
_SAMPLING_MISMATCH = 10.0
"""A finite population can miss a P at the edge of the possible by this much, divided by its size."""
_PAST = 3
_NO_VARIANCE = 1e-6
"""Messages that vary less than this are as good as equal."""
_FINEST_POOL = 4e-3
"""A pool may hold this share of the variance of its kind, divided by the members for each kind."""


class Population:
    """Solves the saddle point for a changing P, each time starting from the solutions before."""

    def __init__(
        self, sample: Sample, lattice: Lattice, n: Ints, sizes: Ints, enumerate_sums: bool, tolerance: float
    ) -> None:
        self._stars = build_stars(sample.degree, np.abs(sample.multiple), keep_products=True)
        self._members = members = lay_out(sample, self._stars, lattice, n, sizes)
        self._space = new_workspace(self._stars, members, len(n), enumerate_sums)
        self._wiring = first_wiring(members)
        finest = _FINEST_POOL * len(members.negative) / len(sample.degree)
        self._picks = pools.Picks(members, sample.quantile, finest)
        self._points = np.zeros((len(members.kind), 4))
        self._past: list[tuple[float, Floats]] = []  # time and log of the solution, newest first
        self._point: Floats
        self._solved_at = 0.0
        self.sweeps = 0
        self.residual = self.imbalance = 0.0
        self._tolerance, self._tolerable = tolerance, _SLACK * tolerance
        self.residual_limit = self._tolerable + _SAMPLING_MISMATCH / max(len(sample.degree), 1000)
        self._widest_gauge = math.exp(min(20, 400 / max(sample.degree.max(), 1)))
        self._pinned_up_to = 0.0  # while the imbalance is below this, the gauge is pinned
        self._state = self._start_from(float(clip_probability(np.array(lattice.model.initial_up))))
        self.initial_state = self._state.T
        self._start_cold()

    @property
    def converged(self) -> bool:
        """Whether the last solve found the saddle point."""
        return self.residual <= self.residual_limit and self.imbalance <= self.residual_limit

    def solve(self, t: float, state: Floats, flips: Floats, rates: Floats) -> None:
        """Write the neighbours' `rates` for `state[s, entry]`, given the own rates `flips[entry, s]`."""
        self._state = np.ascontiguousarray(state.T)
        if self._past and t != self._solved_at:
            self._extrapolate(t)
        self._solved_at = t
        self._find_saddle()
        out = np.zeros(rates.shape)
        fluxes.neighbour_rates(self._stars, self._members, self._wiring, self._space, flips, out)
        rates[:] = out

    def accept(self, t: float) -> None:
        """Keep the last solution, to extrapolate from."""
        logs = np.log(self._point)
        ratios = logs[-self._state.size :]
        # d is free up to a factor, which extrapolation would let run away.
        ratios -= ratios @ self._state.ravel()
        self._past = [(t, logs), *(past for past in self._past if past[0] != t)][:_PAST]

    def loss(self) -> float:
        """The share of the outgoing messages' variance that lies within their pools."""
        members, wiring = self._members, self._wiring
        pools.describe(members, self._space.outgoing, self._space.mean, self._points)
        overall = pools.spread(members, members.kind, len(members.negative), self._points)
        within = pools.spread(members, wiring.pool, len(wiring.pool_kind), self._points)
        return within / (overall + _NO_VARIANCE)

    def rearrange(self, acceptable: float) -> None:
        """Pool the messages anew. New pools change the messages, so repeat until the loss is `acceptable`."""
        pools.describe(self._members, self._space.outgoing, self._space.mean, self._points)
        for _ in range(3):
            ratios = self._point[4 * len(self._wiring.pool_kind) :]
            self._wiring = self._picks.rewire(self._points)
            self._point = np.concatenate([np.empty(4 * len(self._wiring.pool_kind)), ratios])
            saddle.pool_messages(self._members, self._wiring, self._space, self._point)
            self._memory = new_memory(len(self._point))
            self._iterate(1)
            if self.loss() <= acceptable:
                break
        self._past = []

    def growth_factor(self, rng: np.random.Generator) -> float:
        """The stability of replica symmetry at the last solution: see `stability`."""
        members, space = self._members, self._space
        star, m = star_entries(self._stars)
        entries = members.origin[star] + int(members.stride) * m
        beliefs = space.products[self._stars.product[star] + m] * space.d[entries]
        beliefs *= (space.share / members.weight)[star, None]
        origin = np.flatnonzero(m == 0).astype(np.uint32)
        links = Links(self._picks.parent.astype(np.uint32), members.negative[members.kind], origin)
        weights = members.slot_weight * members.kind_weight[members.kind]
        return growth_factor(
            self._stars, links, space.incoming, np.ascontiguousarray(beliefs.T), weights, rng
        )

    def _find_saddle(self) -> None:
        """Iterate from the present point, and fall back on a cold start or a pinned gauge.

        Where P reveals a vertex's degree, as on a regular graph, the gauge has no effect on the imbalance.
        The small imbalance that time steps and sampling leave in P then cannot be evened out, and chasing
        it would carry the gauge away. The flow heals it by itself, so the gauge is pinned until it doubles.
        """
        start, was_close = self._point.copy(), self._close()
        failed_by = 0.0 if self.converged else self.residual
        self._iterate(WARM_SWEEPS)
        if not self.converged and self.residual < 2 * failed_by:  # every fallback has just been tried
            return
        if self._pinned_up_to:
            if self.converged and self._tolerable / 2 < self.imbalance <= self._pinned_up_to:
                return
            self._pin(0.0)
            self._iterate(WARM_SWEEPS)
        if self.residual > self._tolerable and self.imbalance > self._tolerable / 2:
            free, imbalance = self._point, self.imbalance
            self._point = start
            self._pin(2 * imbalance)
            self._iterate(WARM_SWEEPS)
            if not (self.converged and self.imbalance <= self._pinned_up_to):  # the gauge did help
                self._point = free
                self._pin(0.0)
                self._iterate(WARM_SWEEPS)
        if not self.converged or (was_close and not self._close()) or self._adrift():
            # Suddenly far off, as when a frozen state is heated.
            self._start_cold()
            self._iterate(COLD_SWEEPS)
            if self._adrift():
                self._start_cold()
                self._pin(self.residual_limit)
                self._iterate(WARM_SWEEPS)
        if self.residual > self._tolerance:  # the solution drifts: do not extrapolate that
            self._past = self._past[:1]

    def _close(self) -> bool:
        return self.residual <= max(self._tolerable, self.residual_limit / 10)

    def _adrift(self) -> bool:
        """Whether a mean message favours one spin so much that products of them may leave a float's range."""
        widest = self._widest_gauge
        return any(
            a + b > widest * (c + d) or c + d > widest * (a + b) for a, b, c, d in self._space.mean.tolist()
        )

    def _pin(self, up_to: float) -> None:
        self._pinned_up_to, self._past = up_to, []
        self._memory.stored[0] = 0

    def _iterate(self, limit: int) -> None:
        tolerable = self.residual_limit if self._pinned_up_to else self._tolerable
        problem = self._stars, self._members, self._wiring, self._space, self._memory, self._state
        sweeps, self.residual, self.imbalance = saddle.solve_saddle(
            *problem, self._point, self._pinned_up_to > 0, self._tolerance, tolerable, limit
        )
        self.sweeps += sweeps

    def _extrapolate(self, t: float) -> None:
        times, newest = [time for time, _ in self._past], self._past[0][1]
        change = sum(
            math.prod((t - other) / (time - other) for other in times if other != time) * (logs - newest)
            for time, logs in self._past[1:]
        )
        self._point = np.exp(np.minimum(newest + np.minimum(np.maximum(change, -20), 20), 640))

    def _start_cold(self) -> None:
        """Forget the solution, and start from independent spins with the magnetisation of the state."""
        self._start_from(min(max(self._state[:, 0].sum(), 1e-9), 1 - 1e-9))
        self._memory = new_memory(len(self._point))
        self._pin(0.0)

    def _start_from(self, up: float) -> Floats:
        """Solve the saddle point for independent spins (eq:W0, eq:d0), and return their P (eq:P0(s,n))."""
        space, negative = self._space, self._members.negative[self._wiring.pool_kind]
        messages = independent_messages(np.full(len(negative), up), negative).ravel()
        saddle.multiply(self._stars, self._wiring, messages, space)
        space.d[:] = up, 1 - up
        saddle.total(self._stars, self._members, space)
        self._point = np.concatenate([messages, 1 / np.maximum(space.totals.ravel(), saddle.TINY)])
        return space.totals * space.d
