"""The probability that a row came from each group, at a cost bounded for any n."""

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.data.kinds import Data, Points
from rjmix.runs.progress import tracked
from rjmix.runs.run import Run
from rjmix.summaries.draws.classification import classification
from rjmix.summaries.draws.mixtures import Mixtures, block_slices, evenly_spaced, whole_mixtures

FEWEST_AVERAGED = 4
MOST_EVALUATED = 50_000
_INTERPOLATED_DRAWS, _TOLERANCE = 400, 5e-4
_MOST_HALVINGS, _CELLS = 100, 2**15


def mean_classification(
    data: Data, mixtures: Mixtures, belongs: np.ndarray | None = None, progress: bool | None = False
) -> FloatArray:
    """Pr(group | row) averaged over draws, as (row, group).

    Each component is a group, unless `belongs`, of (draw, group, component), joins some. What a row
    lacks of 1 is the background's.
    """
    if isinstance(data, Points) and data.exact and belongs is None and len(data.x) > MOST_EVALUATED:
        return _interpolated(data, mixtures)
    return _evaluated(data, mixtures, belongs, progress)


def remainder(memberships: FloatArray) -> FloatArray:
    """Each row's probability of being in none of the groups."""
    return np.maximum(1 - memberships.sum(axis=1), 0.0)


def background_memberships(run: Run) -> FloatArray:
    """Each row's probability of being background, over all h.

    The sampler averages it over the whole run. The kept draws serve for rows with a count of 0.
    """
    tally, times = run.record.state["in_background"].sum(axis=0), run.data.times
    rows = np.repeat(np.arange(len(times)), times.astype(int))
    averages = np.bincount(rows, tally[:-1], len(times)) / np.maximum(times * tally[-1], 1)
    if (unseen := np.flatnonzero(times * tally[-1] == 0)).size:
        shares = mean_classification(run.data.take(unseen), whole_mixtures(run.draws))
        averages[unseen] = remainder(shares)
    return averages


def _interpolated(data: Data, mixtures: Mixtures) -> FloatArray:
    """For many exact values, whose probabilities are one smooth curve for each component."""
    x = data.x
    knots, curves = _curves(x, mixtures.thinned(_INTERPOLATED_DRAWS))
    slopes = np.diff(curves, axis=0) / np.diff(knots)[:, None]
    # An even grid gives the stretch of each value whose cell holds no knot, without a search.
    per_unit = _CELLS / (knots[-1] - knots[0])
    crowd = np.bincount(((knots - knots[0]) * per_unit).astype(np.intp), minlength=_CELLS + 1)
    stretches = np.where(crowd, -1, np.cumsum(crowd) - 1)
    table = np.empty((len(x), mixtures.width))
    for part in block_slices(len(x), 4 * mixtures.width):
        stretch = stretches.take(((x[part] - knots[0]) * per_unit).astype(np.intp))
        unsure = np.flatnonzero(stretch < 0)
        stretch[unsure] = np.searchsorted(knots[1:-1], x[part][unsure])
        rows = slopes.take(stretch, axis=0)
        rows *= (x[part] - knots.take(stretch))[:, None]
        rows += curves.take(stretch, axis=0)
        rows.clip(0, 1, out=table[part])
    return table


def _curves(x: FloatArray, mixtures: Mixtures) -> tuple[FloatArray, FloatArray]:
    """Knots that span the values, and the probabilities there, as (knot, component)."""
    low, high = x.min(), x.max()
    spots = mixtures.thinned(3).landmarks(np.linspace(-10, 10, 21)).clip(low, high)
    knots = np.union1d(spots, [low, np.nextafter(high, np.inf)])
    curves = _evaluated(Points(knots), mixtures)
    bent = np.arange(len(knots) - 1)
    for _ in range(_MOST_HALVINGS):
        middles = knots[bent] / 2 + knots[bent + 1] / 2
        found = _evaluated(Points(middles), mixtures)
        off = np.abs(found - (curves[bent] + curves[bent + 1]) / 2).max(axis=1) > _TOLERANCE
        off &= (knots[bent] < middles) & (middles < knots[bent + 1])
        if not off.any():
            break
        after = bent[off] + 1
        knots, curves = (
            np.insert(knots, after, middles[off]),
            np.insert(curves, after, found[off], 0),
        )
        added = after + np.arange(len(after))
        bent = np.union1d(added - 1, added)
    return knots, curves


def _evaluated(
    data: Data, mixtures: Mixtures, belongs: np.ndarray | None = None, progress: bool | None = False
) -> FloatArray:
    rows, repeats = data.distinct_rows()
    afforded = mixtures.affordable(len(rows) * data.cost * mixtures.width, FEWEST_AVERAGED)
    if belongs is not None:
        belongs = belongs[evenly_spaced(len(mixtures), len(afforded))]
    mixtures = afforded
    average = np.zeros((len(rows), mixtures.width if belongs is None else belongs.shape[1]))
    parts = block_slices(len(rows), mixtures.width * min(len(mixtures), FEWEST_AVERAGED))
    for part in tracked(parts, "memberships", progress):
        for draws in block_slices(len(mixtures), mixtures.width * len(rows[part])):
            block = classification(data, mixtures.take(draws), rows[part])
            average[part] += (block if belongs is None else belongs[draws] @ block).sum(axis=0).T
    average /= len(mixtures)
    return average[repeats]
