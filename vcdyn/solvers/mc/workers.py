"""Share a simulation's batches among threads, and keep what they have done if they must stop."""

import threading
import time

import numpy as np

from vcdyn.progress import Progress, Reporter
from vcdyn.solvers.mc.batch import Batch
from vcdyn.solvers.mc.run_setup import RunSetup
from vcdyn.solvers.mc.tally import Tally

_REPORT_EVERY_S = 0.1
_PATIENCE_S = 0.3  # for a thread to stop. One that is drawing a graph is left to finish alone.
_LARGE = 10**6
_QUICKLY_COVERED = 5e6  # vertices plus edges, for a cover to be completed after Ctrl-C


class Workers:
    """The threads only compute. The calling thread reports progress, and so is the one to see Ctrl-C."""

    def __init__(self, setup: RunSetup) -> None:
        self._setup = setup
        self._tally = Tally(len(setup.row_updates), len(setup.ramps))
        self._lock = threading.Lock()
        self._stop = np.zeros(1, np.bool_)
        self._ended = threading.Event()
        self._failure: BaseException | None = None
        self._started = 0
        self._running: dict[int, Batch] = {}
        self._waiting: dict[int, Batch] = {}  # finished ahead of their turn to be tallied
        self._threads: list[threading.Thread] = []

    def run(self, threads: int, progress: Reporter | None) -> Tally:
        # Building a graph takes more memory than running on it, so only half the threads build at once.
        building = threading.Semaphore((threads + 1) // 2 if self._setup.graph.n > _LARGE else threads)
        try:
            for _ in range(threads):
                thread = threading.Thread(target=self._work, args=[building], name="vcdyn-mc", daemon=True)
                thread.start()
                self._threads.append(thread)
            while not self._ended.wait(_REPORT_EVERY_S):
                if progress is not None:
                    progress(self._progress())
        finally:
            self._stop[0] = True
            deadline = time.monotonic() + _PATIENCE_S
            for thread in self._threads:
                thread.join(max(deadline - time.monotonic(), 0))
        if self._failure is not None:
            raise self._failure
        if progress is not None:
            progress(self._progress())
        return self._tally

    def _work(self, building: threading.Semaphore) -> None:
        try:
            while (batch := self._take()) and batch.run(self._stop, building):
                self._hand_in(batch)
        except BaseException as failure:  # `run` raises it again, in the calling thread
            self._failure = failure
            self._ended.set()

    def _take(self) -> Batch | None:
        with self._lock:
            if self._stop[0] or self._started == self._setup.batches:
                return None
            batch = self._running[self._started] = Batch(self._setup, self._started)
            self._started += 1
            return batch

    def _hand_in(self, batch: Batch) -> None:
        with self._lock:
            if self._stop[0]:
                return
            self._waiting[batch.index] = self._running.pop(batch.index)
            while self._tally.curves.batches in self._waiting:
                self._tally.add(self._waiting.pop(self._tally.curves.batches))
            if self._tally.curves.batches == self._setup.batches:
                self._ended.set()

    def _progress(self) -> Progress:
        """The share of all updates that is done, and the state of the run that is furthest on."""
        setup, schedule = self._setup, self._setup.schedule
        with self._lock:
            runs = self._tally.curves.runs + sum(batch.runs for batch in self._waiting.values())
            under_way = [(batch.rows - 1, batch) for batch in self._running.values() if batch.rows]
            order, energy = self._tally.curves.mean[:, -1]
        done = runs + sum(batch.runs * schedule.times[row] / schedule.duration for row, batch in under_way)
        message = f"{runs} of {setup.runs} runs done"
        t = schedule.duration
        if under_way:
            row, batch = max(under_way, key=lambda item: item[0])
            t, (order, energy) = float(schedule.times[row]), batch.curves(slice(row, row + 1))[0, :, 0]
        elif not runs:
            return Progress(0.0, message="setting up")
        stage, temperature = schedule.stage_at(t), schedule.temperature(t)
        return Progress(float(done / setup.runs), t, stage, temperature, float(order), float(energy), message)

    def salvage(self) -> Tally | None:
        """After a stop: the runs that finished or, if none did, the rows that those under way all have."""
        with self._lock:
            batches = [*self._waiting.values(), *self._running.values()]
            finished = [batch for batch in batches if len(batch.histograms) == len(self._setup.ramps)]
            tally = self._tally
            if finished or tally.curves.runs:
                batches = finished
            else:
                furthest = max((batch.rows for batch in batches), default=0)
                if not furthest:
                    return None
                # A straggler would cut the others' rows short.
                batches = [batch for batch in batches if batch.rows >= 0.75 * furthest]
                tally = Tally(
                    min(batch.rows for batch in batches), min(len(batch.histograms) for batch in batches)
                )
            graph = self._setup.graph
            if tally.cover is None and batches and graph.n * (1 + graph.mean_degree / 2) <= _QUICKLY_COVERED:
                batches[0].find_cover()
            for batch in sorted(batches, key=lambda batch: batch.index):
                tally.add(batch)
            return tally
