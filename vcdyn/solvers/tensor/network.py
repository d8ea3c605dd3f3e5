"""The distribution of all spins, as one tensor for each degree and one basis for every edge.

    P(σ) = Σ_d Π_edges η_d Π_vertices A_k[σ_i; (b d)_1, …, (b d)_k],    with signs η_d = ±1.

The tensors of all degrees share one chain of cores for each spin s:

    A_k[s; (b d)_1, …, (b d)_k] = C_1[s, (b d)_1] ⋯ C_k[s, (b d)_k][:, 0].

Column 0 of a core ends the chain at that degree, and its other columns lead on to the next core. The basis
is chosen so that a subtree, summed over all its spins and shapes, is the vector √P(J_b) δ_d0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.solvers.tensor.tree import Tree

RARE = 0.01
"""Test functions are scaled by 1/√probability, but no probability is taken to be smaller than this."""


@dataclass(frozen=True)
class Basis:
    """The basis of an edge, and what is known in it about the subtree at one end."""

    signs: Floats
    """[b, d]: η."""
    message: Floats
    """[t, b, d]: μ_t, the subtree summed over everything but the spin t at its root."""
    deep: Floats
    """[t, b, i, d]: the subtree with spin t at its root, summed against test functions of all below it."""

    @cached_property
    def pairs(self) -> Floats:
        """[s, t, b]: the probability that an edge has the spins s and t, and the coupling J_b."""
        return np.einsum("sbd,tbd->stb", self.message, self.message * self.signs)

    @cached_property
    def tests(self) -> Floats:
        """[s, i, t, b, d]: a neighbour's subtree, summed against test functions. They define the norm.

        Given the spin s of the vertex that looks at it, each test function has mean 0 and variance about 1.
        Some tell the neighbour's spin and coupling, and the others are those of `deep`. So a rare state
        counts for much, as it must: at low temperature the rare states are the ones that move.
        """
        _, kinds, rows, _ = self.deep.shape
        pairs = np.maximum(self.pairs, 0)
        odds = pairs / np.maximum(pairs.sum(axis=(1, 2), keepdims=True), 1e-300)  # P(t, b | s)
        scale = np.maximum(odds, RARE * pairs.sum(axis=(0, 1))).reshape(2, -1, 1) ** -0.5
        own = np.eye(2 * kinds)
        near = (scale * (own - odds.reshape(2, -1, 1)))[..., None] * self.message.reshape(2 * kinds, -1)
        far = (scale * own)[:, None, :, :, None] * self.deep.reshape(2 * kinds, rows, -1).swapaxes(0, 1)[
            :, None
        ]
        return np.concatenate([near[:, None], far], axis=1).reshape(2, -1, *self.message.shape)

    def mix_tests(self, noise: Floats) -> Floats:
        """[s, i, t, b, d]: for each row of `noise`, the function 1 plus that mixture of `tests`."""
        mixed = noise[:, : self.tests.shape[1]] @ self.tests.reshape(2, -1, self.message.size)
        return (self.message + mixed.reshape(2, -1, *self.message.shape)) * self.signs


@dataclass(frozen=True)
class Network:
    """The state at one time."""

    basis: Basis
    cores: dict[int, Floats]
    """[s, b, d, a, c] for each k from 1."""
    spins: Floats
    """[k, s]: the probability of spin s at degree k."""

    @classmethod
    def independent(cls, tree: Tree, up: float) -> "Network":
        """Independent spins, each +1 with probability `up`. This has rank 1."""
        spin, root = np.array([up, 1 - up]), np.sqrt(tree.weights)[:, None]
        basis = Basis(np.ones_like(root), spin[:, None, None] * root, np.zeros((2, len(root), 1, 1)))
        cores = {}
        for k in range(1, tree.top + 1):
            leg = basis.message if k == 1 else np.array([root, root])
            cores[k] = leg[..., None, None] * np.ones(1 + (k < tree.top))
        return cls(basis, cores, np.tile(spin, (tree.top + 1, 1)))


def close_legs(cores: dict[int, Floats], vectors: Floats) -> Iterator[tuple[int, Floats, Floats]]:
    """Contract every leg with the same vector [i, b, d], for each of several vectors i.

    For each k this yields k, the product [s, i, a] of the cores before C_k, and A_k[s, i].
    """
    before = np.ones((2, len(vectors), 1))
    for k in range(1, len(cores) + 1):
        *_, left, right = cores[k].shape
        matrices = vectors.reshape(len(vectors), -1) @ cores[k].reshape(2, -1, left * right)
        after = (before[:, :, None] @ matrices.reshape(2, -1, left, right))[:, :, 0]
        yield k, before, after[..., 0]
        before = after[..., 1:]
