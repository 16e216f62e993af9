"""The probability that a row came from each component, at a cost bounded for any n."""

import numpy as np
import pandas as pd

from rjmix.base import FloatArray, IntArray
from rjmix.model.observations import Observations, altered
from rjmix.summaries.classification import classification_blocks
from rjmix.summaries.mixtures import Mixtures, block_slices

FEWEST_AVERAGED = 4
MOST_EVALUATED = 50_000
_INTERPOLATED_DRAWS, _TOLERANCE = 400, 5e-4
_MOST_HALVINGS, _CELLS = 100, 2**15


def mean_classification(observations: Observations, mixtures: Mixtures) -> FloatArray:
    """Pr(component | row) averaged over draws, as (row, component)."""
    plain = observations.lower is None and observations.errors is None
    if plain and not observations.variables and len(observations.x) > MOST_EVALUATED:
        return _interpolated(observations, mixtures)
    return _evaluated(observations, mixtures)


def _interpolated(observations: Observations, mixtures: Mixtures) -> FloatArray:
    """For many exact values, whose probabilities are one smooth curve for each component."""
    x = observations.x
    knots, curves = _curves(observations, mixtures.thinned(_INTERPOLATED_DRAWS))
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


def _curves(observations: Observations, mixtures: Mixtures) -> tuple[FloatArray, FloatArray]:
    """Knots that span the values, and the probabilities there, as (knot, component)."""
    low, high = observations.x.min(), observations.x.max()
    spots = mixtures.thinned(3).landmarks(np.linspace(-10, 10, 21)).clip(low, high)
    knots = np.union1d(spots, [low, np.nextafter(high, np.inf)])
    curves = _evaluated(altered(observations, x=knots), mixtures)
    bent = np.arange(len(knots) - 1)
    for _ in range(_MOST_HALVINGS):
        middles = knots[bent] / 2 + knots[bent + 1] / 2
        found = _evaluated(altered(observations, x=middles), mixtures)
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


def _evaluated(observations: Observations, mixtures: Mixtures) -> FloatArray:
    rows, repeats = distinct_rows(observations)
    used = mixtures.affordable(len(rows) * mixtures.width, FEWEST_AVERAGED)
    average = np.zeros((len(rows), mixtures.width))
    for part in block_slices(len(rows), mixtures.width * min(len(used), FEWEST_AVERAGED)):
        for block in classification_blocks(observations, used, rows[part]):
            average[part] += block.sum(axis=0).T
    average /= len(used)
    return average[repeats]


def distinct_rows(observations: Observations) -> tuple[IntArray, IntArray | slice]:
    """One row for each distinct interval, and what spreads their results back over all rows.

    Intervals are slow to evaluate and, being rounded values as a rule, repeat.
    """
    length = len(observations.x)
    unique = observations.errors is not None or bool(observations.variables)
    if observations.lower is None or observations.upper is None or unique:
        return np.arange(length), slice(None)
    ends = np.column_stack([observations.lower, observations.upper])
    codes, distinct = pd.factorize(ends.view(complex).ravel())
    rows = np.empty(len(distinct), dtype=np.intp)
    rows[codes] = np.arange(length)
    return rows, codes
