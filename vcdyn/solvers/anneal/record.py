"""The best state so far, which threads share, and whether it meets the target."""

import math
import threading

import numpy as np

from vcdyn.arrays import Bools
from vcdyn.jit import Stopwatch
from vcdyn.solvers.anneal.problem import Problem


class Record:
    """The lowest energy that was offered, its state, and when each improvement came."""

    def __init__(self, problem: Problem, origin: float, target: float | None, clock: Stopwatch) -> None:
        """`origin` is the objective of the state with all spins up, whose energy is 0."""
        self.problem, self.origin, self.target, self.clock = problem, origin, target, clock
        self.up = np.ones(problem.graph.n, np.bool_)
        self.energy = 0
        self.history: list[tuple[float, int]] = []
        self.reached = False
        self._finished: tuple[Bools, float] | None = None
        self._lock = threading.Lock()

    def objective(self, energy: int) -> float:
        """The objective that an energy stands for, but for rounding."""
        return self.origin + self.problem.slope * energy

    def offer(self, up: Bools, energy: int) -> None:
        """Keep a state if it is the best so far."""
        with self._lock:
            if energy < self.energy or not self.history:
                self._keep(up.copy(), energy)

    def merge(self, up: Bools, deadline: float = math.inf) -> None:
        """Take from a state whatever parts of it are better, unless it is too late by this thread's turn."""
        with self._lock:
            if self.clock.seconds > deadline:
                return
            merged = self.up.copy()
            if change := self.problem.merge(merged, up):
                self._keep(merged, self.energy + change)

    def finished(self) -> tuple[Bools, float]:
        """The best state as the model allows it, and its objective, computed from the input."""
        if self._finished is None:
            up = self.problem.finished(self.up)
            self._finished = up, self.problem.objective(up)
        return self._finished

    def meets_target(self, objective: float) -> bool:
        if self.target is None:
            return False
        beyond = objective >= self.target if self.problem.model.maximises else objective <= self.target
        return beyond or math.isclose(objective, self.target, rel_tol=1e-13)

    def _keep(self, up: Bools, energy: int) -> None:
        problem = self.problem
        self.up, self.energy, self._finished = up, energy, None
        self.history.append((self.clock.seconds, energy))
        at_best = self.objective(energy) - problem.slope * (problem.rounding * len(up) + 1e-3)
        if self.meets_target(at_best):
            self.reached = self.meets_target(self.finished()[1])
