"""Cut an enlarged edge back to the chosen rank.

Let the rows of Y be a subtree summed against test functions φ_i. Then M = Y B Yᵀ holds the correlations
⟨φ_i(left) φ_j(right)⟩ across the edge. The new basis keeps the eigenvectors of M of largest |eigenvalue|,
and their signs are η. Before them it keeps the constant function exactly. So cutting one edge does not
change the distribution on either side of it, and an error cannot act at a distance.
"""

from typing import NamedTuple

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.solvers.tensor.network import RARE, Basis, Network
from vcdyn.solvers.tensor.tree import Tree
from vcdyn.solvers.tensor.update import Update

_SPIN_WEIGHT = 10.0
"""The root's own spin counts this many times, so that the joint distribution of neighbours is kept."""
_DEPTH_DISCOUNT = 0.6
"""A test function's variance is multiplied by this for each edge that it lies deeper in the tree."""
_ALLOWED_VARIANCE = (0.3, 10.0)
"""A degree's test functions may have three times the typical variance, within these bounds."""
_NEGLIGIBLE = 1e-10
_MAX_GAIN, _HARMLESS, _STRONG = 30.0, 5e-7, 3e-5
"""For `drop_spurious`. Sound vectors have a gain of up to about 10, and spurious ones of thousands."""


class Truncation(NamedTuple):
    """The new basis of an edge, and what `chain` needs to move the tensors onto it."""

    basis: Basis
    projector: Floats
    """[b, e, x, s, v, d]"""
    weights: Floats
    """[k, x]: how much the tensor of each degree and spin counts in the norm, apart from P(k)."""


def truncate_bond(update: Update, rank: int, noise: Floats) -> Truncation:
    """Choose a basis of at most `rank` vectors for each coupling. `noise` is indexed [k, i, test]."""
    tree = update.tree
    by_degree = update.messages()
    message = np.tensordot(tree.ends[tree.degrees], by_degree, 1)
    deep, weights = _deep_tests(update, by_degree, message, noise)
    kinds, root = len(message), np.sqrt(tree.weights)[:, None, None]

    def across(rows: Floats) -> Floats:
        vectors = update.across(rows.swapaxes(0, 1).reshape(-1, *message.shape))
        return vectors.reshape(-1, kinds, rows.shape[2]).swapaxes(0, 1)

    # From here on, a test function is a row [b, i, (x s v d)], scaled as if J_b were the only coupling.
    by_spin = _split_by_spin(message.reshape(kinds, 2, 1, -1)) / root
    constant = by_spin.sum(axis=1, keepdims=True)
    mean_of = across(constant).swapaxes(1, 2)
    deep = _split_by_spin(_fewer_rows(deep, 2 * rank + 2)) / root
    spins = np.maximum(by_spin @ mean_of, RARE)
    spin = _SPIN_WEIGHT * by_spin[:, :1] / np.sqrt(spins[:, :1] * spins[:, 1:])
    tests = np.concatenate([deep, spin], axis=1)
    tests -= tests @ mean_of * constant

    seen = across(tests)
    values, vectors = np.linalg.eigh(seen @ tests.swapaxes(1, 2))
    order = np.argsort(-np.abs(values), axis=1)
    order = order[:, : min(rank - 1, (np.abs(values) > _NEGLIGIBLE).sum(axis=1).max())]
    values, vectors = np.take_along_axis(values, order, 1), np.take_along_axis(vectors, order[:, None], 2)
    scale = (np.abs(values) > _NEGLIGIBLE) / np.sqrt(np.maximum(np.abs(values), _NEGLIGIBLE))
    onto = np.concatenate([mean_of, seen.swapaxes(1, 2) @ (vectors * scale[:, None])], axis=2)

    signs = np.column_stack([np.ones(kinds), np.where(values < 0, -1.0, 1.0)])
    deep = (deep @ onto * root).reshape(kinds, 2, -1, signs.shape[1])
    deep *= np.sqrt(_DEPTH_DISCOUNT * spins)[..., None]
    basis = Basis(signs, (by_spin @ onto * root).swapaxes(0, 1), deep.swapaxes(0, 1))
    projector = (onto.swapaxes(1, 2) * signs[:, :, None]).reshape(kinds, -1, *message.shape[1:])
    return Truncation(basis, projector, weights)


