"""Whether the model fits: the counts that it predicts on the measured scale, beside the data's."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from rjmix.base import FloatArray
from rjmix.findings import on_fit
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data
from rjmix.runs.run import Run
from rjmix.summaries.draws import strips
from rjmix.summaries.draws.classification import classification
from rjmix.summaries.draws.mixtures import Mixtures, evenly_spaced, nonempty_mixtures

MISFIT_P_VALUE = 1e-3
MISFIT_SIZE = 0.02  # chi-squared for each value: the counts are typically off by a seventh
_FEWEST_BINS, _MOST_BINS, _VALUES_IN_BIN = 3, 30, 10
_ERROR_ROWS, _ERROR_LEVELS = 2000, 16


@dataclass(frozen=True, eq=False)
class PredictedCounts:
    """`probability` is (draw, bin). The bin beyond a detection limit has an infinite edge."""

    edges: FloatArray
    observed: FloatArray
    probability: FloatArray


def predicted_counts(run: Run, edges: FloatArray, draws: int) -> PredictedCounts:
    """The bins between `edges`, on the model's scale, and the two outside them.

    An interval or limit that spans several bins is shared among them as the model would share it,
    so that what the data cannot show is no sign of misfit.
    """
    data = run.data
    edges = np.union1d(strips.within_limits(edges, data), [-np.inf, np.inf])
    mixtures = _as_measured(data, nonempty_mixtures(run.draws).thinned(draws))
    probability = strips.strip_masses(mixtures, edges)
    fine, mass = edges, probability
    if data.lower is not None:
        fine = np.union1d(edges, strips.strip_edges(run.line, mixtures, 256))
        mass = strips.strip_masses(mixtures, fine)
    law = strips.cumulative(fine, mass.mean(axis=0))
    below = strips.count_below(data, data.times, edges, law, law)
    return PredictedCounts(edges, np.diff(below), probability)


def on_interval_ends(edges: FloatArray, data: Data) -> FloatArray:
    """`edges` moved to the nearest ends of intervals, if most rows are rounded or binned."""
    lower, upper = data.ends
    if np.mean((upper > lower) & (upper - lower < np.inf)) < 0.5:
        return edges
    ends = np.union1d(lower, upper)
    ends = ends[np.isfinite(ends)]
    above = np.clip(np.searchsorted(ends, edges), 1, len(ends) - 1)
    nearest = ends[above - (edges - ends[above - 1] < ends[above] - edges)]
    # An edge in a gap between the intervals cuts none of them.
    open_rows = np.searchsorted(np.sort(lower), edges) - np.searchsorted(np.sort(upper), edges)
    return np.unique(np.where(open_rows > 0, nearest, edges))


def can_show_misfit(n: int) -> bool:
    return n >= _FEWEST_BINS * _VALUES_IN_BIN


def misfit(run: Run) -> Finding | None:
    """A warning if the counts are both surely and far from what the model predicts."""
    data, n = run.data, run.data.n
    bins = min(_MOST_BINS, n // _VALUES_IN_BIN)
    if not can_show_misfit(n):
        return None
    order = np.argsort(data.x)
    ranks = np.searchsorted(np.cumsum(data.times[order]), np.arange(1, bins) * n / bins)
    # Midway to the next value, so that a bin holds its repeats whole.
    values = np.unique(data.x)
    after = np.minimum(np.searchsorted(values, data.x[order[ranks]]) + 1, len(values) - 1)
    edges = on_interval_ends(np.unique(values[after - 1] / 2 + values[after] / 2), data)
    counts = predicted_counts(run, edges, draws=100)
    expected = n * counts.probability.mean(axis=0)
    terms = (counts.observed - expected) ** 2 / (expected + 1)
    freedom = len(terms) - 1
    if chdtrc(freedom, terms.sum()) > MISFIT_P_VALUE or terms.sum() - freedom < MISFIT_SIZE * n:
        return None
    at = int(terms.argmax())
    low, high = (
        np.where(np.isinf(e), e, run.scale.in_user_units(e)) for e in counts.edges[at : at + 2]
    )
    figures = counts.observed[at], expected[at], float(low), float(high)
    return on_fit.misfit(*figures, data.errors is not None, run.family.misfit_advice)


def groups_beyond_limits(run: Run) -> Finding | None:
    """A warning if, at the likeliest h, some groups lie wholly where only limits were recorded."""
    low, high = strips.measured_range(run.data)
    if (low, high) == (-np.inf, np.inf):
        return None
    mixtures = nonempty_mixtures(run.draws, int(np.bincount(run.draws.h.ravel()).argmax()))
    mean, reach = mixtures.components.center, 2 * mixtures.components.spread
    hidden = (((mean + reach < low) | (mean - reach > high)) & (mixtures.weight > 0)).sum(axis=1)
    if not (count := int(np.median(hidden))):
        return None
    limits = (run.scale.in_user_units(end) if np.isfinite(end) else None for end in (low, high))
    return on_fit.groups_beyond_limits(count, *limits)


def _as_measured(data: Data, mixtures: Mixtures) -> Mixtures:
    """Each component split into equal parts, blurred by quantiles of its own members' errors."""
    errors = data.errors
    if errors is None:
        return mixtures
    order = np.argsort(errors)
    below = np.cumsum(data.times[order])
    ranks = evenly_spaced(data.n, _ERROR_ROWS)
    rows = order[np.searchsorted(below, ranks, side="right")]
    levels = (np.arange(_ERROR_LEVELS) + 0.5) / _ERROR_LEVELS
    own = np.empty((len(mixtures), mixtures.width, _ERROR_LEVELS))
    for draw in range(len(mixtures)):
        members = classification(data, mixtures.take([draw]), rows)[0] + 1e-12
        for component, running in enumerate(np.cumsum(members, axis=1)):
            own[draw, component] = errors[rows[np.searchsorted(running, levels * running[-1])]]
    split = np.s_[:, np.repeat(np.arange(mixtures.width), _ERROR_LEVELS)]
    components = mixtures.components[split].blurred(own.reshape(len(mixtures), -1))
    return Mixtures(mixtures.weight[split] / _ERROR_LEVELS, components, mixtures.chain)
