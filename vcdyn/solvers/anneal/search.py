"""Anneals on several threads: ever longer ones against the clock, or a fixed number of a fixed length."""

import itertools
import math
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

import numpy as np

from vcdyn.jit import Stopwatch
from vcdyn.solvers.anneal.chains import Chain, chain_for
from vcdyn.solvers.anneal.cooling import LEVELS, QUENCH, Cooling
from vcdyn.solvers.anneal.problem import Problem
from vcdyn.solvers.anneal.record import Record

_STREAM = 0xA22E  # keeps these random numbers apart from others drawn with the same seed
_FIRST_SWEEPS, _FIRST_UPDATES = 30, 10**6  # the first anneal has at least so many of each
_GROWTH = 3  # from one anneal's length to the next. Near e, least time is lost on those that are too short.
_PAUSE_S = 0.05  # the longest time between looks at the clock, unless one sweep takes longer
_MERGING_S = 0.005
_LARGE = 10_000  # vertices, from which anneals of one length end at nearly one energy
_SWEEPS_A_MERGE = 10  # merging a replica takes about as long as a sweep


class Search:
    """One solve. `record` holds a state from the start, and so can be read whenever the solve is stopped."""

    def __init__(
        self, problem: Problem, clock: Stopwatch, time_limit: float, target: float | None, seed: int
    ) -> None:
        """Quench once, to find the problem's scale. That also compiles the kernels for the threads."""
        self.problem, self.clock, self.seed = problem, clock, seed
        self.record = Record(problem, problem.objective(np.ones(problem.graph.n, np.bool_)), target, clock)
        chain = self._chain(0)
        self.cooling = Cooling.of(chain)
        self.record.offer(chain.best, chain.lowest)
        self.record.merge(chain.best)
        # Merging and finishing take less time than setting up did.
        self.deadline = time_limit - 0.8 * clock.seconds
        self._last_merge = self.deadline + 0.2 * clock.seconds + _MERGING_S
        self.lengths: list[int] = []
        """The sweeps of each anneal that has ended."""
        self.cut_short = False
        self.stopped = False

    def against_the_clock(self, threads: int, report: Callable[[], None]) -> None:
        """Each thread makes ever longer anneals, and stretches its last one to the deadline."""

        def work(index: int) -> None:
            chain = self._chain(index + 1)
            sweeps: float = max(_FIRST_SWEEPS, _FIRST_UPDATES // chain.down.size)
            ends: list[tuple[float, int]] = []
            while not self._over() and not self.record.reached:
                started = self.clock.seconds
                self._anneal(chain, sweeps, self.record, lambda: self.record.reached)
                ends.append((sweeps, chain.lowest))
                growth, now = self._growth(ends), self.clock.seconds
                # Without a target only the end counts, so the last anneal gets nearly all the time.
                spare = 8 if self.record.target is None else 2.5
                room = self.deadline - now > spare * growth * (now - started)
                sweeps = growth * sweeps if room else math.inf

        self._in_threads(work, threads, report)

    def _growth(self, ends: list[tuple[float, int]]) -> float:
        """How many times longer the next anneal is to be, given the sweeps and energy of each so far.

        On a large graph the energy falls steadily with the logarithm of the length, if ever more slowly. So
        the length that a target needs can be foreseen: go twice as far as a straight line suggests.
        """
        record = self.record
        if record.target is None or self.problem.graph.n < _LARGE or len(ends) < 3:
            return _GROWTH
        # The two lengths lie far apart, so that chance hardly tilts the line.
        (shorter, higher), (longer, energy) = ends[min(len(ends) - 3, 2)], ends[-1]
        if higher <= energy or longer == math.inf:
            return _GROWTH
        gap = (record.objective(energy) - record.target) / self.problem.slope
        steps = 2 * gap / (higher - energy) * math.log(longer / shorter)
        return math.exp(min(max(steps, math.log(1.3)), math.log(30)))

    def by_sweeps(self, sweeps: int, reads: int, threads: int, report: Callable[[], None]) -> None:
        """Make `reads` anneals, and merge them in their order, so that the threads' timing has no effect."""
        record, ended, lock, numbers = self.record, dict[int, Record](), threading.Lock(), itertools.count()
        merged = 0

        def work(_: int) -> None:
            nonlocal merged
            while (read := next(numbers)) < reads and not record.reached:
                if self._over():
                    self.cut_short = True
                    return
                own = Record(self.problem, record.origin, record.target, self.clock)
                self._anneal(self._chain(read + 1), sweeps, own, lambda: record.reached)
                with lock:
                    ended[read] = own
                    while merged in ended and not record.reached:
                        record.merge(ended.pop(merged).up)
                        merged += 1

        try:
            self._in_threads(work, min(threads, reads), report)
        finally:
            for own in [] if record.reached else ended.values():
                record.merge(own.up)

    def _chain(self, index: int) -> Chain:
        return chain_for(self.problem, np.random.default_rng([self.seed, _STREAM, index]))

    def _over(self) -> bool:
        return self.stopped or self.clock.seconds >= self.deadline

    def _anneal(self, chain: Chain, sweeps: float, record: Record, needless: Callable[[], bool]) -> None:
        """Cool in `sweeps` sweeps, or faster if the deadline demands it. A stop ends in a quench too."""
        started, done, share, step = self.clock.seconds, 0, 0.0, 1
        span, now = max(self.deadline - started, 1e-9), started
        chain.restart()
        while share < 1 and not self.stopped:
            # With a set length, the temperature depends on the sweeps done alone, however they are grouped.
            level = min(math.floor(LEVELS * share + 1e-9), LEVELS - 1)
            count = min(step, math.ceil((level + 1) * sweeps / LEVELS) - done) if sweeps < math.inf else step
            chain.sweep(np.full(max(count, 1), self.cooling.at(level)))
            done += max(count, 1)
            if chain.lowest < record.energy:
                record.offer(chain.best, chain.lowest)
            if record.reached or needless():
                self.lengths.append(done)
                return
            before, now = now, self.clock.seconds
            fitting = min(_PAUSE_S, span / LEVELS, self.deadline - now) * count / max(now - before, 1e-9)
            step = max(int(min(fitting, 30 * step)), 1)
            share = max(done / sweeps, (now - started) / span)
        chain.sweep(QUENCH)
        states = itertools.chain([chain.best], itertools.islice(chain.others(), done // _SWEEPS_A_MERGE))
        for state in states:
            record.merge(state, self._last_merge)
        record.offer(chain.best, chain.lowest)
        self.lengths.append(done)
        self.cut_short |= done < sweeps

    def _in_threads(self, work: Callable[[int], None], threads: int, report: Callable[[], None]) -> None:
        """The calling thread only waits and reports, and so is the one to see Ctrl-C."""
        with ThreadPoolExecutor(threads, "vcdyn-anneal") as pool:
            try:
                running = {pool.submit(work, index) for index in range(threads)}
                while running:
                    ended, running = wait(running, 0.1, FIRST_EXCEPTION)
                    for future in ended:
                        future.result()  # raises what the thread raised
                    report()
            finally:
                self.stopped = True
