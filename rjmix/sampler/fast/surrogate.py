"""Surrogate data: a few weighted cells whose likelihood is nearly that of all the data.

The log-likelihood is an integral over the empirical distribution, so Gaussian quadrature within
narrow strips shortens it. A surrogate only steers proposals; the data have the last word.
"""

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.cells import OPEN, Cells, cost, pack

NODES = 3  # for each strip: they match its first five moments
BLUR = 0.1


def strip_width(level: int) -> float:
    return 2.0 ** (-level / 2)


def make_surrogate(data: Cells, level: int) -> Cells:
    """The surrogate with strips of `strip_width(level)`, or `data` if that saves too little."""
    real = data.counts > 0
    lower, upper, variance, count = (column[real] for column in data[:4])
    strip = strip_width(level)
    side = (upper >= OPEN).astype(int) - (lower <= -OPEN)
    place = np.select([side > 0, side < 0], [lower, upper], lower / 2 + upper / 2)
    width2 = np.where(side == 0, upper - lower, 0.0) ** 2
    # Cells share nodes only if no component that the strips resolve could tell their blurs apart.
    blur = variance + width2 / 12
    band = np.floor(np.log1p(blur / strip**2 * 9) / BLUR)
    group = _groups(np.floor(place / strip), band, side)
    total = np.bincount(group, count)
    side, width2, variance = (
        np.bincount(group, count * column) / total for column in (side, width2, variance)
    )
    sharp = (variance + width2 / 12) * np.sqrt(count.sum()) < 0.02 * strip**2
    half, variance = np.where(sharp, 0.0, np.sqrt(width2) / 2), np.where(sharp, 0.0, variance)
    nodes, shares = _quadrature(place, count / total[group], group, strip)
    of, node = np.nonzero(shares > 1e-12)
    surrogate = pack(
        np.where(side[of] < -0.5, -OPEN, nodes[of, node] - half[of]),
        np.where(side[of] > 0.5, OPEN, nodes[of, node] + half[of]),
        variance[of],
        total[of] * shares[of, node],
        data.window,
    )
    return surrogate if cost(surrogate) < 0.65 * cost(data) else data


def _groups(*keys: np.ndarray) -> np.ndarray:
    """A number from 0 up for each distinct combination of the keys."""
    order = np.lexsort(keys)
    changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    group = np.empty(order.size, dtype=np.intp)
    group[order] = np.concatenate([[0], np.cumsum(changes)])
    return group


def _quadrature(
    place: FloatArray, share: FloatArray, group: np.ndarray, strip: float
) -> tuple[FloatArray, FloatArray]:
    """Each group's Gaussian nodes and weights, (group, node), by Golub and Welsch (1969)."""
    center = np.bincount(group, share * place)
    offset = (place - center[group]) / strip
    jacobi = np.zeros((center.size, NODES, NODES))
    previous, current, norm = np.zeros_like(offset), np.ones_like(offset), np.zeros(center.size)
    for degree in range(NODES):
        jacobi[:, degree, degree] = middle = np.bincount(group, share * offset * current**2)
        jacobi[:, degree, degree - 1] += norm
        following = (offset - middle[group]) * current - norm[group] * previous
        norm = np.sqrt(np.bincount(group, share * following**2))
        norm[norm < 1e-9] = 0.0  # the group has no more distinct places than nodes so far
        previous, current = current, following / np.where(norm > 0, norm, np.inf)[group]
    values, vectors = np.linalg.eigh(jacobi)
    return center[:, None] + strip * values, vectors[:, 0, :] ** 2
