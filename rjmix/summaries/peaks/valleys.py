"""The valleys that part one peak from the next, in each draw, as far as the data bear them out.

A mixture of normals ripples at a sharp edge and puts a bump on a lone outlier. So each bump of a
draw is judged against the saddle that joins it to higher ground, by the data's own counts in three
windows: the bump, the valley, and the higher side.

1. The saddle is the lowest point on the way from the bump's top to higher density, on whichever
   side dips less.
2. The level is the height at which cutting off the top would give just enough mass to fill the
   valley. The places where the density crosses it mark out the windows.
3. Two z-scores say how much denser the data are in the bump, and in the higher side, than in the
   valley. The bump is a peak if both hold 3 values, the scores sum to more than 5, and the smaller
   exceeds a threshold.

The threshold is sqrt(3.5 ln(a / d) + min(ln(n / d), 60 / m)), since a flat stretch or a long tail
has about a / d places for a chance dip. Here m values are in the bump, and a lie where the density
is within a factor of 2 of the level. d is twice what the narrower of the bump and the valley would
hold if the density were flat at the level.

The threshold is 0, so that the fit is trusted unless the counts contradict it, where no ripple
could be the cause: if d is over 15% of n and the higher side's score is over 5, or if the saddle is
under a fifth of the bump's height and m is over 2.5% of n.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from rjmix.base import FloatArray, IntArray
from rjmix.model.data.kinds import Data
from rjmix.model.spaces import LineSpace
from rjmix.summaries.draws import strips
from rjmix.summaries.draws.mixtures import Mixtures, block_slices
from rjmix.summaries.peaks import thresholds
from rjmix.summaries.peaks.modes import summits


@dataclass(frozen=True, eq=False)
class Valleys:
    """The confirmed valleys of `mixtures`. `density` and `is_valley` are (draw, strip)."""

    mixtures: Mixtures
    edges: FloatArray
    density: FloatArray
    is_valley: np.ndarray

    @property
    def peaks(self) -> IntArray:
        """The number of peaks in each draw."""
        return 1 + self.is_valley.sum(axis=1)


class _Window(NamedTuple):
    """For each bump: a stretch's width, and the count in it by the draw and by each subset."""

    width: FloatArray
    expected: FloatArray
    observed: FloatArray


def find_valleys(space: LineSpace, mixtures: Mixtures) -> Valleys:
    """Judge every bump of every draw."""
    data, blurred = space.data, _blurred(space.data, mixtures)
    edges = strips.within_limits(strips.strip_edges(space, blurred, thresholds.STRIPS), data)
    mass = strips.strip_masses(blurred, edges)
    law = strips.cumulative(edges, mass.mean(axis=0))
    below = np.array([strips.count_below(data, counts, edges, law) for counts in _subsets(data)])
    edges = _closed(edges, np.diff(below[0]), data)
    density = mass / np.diff(edges)
    is_bump = summits(density[:, 1:] > density[:, :-1])
    is_bump[np.arange(len(density)), density.argmax(axis=1)] = False
    draw, bump = np.nonzero(is_bump)
    is_valley = np.zeros(density.shape, dtype=bool)
    for part in block_slices(len(draw), len(edges)):
        saddle, confirmed = _judge(density[draw[part]], bump[part], edges, below)
        is_valley[draw[part][confirmed], saddle[confirmed]] = True
    return Valleys(mixtures, edges, density, is_valley)


def _judge(
    density: FloatArray, bump: IntArray, edges: FloatArray, below: FloatArray
) -> tuple[IntArray, np.ndarray]:
    """Each bump's saddle, and whether the data confirm it. `density` has a row for each bump."""
    rows, size, n = np.arange(len(bump)), density.shape[1], below[0, -1]
    strip, saddle = np.arange(size), _saddle(density, bump)
    summit, floor = density[rows, bump], density[rows, saddle]
    fitted = n * np.pad(np.cumsum(density * np.diff(edges), axis=1), ((0, 0), (1, 0)))
    # Mirror the rows whose higher ground is to the left, so that the bump always comes first.
    mirrored = saddle < bump
    height = np.where(mirrored[:, None], density[:, ::-1], density)
    top, low = (np.where(mirrored, size - 1 - at, at)[:, None] for at in (bump, saddle))

    def window(start: IntArray, stop: IntArray) -> _Window:
        a, b = np.where(mirrored, size - stop, start), np.where(mirrored, size - start, stop)
        observed = np.maximum(below[:, b] - below[:, a], 0)
        return _Window(edges[b] - edges[a], fitted[rows, b] - fitted[rows, a], observed)

    start = _last((height <= floor[:, None]) & (strip < top), -1) + 1
    stop = _first((height < floor[:, None]) & (strip > low), size)
    own, other = (strip >= start[:, None]) & (strip < low), (strip > low) & (strip < stop[:, None])
    basin = both = window(start, low[:, 0] + 1)
    # The level is the mean density over bump and valley, whose ends in turn depend on the level.
    for _ in range(3):
        level = (both.expected / both.width / n)[:, None]
        above = height > level
        cuts = [_first(above & own, top[:, 0]), _last(above & own, top[:, 0]) + 1]
        cuts += [_first(above & other, low[:, 0] + 1), _last(above & other, low[:, 0] + 1) + 1]
        both = window(cuts[0], cuts[2])
    peak, valley, higher = (window(*pair) for pair in pairwise(cuts))
    own_score, higher_score = _score(peak, valley), _score(higher, valley)

    # The more places there are for a chance dip of this size, the stronger this one must be.
    dip = 2 * both.expected * np.minimum(peak.width, valley.width) / both.width
    dip, held = np.maximum(dip, thresholds.LEAST_DIP), basin.observed[0]
    alike = ((density > level / 2) & (density < 2 * level)) @ np.diff(below[0])
    places = thresholds.PLACES_WEIGHT * np.log(np.maximum(alike / dip, 1))
    # A small bump needs more still, since a few values in a long tail can fall together by chance.
    small = np.clip(np.log(n / dip), 0, thresholds.SMALL_BUMP / np.maximum(held, 1))
    broad = (dip > thresholds.BROAD_SHARE * n) & (higher_score > thresholds.LEAST_TOTAL_SCORE)
    deep = (floor < thresholds.DEEP * summit) & (held > thresholds.DEEP_SHARE * n)
    needed = np.where(broad | deep, 0, np.sqrt(places + small))
    confirmed = np.minimum(own_score, higher_score) > needed
    confirmed &= own_score + higher_score > thresholds.LEAST_TOTAL_SCORE
    # Both sides need enough values: the higher one may be a narrow component on a lone value.
    confirmed &= np.minimum(held, window(low[:, 0], stop).observed[0]) > thresholds.FEWEST_VALUES
    return saddle, confirmed


