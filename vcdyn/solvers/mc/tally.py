"""Means, spreads and standard errors over runs that come in independent batches."""

import numpy as np

from vcdyn.arrays import Bools, Floats, Ints
from vcdyn.solvers.mc.batch import Batch


class Moments:
    """A running one-way analysis of variance. Runs may be correlated within a batch, but not between."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.runs = self.batches = self._squared_sizes = 0
        self._sums = np.zeros((3, *shape))  # the mean, and the squares between and within batches

    def add(self, values: Floats) -> None:
        """Add a batch, whose runs lie along the first axis."""
        mean, between, within = self._sums
        size, centre = len(values), values[0]
        if size > 1:
            centre = centre + (values - centre).mean(axis=0)  # exact where the runs agree
            within += ((values - centre) ** 2).sum(axis=0)
        shift = centre - mean
        between += shift**2 * (size * self.runs / (self.runs + size))
        mean += shift * (size / (self.runs + size))
        self.runs += size
        self.batches += 1
        self._squared_sizes += size**2

    def widen(self, length: int) -> None:
        """Pad the last axis at both ends to `length`, as if each run so far had given zero there."""
        if (extra := (length - self._sums.shape[-1]) // 2) > 0:
            self._sums = np.pad(self._sums, [(0, 0)] * (self._sums.ndim - 1) + [(extra, extra)])

    @property
    def mean(self) -> Floats:
        return self._sums[0]

    @property
    def error(self) -> Floats:
        """The standard error of the mean, from the scatter between batches.

        Sharing random numbers can only add to it, so it is never put below that of independent runs.
        """
        return np.sqrt(np.maximum(self._between(), self._within()) / self.runs)

    @property
    def std(self) -> Floats:
        """The standard deviation of one run: its batch's share of the variance, plus its own."""
        if self.batches in (1, self.runs):
            return np.sqrt(self._between())
        size = (self.runs - self._squared_sizes / self.runs) / (self.batches - 1)
        return np.sqrt(self._between() / size + self._within() * (1 - 1 / size))

    def _within(self) -> Floats:
        return self._sums[2] / max(self.runs - self.batches, 1)

    def _between(self) -> Floats:
        return self._sums[1] / (self.batches - 1) if self.batches > 1 else np.full_like(self.mean, np.nan)


class Tally:
    """The first `rows` rows and `stages` histograms of the batches added, and their best cover."""

    def __init__(self, rows: int, stages: int) -> None:
        self.rows = rows
        self.curves = Moments((2, rows))
        self.histograms = Moments((stages, 2, 1))
        self.edges = 0
        """Summed over batches."""
        self.cover: Bools | None = None

    def add(self, batch: Batch) -> None:
        """Sums are rounded, so batches must come in a fixed order for a result to be reproducible."""
        self.curves.add(batch.curves(slice(self.rows)))
        if stages := len(self.histograms.mean):
            self._add_histograms(batch.histograms[:stages])
        self.edges += batch.edges
        if batch.cover is not None and (self.cover is None or batch.cover.sum() < self.cover.sum()):
            self.cover = batch.cover

    def _add_histograms(self, histograms: list[Ints]) -> None:
        runs, _, length = histograms[0].shape
        self.histograms.widen(length)
        counts = np.zeros((runs, *self.histograms.mean.shape))
        margin = (counts.shape[-1] - length) // 2
        for stage, histogram in enumerate(histograms):
            counts[:, stage, :, margin : margin + length] = histogram
        self.histograms.add(counts)
