"""Follow a closure through a schedule, and record the observables on the way."""

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.progress import Progress, Reporter
from vcdyn.schedules import Schedule
from vcdyn.solvers.closure.stepper import Closure, Stalled, Stepper

_STABILITY_TESTS = 16


class Trace:
    """One solve in progress. Stability is tested at the ends of the stages if `stability` is set."""

    def __init__(self, closure: Closure, schedule: Schedule, tolerance: float, stability: bool) -> None:
        self.closure, self.schedule = closure, schedule
        self.stepper = Stepper(closure, closure.initial_state, tolerance)
        # For each row reached: the order parameter and the energy of each estimate.
        self.rows = [closure.observe(closure.initial_state)]
        self.stage_ends: dict[float, Floats] = {}  # the estimates of P(s, n), by time
        self.growth: dict[float, float] = {}  # the growth factors of `stability`, by time
        self.stalled = self.cancelled = False
        self._steps = self.stepper.run(schedule)
        self._ends = set(schedule.bounds[1:].tolist())
        every = -(-len(schedule.stages) // _STABILITY_TESTS)
        self._tests = set(schedule.bounds[:0:-every].tolist()) if stability else set()

    def advance(self, progress: Reporter | None = None) -> None:
        """Go on to the next row, unless the solve has stalled or is cancelled."""
        try:
            for on_row in self._steps:
                if on_row or progress:
                    observed = self.closure.observe(self.stepper.state)
                if on_row:
                    self._record(observed)
                if progress:
                    progress(self._snapshot(observed))
                if on_row or self.cancelled:
                    return
        except Stalled:
            self.stalled = True

    def _record(self, observed: Floats) -> None:
        t = self.stepper.t
        if t in self._ends:
            self.stage_ends[t] = self.closure.distributions(self.stepper.state)
        self.rows.append(observed)
        if t in self._tests:
            self.growth[t] = self.closure.growth_factor()

    def _snapshot(self, observed: Floats) -> Progress:
        t, schedule = self.stepper.t, self.schedule
        means = np.mean(observed, axis=0).tolist()
        return Progress(t / schedule.duration, t, schedule.stage_at(t), schedule.temperature(t), *means)