def _saddle(density: FloatArray, bump: IntArray) -> IntArray:
    """The lowest strip on the way from each bump to higher ground, by the way that dips least."""
    rows, size = np.arange(len(bump)), density.shape[1]
    strip, at, summit = np.arange(size), bump[:, None], density[rows, bump][:, None]
    left = _last((density >= summit) & (strip < at), size)[:, None]
    right = _first((density > summit) & (strip > at), -1)[:, None]
    ways = [
        np.where(between, density, np.inf)
        for between in ((strip > left) & (strip < at), (strip > at) & (strip < right))
    ]
    lowest = [np.nan_to_num(way.min(axis=1), posinf=-1.0) for way in ways]
    return np.where(lowest[0] > lowest[1], ways[0].argmin(axis=1), ways[1].argmin(axis=1))


def _score(peak: _Window, valley: _Window) -> FloatArray:
    """How much denser the data are in `peak` than in `valley`, as a standard normal score.

    Choosing the rows with small errors can itself make a valley, so the score of such a subset is
    capped by the score of the draw.
    """
    observed = signed_root(peak.observed, valley.observed, peak.width, valley.width)
    fitted = signed_root(peak.expected, valley.expected, peak.width, valley.width)
    return np.maximum(observed[0], np.minimum(observed.max(axis=0), fitted))


def signed_root(
    a: FloatArray, b: FloatArray, width_a: FloatArray, width_b: FloatArray
) -> FloatArray:
    """The signed root of the likelihood-ratio statistic, against one rate in both windows."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = (a + b) / (width_a + width_b)
        deviance = 2 * (xlogy(a, a / (rate * width_a)) + xlogy(b, b / (rate * width_b)))
    return np.sign(a * width_b - b * width_a) * np.sqrt(np.fmax(deviance, 0))


def _first(mask: np.ndarray, otherwise: IntArray | int) -> IntArray:
    return np.where(mask.any(axis=1), mask.argmax(axis=1), otherwise)


def _last(mask: np.ndarray, otherwise: IntArray | int) -> IntArray:
    return np.where(mask.any(axis=1), mask.shape[1] - 1 - mask[:, ::-1].argmax(axis=1), otherwise)


def _closed(edges: FloatArray, counts: FloatArray, data: Data) -> FloatArray:
    """`edges` made finite. A strip beyond a limit is so wide that a mere tail in it is no peak."""
    closed, spread = edges.copy(), np.ptp(data.range)
    for end, inner in ((0, 1), (-1, -2)):
        if np.isinf(edges[end]):
            odds = counts[end] / max(data.n - counts[end], 1)
            closed[end] = edges[inner] + np.sign(edges[end]) * spread * max(1, 2 * odds)
    return closed


def _blurred(data: Data, mixtures: Mixtures) -> Mixtures:
    """The mixtures, with each component widened by a low quantile of the errors near it."""
    if data.errors is None:
        return mixtures
    order = np.argsort(data.x)
    order = order[data.times[order] > 0]
    blocks = np.array_split(order, np.clip(len(order) // thresholds.ROWS_IN_BLOCK, 1, 50))
    places = [data.x[block[len(block) // 2]] for block in blocks]
    errors = [np.quantile(data.errors[block], thresholds.BLUR_QUANTILE) for block in blocks]
    nearby = np.interp(mixtures.components.center, places, errors)
    return replace(mixtures, components=mixtures.components.blurred(nearby))


def _subsets(data: Data) -> list[FloatArray]:
    """The frequencies of all rows, and then of subsets whose errors are under half as large."""
    subsets, errors = [data.times], data.errors
    if errors is not None:
        widest = np.quantile(errors, 0.9)
        for error in np.quantile(errors, thresholds.PRECISE_SHARES):
            if error < widest / 2:
                subsets.append(subsets[0] * (errors <= error))
                widest = error
    return subsets