def drop_spurious(tree: Tree, network: Network, weights: Floats, noise: Floats) -> Network:
    """Drop the basis vectors that the next step would amplify. `noise` is indexed [k, i, test].

    M is indefinite, so an eigenvalue can be small by cancellation. Dividing by it then inflates every
    function that is not a test function, and the next step would take that for a strong correlation. Such a
    vector shows up in products of the new test functions, which weigh far more on it than its own tests do.
    """
    basis, samples = network.basis, noise.shape[1]
    children = basis.mix_tests(noise.reshape(-1, noise.shape[2])).sum(axis=2).reshape(2, *noise.shape[:2], -1)
    before, squares = np.ones((2, samples, 1)), np.zeros((samples, basis.signs.size))
    for k in range(1, tree.top + 1):
        core = network.cores[k].reshape(2, basis.signs.size, *network.cores[k].shape[3:])
        rows = before @ core[..., 0].swapaxes(1, 2)
        squares += tree.ends[k] * np.tensordot(weights[k] ** 2, np.square(rows - rows[:, :1]), 1)
        matrices = (children[:, k] @ core.reshape(2, basis.signs.size, -1)).reshape(
            2, samples, *core.shape[2:]
        )
        before = (before[:, :, None] @ matrices)[:, :, 0, 1:]
    own = np.square(basis.deep).sum(axis=(0, 2)) + np.square(basis.message).sum(axis=0)
    typical = np.median(squares[1:], axis=0).reshape(own.shape)  # at high degree, a mean has wild outliers
    keep = (typical <= _MAX_GAIN * own + _HARMLESS) | (own > _STRONG)
    keep[:, 0] = True
    if keep.all():
        return network
    cores = {k: core * keep[:, :, None, None] for k, core in network.cores.items()}
    return Network(Basis(basis.signs, basis.message * keep, basis.deep * keep[:, None]), cores, network.spins)


def _deep_tests(update: Update, by_degree: Floats, message: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Test functions [b, x, i, (s v d)] of a subtree whose root has the spin x, and `Truncation.weights`.

    They tell the root's degree, or are products of its children's test functions. There are too many products
    to list, so each child gets a random mixture. Children are tested before they move, which is cheaper, and
    only affects the choice of the basis.
    """
    tree, old, samples = update.tree, update.network.basis, noise.shape[1]
    degrees, kinds = by_degree.shape[:2]
    mean_of = update.across(message).reshape(kinds, 2, -1, 1)
    spins = (by_degree.reshape(degrees, kinds, 2, 1, -1) @ mean_of).sum(axis=(1, 3, 4))  # [k, x]

    def children(k: int) -> Floats:
        return old.mix_tests(noise[k]).transpose(1, 3, 0, 2, 4)[:, :, :, None]

    rows = update.subtrees(samples, children).reshape(degrees, samples, kinds, 2, -1)
    rows = (rows - rows[:, :1]) / np.sqrt(samples - 1)  # the first sample is the constant function
    # The variance of a product grows exponentially with the degree, and with the depth in a tree that is
    # about to order. Unchecked, the errors of rare hubs would take over the basis and then grow themselves.
    variance = np.square(rows).sum(axis=(1, 2, 4)) / np.maximum(spins, 1e-8) ** 2
    typical = np.exp(tree.ends[tree.degrees] @ np.log(variance + 1e-30))
    excess = np.maximum(variance / np.clip(3 * typical, *_ALLOWED_VARIANCE), 1)
    weights = np.zeros((tree.top + 1, 2))
    weights[tree.degrees] = (np.maximum(spins, RARE) * excess) ** -0.5
    rows[:, 0] = by_degree.reshape(rows[:, 0].shape)
    rows *= (np.sqrt(tree.ends)[:, None] * weights)[tree.degrees, None, None, :, None]
    rows = rows.reshape(degrees * samples, kinds, 2, -1).transpose(1, 2, 0, 3)

    message = message.reshape(kinds, 2, 1, -1)
    means = rows @ mean_of / np.maximum(message @ mean_of, RARE * tree.weights[:, None, None, None])
    return rows - means * message, weights


def _fewer_rows(rows: Floats, count: int) -> Floats:
    """At most `count` rows Y' for which Y'ᵀ Y' is as close as possible to Yᵀ Y."""
    if rows.shape[2] <= count:
        return rows
    values, vectors = np.linalg.eigh(rows.swapaxes(2, 3) @ rows)
    return (vectors * np.sqrt(np.maximum(values, 0))[:, :, None]).swapaxes(2, 3)[:, :, : -count - 1 : -1]


def _split_by_spin(rows: Floats) -> Floats:
    """From [b, x, i, (s v d)] to [b, (x i), (x s v d)], with zeros where the two x differ."""
    kinds, _, count, _ = rows.shape
    return (rows[:, :, :, None] * np.eye(2)[:, None, :, None]).reshape(kinds, 2 * count, -1)
