"""Surrogate data: a few weighted cells whose likelihood is nearly that of all the data.

The log-likelihood is an integral over the empirical distribution, so Gaussian quadrature within
narrow strips shortens it. A surrogate only steers proposals; the data have the last word.
"""

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.components.cells import NO_WINDOW, OPEN, Cells, cost, pack

NODES = 3  # for each strip: they match its first five moments
# Cells share nodes if the logs of their widths, or of their blurs, differ by less than these.
WIDTH_BAND, BLUR_BAND = 0.1, 1.0
# An interval counts as an error of the same variance if it is narrower than this many strips, or
# if the wider ones hold only this share of the sample.
NARROW, FEW = 0.5, 0.05
PARTING = 0.1  # a strip's sum of squares of blurs about their trend, above which its nodes part
MOST_EVEN_STRIPS = 128
FEWEST_CELLS = 32  # with no more than these, the data are as quick as any surrogate


def strip_width(level: int) -> float:
    return 2.0 ** (-level / 2)


def make_surrogate(data: Cells, level: int) -> Cells:
    """The surrogate with strips of `strip_width(level)`, or `data` if that saves too little."""
    cells = np.count_nonzero(data.counts)
    surrogate = _gathered(data, strip_width(level))
    if cost(surrogate) < 0.65 * cost(data):
        return surrogate
    # Intervals are far quicker as errors, until the strips are too fine for that.
    narrow = 0 < (data.upper - data.lower).max() <= NARROW * strip_width(level)
    if narrow and data.counts.sum() > FEWEST_CELLS and all_points(surrogate):
        return surrogate
    # Points are still worth having in single precision, until finer strips change nothing.
    coarser = _gathered(data, strip_width(level - 3))
    improving = np.count_nonzero(coarser.counts) < 0.9 * cells
    return surrogate if cells > FEWEST_CELLS and improving and all_points(surrogate) else data


def all_points(cells: Cells) -> bool:
    """Whether no cell is an interval."""
    return np.array_equal(cells.lower, cells.upper)


def _gathered(data: Cells, strip: float) -> Cells:
    real = data.counts > 0
    lower, upper, variance, count = (column[real] for column in data[:4])
    side = (upper >= OPEN).astype(int) - (lower <= -OPEN)
    place = np.select([side > 0, side < 0], [lower, upper], lower / 2 + upper / 2)
    width = np.where(side == 0, upper - lower, 0.0)
    position, doubled = _strips(place / strip, count)
    wide = width > NARROW * strip * doubled
    # Under a window, an error would also change each component's mass there.
    as_error = (~wide | (count @ wide < FEW * count.sum())) & (data.window == NO_WINDOW)
    variance = variance + as_error * width**2 / 12
    width = np.where(as_error | (width**2 * np.sqrt(count.sum()) < 0.24 * strip**2), 0.0, width)
    # The likelihood is smooth in this, for any component that the strips resolve.
    blur = np.log1p(variance / (strip * doubled / 3) ** 2)
    bands = np.floor(blur / BLUR_BAND), np.ceil(np.log1p((width / strip) ** 2) / WIDTH_BAND)
    group = _groups(position, doubled, side, *bands)
    total = np.bincount(group, count)
    share = count / total[group]
    side, width = np.bincount(group, share * side), np.bincount(group, share * width**2) ** 0.5
    unit = np.bincount(group, share * doubled) * strip / 3
    nodes, shares, blurs = _quadrature(place, blur, share, group, strip)
    # Where the blurs vary about that trend, a node becomes two, an sd to either side.
    scatter = np.bincount(group, share * blur**2) - (shares * blurs**2).sum(axis=1)
    parted = total * scatter > PARTING
    offsets = np.sqrt(np.abs(scatter) * parted)[:, None, None] * [-1, 1]
    masses = (total[:, None] * shares)[..., None] * np.where(parted[:, None, None], 0.5, [1, 0])
    of, node, half = np.nonzero(masses > 1e-12 * total[:, None, None])
    blur = np.maximum(blurs[of, node] + offsets[of, 0, half], 0)
    if blur.max() * np.sqrt(count.sum()) < 0.18:  # too slight to matter
        blur[:] = 0
    return pack(
        np.where(side[of] < -0.5, -OPEN, nodes[of, node] - width[of] / 2),
        np.where(side[of] > 0.5, OPEN, nodes[of, node] + width[of] / 2),
        np.expm1(blur) * unit[of] ** 2,
        masses[of, node, half],
        data.window,
    )


def _strips(place: FloatArray, count: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each cell's strip, as a position and a width; `place` is in units of the finest.

    Where that would make very many, sparse ones are doubled while they hold less than half the
    fullest. The components of such data, as of durations, are wide where the values are sparse.
    """
    finest, which = np.unique(np.floor(place), return_inverse=True)
    totals, width = np.bincount(which, count), np.ones(finest.size)
    for doubling in range(1, 60 * (finest.size > MOST_EVEN_STRIPS)):
        block = np.unique(finest // 2.0**doubling, return_inverse=True)[1]
        if not (sparse := np.bincount(block, totals)[block] < totals.max() / 2).any():
            break
        width[sparse] = 2.0**doubling
    return (finest // width)[which], width[which]


def _groups(*keys: np.ndarray) -> np.ndarray:
    """A number from 0 up for each distinct combination of the keys."""
    order = np.lexsort(keys)
    changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    group = np.empty(order.size, dtype=np.intp)
    group[order] = np.concatenate([[0], np.cumsum(changes)])
    return group


def _quadrature(
    place: FloatArray, blur: FloatArray, share: FloatArray, group: np.ndarray, strip: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each group's Gaussian nodes and weights, (group, node), by Golub and Welsch (1969).

    With them comes the blur at each node, from its regression on a quadratic of the place.
    """
    center = np.bincount(group, share * place)
    offset = (place - center[group]) / strip
    jacobi, trend = np.zeros((center.size, NODES, NODES)), np.zeros((center.size, NODES))
    previous, current, norm = np.zeros_like(offset), np.ones_like(offset), np.zeros(center.size)
    for degree in range(NODES):
        trend[:, degree] = np.bincount(group, share * blur * current)
        jacobi[:, degree, degree] = middle = np.bincount(group, share * offset * current**2)
        jacobi[:, degree, degree - 1] += norm
        following = (offset - middle[group]) * current - norm[group] * previous
        norm = np.sqrt(np.bincount(group, share * following**2))
        norm[norm < 1e-9] = 0.0  # the group has no more distinct places than nodes so far
        previous, current = current, following / np.where(norm > 0, norm, np.inf)[group]
    values, vectors = np.linalg.eigh(jacobi)
    first = vectors[:, 0, :]
    blurs = np.einsum("gd,gdn->gn", trend, vectors) / np.where(first**2 > 1e-12, first, np.inf)
    return center[:, None] + strip * values, first**2, blurs
