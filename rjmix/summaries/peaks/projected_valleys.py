"""Whether the data show a valley between two sets of components, in several variables.

The rows of both sets are projected on the line that best parts them. There the draw says where the
valley and the two sides are, and the data's own counts must bear it out, as in one variable.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rjmix.base import FloatArray
from rjmix.summaries.peaks.thresholds import HOPELESS_SCORE, LEAST_SCORE, LEVELS, SURE_SCORE
from rjmix.summaries.peaks.valleys import signed_root

# The strips' edges: in sds around each set, and in shares of the way from one to the other.
_AROUND, _BETWEEN = np.linspace(-3, 3, 25), np.linspace(0, 1, 17)[1:-1] + 1e-4


class Draw(NamedTuple):
    """One draw's components, and the rows with the count that each gives to each component."""

    weight: FloatArray
    mean: FloatArray
    covariance: FloatArray
    x: FloatArray  # (row, variable)
    members: FloatArray  # (component, row)


def distances_of(draw: Draw, left: np.ndarray, right: np.ndarray) -> FloatArray:
    """How far apart each two sets are; infinite if the data show a valley between them.

    `left` and `right` mark the components of each set, as (pair, component).
    """
    origin, direction, sds = _discriminant(draw, left, right)
    places = [sds[0] * _AROUND, 1 + sds[1] * _AROUND, np.tile(_BETWEEN, (len(left), 1))]
    edges = np.sort(np.hstack(places), axis=1)
    widths = np.diff(edges)
    expected = _expected_counts(draw, left | right, origin, direction, edges)
    # A sliver between two edges that nearly meet would have a density of no digits.
    widths = np.where(widths > 1e-9 * np.minimum(*sds), widths, 0.0)
    windows, depth = _windows(expected, widths, edges)
    score = _score(windows, expected, widths)
    for pair in np.flatnonzero((score > HOPELESS_SCORE) & (score < SURE_SCORE)):
        counts = (left[pair] | right[pair]) @ draw.members
        near = counts > 1e-3
        along = (draw.x[near] - origin[pair]) @ direction[pair]
        strip = np.searchsorted(edges[pair], along)
        observed = np.bincount(strip, counts[near], edges.shape[1] + 1)[None, 1:-1].astype(float)
        score[pair] = _score(windows[:, :, [pair]], observed, widths[[pair]])[0]
    return np.where(score > LEAST_SCORE, np.inf, depth + 1 / (sds[0] + sds[1])[:, 0])


def _discriminant(
    draw: Draw, left: np.ndarray, right: np.ndarray
) -> tuple[FloatArray, FloatArray, list[FloatArray]]:
    """A line on which the left set's middle is 0 and the right's is 1, and their sds along it."""
    # A wide component of outliers must not set the direction.
    variances = np.exp(np.linalg.slogdet(draw.covariance)[1] / draw.mean.shape[1])
    (start, one), (end, other) = (
        moments(marks * draw.weight / variances, draw.mean, draw.covariance)
        for marks in (left, right)
    )
    gap, sds = end - start, [np.ones((len(left), 1))] * 2
    for _ in range(2):  # towards the minimax rule of Anderson and Bahadur (1962)
        pooled = one / sds[0][..., None] + other / sds[1][..., None]
        direction = np.linalg.solve(pooled, gap[..., None])[..., 0]
        direction /= (direction * gap).sum(axis=1, keepdims=True)
        sds = [
            np.sqrt(np.einsum("pi,pij,pj->p", direction, each, direction))[:, None]
            for each in (one, other)
        ]
    return start, np.asarray(direction, np.float64), sds


def moments(
    weights: FloatArray, mean: FloatArray, covariance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The mean and covariance of each mixture of these components; `weights` has a row for each."""
    shares = weights / weights.sum(axis=1, keepdims=True)
    center = shares @ mean
    offsets = mean - center[:, None]
    between = (offsets * shares[..., None]).swapaxes(1, 2) @ offsets
    return center, np.tensordot(shares, covariance, 1) + between


def _expected_counts(
    draw: Draw, used: np.ndarray, origin: FloatArray, direction: FloatArray, edges: FloatArray
) -> FloatArray:
    """What the draw puts into each strip, as (pair, strip)."""
    pair, component = np.nonzero(used)
    along = direction[pair]
    mean = ((draw.mean[component] - origin[pair]) * along).sum(axis=1, keepdims=True)
    sd = np.sqrt(np.einsum("ci,cij,cj->c", along, draw.covariance[component], along))[:, None]
    counts = np.diff(ndtr((edges[pair] - mean) / sd)) * draw.members.sum(axis=1)[component, None]
    return np.add.reduceat(counts, np.searchsorted(pair, np.arange(len(used))))


def _windows(
    expected: FloatArray, widths: FloatArray, edges: FloatArray
) -> tuple[np.ndarray, FloatArray]:
    """The strips of the left side, the valley and the right side, and the valley's log depth.

    The first is (window, level, pair, strip).
    """
    real, pairs = widths > 0, np.arange(len(widths))
    density = np.where(real, expected / np.where(real, widths, 1.0), 0.0) + 1e-300
    before = np.maximum.accumulate(density, axis=1)
    after = np.maximum.accumulate(density[:, ::-1], axis=1)[:, ::-1]
    summits = np.minimum(before, after)
    between = real & (edges[:, 1:] > 0) & (edges[:, :-1] < 1)
    depths = np.where(between, np.log(summits) - np.log(density), 0.0)
    lowest = depths.argmax(axis=1)
    floor, summit = density[pairs, lowest], summits[pairs, lowest]
    level = (floor + np.outer(LEVELS, summit - floor))[..., None]
    above, is_left = density > level, np.arange(density.shape[1]) < lowest[:, None]
    valley = ~above & (summits > level)
    return np.stack([above & is_left, valley, above & ~is_left]), depths[pairs, lowest]


def _score(windows: np.ndarray, counts: FloatArray, widths: FloatArray) -> FloatArray:
    """How much denser the weaker side is than the valley, at the level that shows it best."""
    held, wide = (windows * counts).sum(axis=3), (windows * widths).sum(axis=3)
    sides = signed_root(held[::2], held[1], wide[::2], wide[1])
    return sides.min(axis=0).max(axis=0)
