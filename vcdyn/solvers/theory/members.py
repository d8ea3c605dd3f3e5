"""The members of a population: their degrees, their bonds, and where they pick their neighbours."""

from typing import NamedTuple

import numpy as np

from vcdyn.arrays import Floats, Ints

_GOLDEN = (5**0.5 - 1) / 2


class Sample(NamedTuple):
    """Stars that stand for all the vertices of an infinite graph."""

    degree: Ints
    weight: Floats  # the share of the graph's vertices that each member stands for
    multiple: Ints  # for each slot, its bond in lattice units; a member's slots are sorted by |bond|
    quantile: Floats  # for each slot, where it picks its neighbour among the ordered messages, from 0 to 1


def member_counts(distribution: Floats, size: int) -> Ints:
    """Share about `size` members among the degrees: at least one each, and extra for hubs."""
    degrees = np.arange(len(distribution))
    shares = distribution**0.9 * np.maximum(degrees / (2 * degrees @ distribution + 2), 1)
    shares[0] = 0
    counts = np.ceil(size * shares / max(shares.sum(), 1e-300)).astype(np.int64)
    counts[0] = distribution[0] > 0
    return counts


def draw_sample(
    distribution: Floats, size: int, multiples: Ints, weights: Floats, rng: np.random.Generator
) -> Sample:
    """Members for the degree `distribution`, with bonds `multiples` that have probabilities `weights`."""
    counts = member_counts(distribution, size)
    degree = np.repeat(np.arange(len(counts)), counts)
    picks = np.concatenate([_even_picks(count, k, rng) for k, count in enumerate(counts.tolist()) if count])
    edges = np.cumsum(weights) - weights
    bond = np.searchsorted(edges, picks, "right") - 1
    quantile = np.minimum((picks - edges[bond]) / weights[bond], 1 - 1e-9)
    order = np.lexsort((np.abs(multiples[bond]), np.repeat(np.arange(len(degree)), degree)))
    return Sample(degree, distribution[degree] / counts[degree], multiples[bond][order], quantile[order])


def _even_picks(count: int, degree: int, rng: np.random.Generator) -> Floats:
    """`degree` uniform numbers for each of `count` members, spread far more evenly than by chance.

    A member's field is roughly a sum over its neighbours. So before each slot the members are ranked by the
    sum of their picks so far, and take a randomly shifted golden-ratio sequence in that order.
    """
    picks, sums = np.empty((count, degree)), np.zeros(count)
    sequence = np.arange(count) * _GOLDEN
    for slot, shift in enumerate(rng.random(degree)):
        picks[np.argsort(sums, kind="stable"), slot] = (sequence + shift) % 1
        sums += picks[:, slot]
    # Slots are interchangeable: adjust the N picks so that one falls in each interval of width 1/N.
    ranks = np.argsort(np.argsort(picks.ravel()))
    return (ranks + rng.random(len(ranks))) / max(len(ranks), 1)
