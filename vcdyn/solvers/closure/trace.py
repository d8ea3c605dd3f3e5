"""Follow a closure through a schedule, and keep what the result needs."""

from typing import Any, Protocol

import numpy as np

from vcdyn.arrays import Floats, Ints
from vcdyn.progress import Progress, Reporter
from vcdyn.schedules import Schedule
from vcdyn.solvers.closure.lattice import Lattice
from vcdyn.solvers.closure.stepper import Closure, Stalled, Stepper

_STABILITY_TESTS = 16


class ReportingClosure(Closure, Protocol):
    """A closure that can describe its state."""

    lattice: Lattice
    n: Ints
    initial_state: Floats

    def distributions(self, state: Floats) -> Floats:
        """Independent estimates of P(s, n), of shape (estimates, 2, len(n))."""

    def growth_factor(self) -> float:
        """The stability of replica symmetry at the last solution."""

    def diagnostics(self) -> dict[str, Any]:
        """Iteration counts and residuals."""


class Trace:
    """One solve in progress. Stability is tested at the ends of the stages if `test_stability` is set."""

    def __init__(
        self, closure: ReportingClosure, schedule: Schedule, tolerance: float, test_stability: bool
    ) -> None:
        self.closure, self.schedule = closure, schedule
        self.stepper = Stepper(closure, closure.initial_state, tolerance)
        self.rows = [self._observe(closure.distributions(closure.initial_state))]
        """For each row reached: the order parameter and the energy of each estimate."""
        self.fields: dict[float, Floats] = {}
        self.growth: dict[float, float] = {}
        self.stalled = self.cancelled = False
        self._steps = self.stepper.run(schedule)
        self._ends = set(schedule.bounds[1:].tolist())
        every = -(-len(schedule.stages) // _STABILITY_TESTS)
        self._tests = set(schedule.bounds[:0:-every].tolist()) if test_stability else set()

    def advance(self, progress: Reporter | None = None) -> None:
        """Go on to the next row, unless the solve has stalled or is cancelled."""
        try:
            for on_row in self._steps:
                if on_row or progress:
                    distributions = self.closure.distributions(self.stepper.state)
                    observed = self._observe(distributions)
                if on_row:
                    self._record(distributions, observed)
                if progress:
                    progress(self._snapshot(observed))
                if on_row or self.cancelled:
                    return
        except Stalled:
            self.stalled = True

    def _observe(self, distributions: Floats) -> Floats:
        return self.closure.lattice.observe(self.closure.n, distributions)

    def _record(self, distributions: Floats, observed: Floats) -> None:
        t = self.stepper.t
        if t in self._ends:
            self.fields[t] = distributions
        self.rows.append(observed)
        if t in self._tests:
            self.growth[t] = self.closure.growth_factor()

    def _snapshot(self, observed: Floats) -> Progress:
        t, schedule = self.stepper.t, self.schedule
        order, energy = np.mean(observed, axis=0).tolist()
        return Progress(
            t / schedule.duration, t, schedule.stage_at(t), schedule.temperature(t), order, energy
        )
