"""Project every leg of the updated tensors onto the new basis, and compress their chains again.

The sweep goes from the highest degree down. At each core, all that lies to its left is replaced by a few
random products of test functions (a *sketch*), and the strongest directions that these reveal are kept. The
direction in which every leg on the left is summed over is kept exactly, so no probability is lost.
"""

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.solvers.tensor.bond import Truncation
from vcdyn.solvers.tensor.network import Basis, Network, close_legs
from vcdyn.solvers.tensor.tree import Tree
from vcdyn.solvers.tensor.update import Update

_DEGREE_POWER = 0.4
"""A degree counts with this power of its probability. 1/2 would be its due; less protects rare degrees."""


def compress_chain(
    update: Update, truncation: Truncation, rank: int, negligible: float, noise: Floats
) -> dict[int, Floats]:
    """The new cores, with at most `rank` directions between two. `noise` is indexed [k, i, test]."""
    tree, old = update.tree, update.network
    basis, projector, weights = truncation
    kinds, size = basis.signs.shape
    samples = noise.shape[1]
    sketches = [np.ones((2, 2, samples, 1, 1))]
    for k in range(1, tree.top):
        tests = (basis.mix_tests(noise[k]).sum(axis=2) * basis.signs).transpose(2, 0, 1, 3)  # [b, x, i, e]
        closing = tests @ projector.reshape(kinds, size, 2, -1).swapaxes(1, 2)
        vectors = closing.reshape(kinds, 2, samples, 2, 2, -1).transpose(2, 0, 1, 3, 4, 5)
        sketches.append(update.add_leg(k, sketches[-1], vectors))

    norm = _leg_norm(basis)
    inverse = np.linalg.inv(norm).swapaxes(1, 2) * basis.signs.reshape(-1, 1)
    importance = np.maximum(tree.shares, tree.ends)[:, None] ** _DEGREE_POWER * weights
    cores: dict[int, Floats] = {}
    right = np.zeros((2, 2, len(update.moves[tree.top][0, 0]), 0, 0))  # [s, x, n, old c, new c]
    for k in range(tree.top, 0, -1):
        whole = np.zeros((*right.shape[:3], right.shape[3] + 1, right.shape[4] + 1))
        whole[..., 0, 0], whole[..., 1:, 1:] = update.moves[k] * importance[k][:, None], right
        pulled = _pull_through(update.add[k], old.cores[k], projector, whole)
        # Near either end of the chain there are few directions, and a few more samples find them all.
        columns = whole.shape[-1]
        count = min(samples, (kinds * size) ** (k - 1) + 5, kinds * size * columns + 5)
        sketch = (sketches[k - 1][:, :, :count].reshape(2, 2, 1, count, -1) @ pulled).sum(axis=0)
        sketch = norm.swapaxes(1, 2)[:, None] @ sketch.swapaxes(1, 2).reshape(2, count, kinds * size, -1)
        kept = _strongest(sketch.reshape(2, count, -1), rank, negligible).reshape(2, kinds * size, -1)
        right = (pulled @ (norm @ kept).reshape(2, kinds, size * columns, -1)).sum(axis=2)
        right = right.reshape(2, 2, update.add[k].shape[2], -1, right.shape[-1])
        cores[k] = (inverse @ kept).reshape(2, kinds, size, columns, -1).swapaxes(3, 4).copy()
        cores[k][..., 0] *= (1 / np.where(importance[k] > 0, importance[k], np.inf))[:, None, None, None]
    cores[1] *= right.sum(axis=0)[:, None]
    return cores


def _leg_norm(basis: Basis) -> Floats:
    """[x, (b e), (b e)]: a square root of Σ y yᵀ over the constant and all test functions of a neighbour."""
    rows = basis.tests.sum(axis=2).reshape(2, -1, basis.signs.size)
    constant = basis.message.sum(axis=0).ravel()
    gram = rows.swapaxes(1, 2) @ rows + np.outer(constant, constant)
    return np.linalg.cholesky(gram + 1e-13 * np.abs(gram).max() * np.eye(len(constant)))


def _pull_through(add: Floats, core: Floats, projector: Floats, right: Floats) -> Floats:
    """[s, x, b, (n a), (e c)]: one old core, its leg projected, times all to its right."""
    _, kinds, rank, left, columns = core.shape
    functions, size = add.shape[2], projector.shape[1]
    later = add.swapaxes(1, 2).reshape(kinds, 2 * functions, -1) @ right.reshape(2, 2, 1, right.shape[2], -1)
    legs = projector.transpose(3, 2, 0, 1, 4, 5).reshape(2, 2, kinds, 1, 2 * size, rank)
    projected = legs @ core.swapaxes(2, 3)[:, None]  # [s, x, b, a, (e v), c]
    pulled = projected.reshape(2, 2, kinds, 1, left * size, -1) @ later.reshape(
        2, 2, kinds, functions, 2 * columns, -1
    )
    return pulled.reshape(2, 2, kinds, functions * left, -1)


def _strongest(sketch: Floats, rank: int, negligible: float) -> Floats:
    """[x, column, a]: an orthonormal basis for the first row of `sketch`, and the most of its other rows."""
    first = sketch[:, :1] / np.maximum(np.linalg.norm(sketch[:, :1], axis=2, keepdims=True), 1e-150)
    rest = (sketch[:, 1:] - sketch[:, :1]) / np.sqrt(sketch.shape[1] - 1)
    rest -= rest @ first.swapaxes(1, 2) * first
    values, vectors = np.linalg.eigh(rest @ rest.swapaxes(1, 2))
    floor = np.maximum(negligible**2, 1e-13 * values[:, -1:])
    start = values.shape[1] - min(rank - 1, (values > floor).sum(axis=1).max())
    scale = ((values > floor) / np.sqrt(np.maximum(values, floor)))[:, None, start:]
    return np.concatenate(
        [first.swapaxes(1, 2), rest.swapaxes(1, 2) @ (vectors[:, :, start:] * scale)], axis=2
    )


def normalise(tree: Tree, basis: Basis, cores: dict[int, Floats], isolated: Floats) -> Network:
    """The network in which rounding has been removed from the weight of each degree and from the message.

    The cores are corrected, and the message is not solved for: near an ordering transition, that would
    amplify the rounding without bound. `isolated` is the distribution of a spin that has no neighbours.
    """
    constant = np.eye(1, basis.signs.shape[1]) * np.sqrt(tree.weights)[:, None]
    spins, message = np.tile(isolated, (tree.top + 1, 1)), np.zeros_like(basis.message)
    before = {}
    for k, chain, closed in close_legs(cores, constant[None]):
        if tree.ends[k]:
            cores[k][..., 0] /= closed.sum()
            spins[k], before[k] = closed[:, 0] / closed.sum(), chain[:, 0]
            message += tree.ends[k] * np.einsum("sbda,sa->sbd", cores[k][..., 0], before[k])
    excess = message.sum(axis=0) - constant
    for k, chain in before.items():
        inverse = chain / np.maximum(np.square(chain).sum(axis=1, keepdims=True), 1e-300)
        cores[k][..., 0] -= (spins[k][:, None] * inverse)[:, None, None] * excess[:, :, None]
    message -= (tree.ends @ spins)[:, None, None] * excess
    return Network(Basis(basis.signs, message, basis.deep), cores, spins)
