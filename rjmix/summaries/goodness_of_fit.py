"""Whether the model fits: the counts that it predicts on the measured scale, beside the data's."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from rjmix.base import FloatArray
from rjmix.model.observations import Observations, are_counts, row_counts, row_ends
from rjmix.model.scale import in_user_units
from rjmix.runs.run import Run
from rjmix.summaries import strips
from rjmix.summaries.classification import classification
from rjmix.summaries.mixtures import Mixtures, evenly_spaced, nonempty_mixtures

MISFIT = "The model does not fit these data"
MISFIT_P_VALUE = 1e-3
MISFIT_SIZE = 0.02  # chi-squared for each value: the counts are typically off by a seventh
_MOST_BINS, _VALUES_IN_BIN = 30, 10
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
    data = run.modelled
    edges = np.union1d(strips.within_limits(edges, data), [-np.inf, np.inf])
    mixtures = _as_measured(data, nonempty_mixtures(run.draws).thinned(draws))
    probability = strips.strip_masses(mixtures, edges)
    fine, mass = edges, probability
    if data.lower is not None:
        fine = np.union1d(edges, strips.strip_edges(data, mixtures, 256))
        mass = strips.strip_masses(mixtures, fine)
    law = strips.cumulative(fine, mass.mean(axis=0))
    below = strips.count_below(data, row_counts(data), edges, law, law)
    return PredictedCounts(edges, np.diff(below), probability)


def on_interval_ends(edges: FloatArray, observations: Observations) -> FloatArray:
    """`edges` moved to the nearest ends of intervals, if most rows are rounded or binned."""
    lower, upper = row_ends(observations)
    if np.mean((upper > lower) & (upper - lower < np.inf)) < 0.5:
        return edges
    ends = np.union1d(lower, upper)
    ends = ends[np.isfinite(ends)]
    above = np.clip(np.searchsorted(ends, edges), 1, len(ends) - 1)
    nearest = ends[above - (edges - ends[above - 1] < ends[above] - edges)]
    # An edge in a gap between the intervals cuts none of them.
    open_rows = np.searchsorted(np.sort(lower), edges) - np.searchsorted(np.sort(upper), edges)
    return np.unique(np.where(open_rows > 0, nearest, edges))


def warning_of_misfit(run: Run) -> str | None:
    """A warning if the counts are both surely and far from what the model predicts."""
    data, n = run.modelled, run.observations.n
    bins = min(_MOST_BINS, n // _VALUES_IN_BIN)
    if bins < 3:
        return None
    order = np.argsort(data.x)
    ranks = np.searchsorted(np.cumsum(row_counts(data)[order]), np.arange(1, bins) * n / bins)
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
    low, high = in_user_units(counts.edges[at : at + 2], run.prior.log)
    where = f"from {low:.4g} to {high:.4g}"
    if at in (0, freedom):
        where = f"above {low:.4g}" if at else f"below {high:.4g}"
    remedy = "Allow more components, or look for heaped values or a cut (--truncation)."
    if are_counts(data):
        remedy = (
            "No Poisson mixture is narrower than one Poisson, or has heaps. Try normal components."
        )
    elif data.errors is not None:
        remedy = f"The errors may be too large. Otherwise: {remedy[0].lower()}{remedy[1:]}"
    return (
        f"{MISFIT}: {counts.observed[at]:,.0f} values lie {where}, where "
        f"it expects {expected[at]:,.0f}. {remedy}"
    )


def warning_beyond_limits(run: Run) -> str | None:
    """A warning if, at the likeliest h, some groups lie wholly where only limits were recorded."""
    low, high = strips.measured_range(run.modelled)
    if (low, high) == (-np.inf, np.inf):
        return None
    mixtures = nonempty_mixtures(run.draws, int(np.bincount(run.draws.h.ravel()).argmax()))
    mean, reach = mixtures.components.center, 2 * mixtures.components.spread
    hidden = (((mean + reach < low) | (mean - reach > high)) & (mixtures.weight > 0)).sum(axis=1)
    if not (count := int(np.median(hidden))):
        return None
    ends = zip(("below", "above"), (low, high), strict=True)
    sides = [
        f"{side} {in_user_units(end, run.prior.log):.4g}" for side, end in ends if np.isfinite(end)
    ]
    return (
        f"About {count} of the h groups {'lies' if count == 1 else 'lie'} wholly beyond the "
        f"detection limits, or in an open-ended bin ({' or '.join(sides)}). The data show how many "
        "values are there, but not how many groups, nor their means and sds: those are the prior's."
    )


def _as_measured(observations: Observations, mixtures: Mixtures) -> Mixtures:
    """Each component split into equal parts, blurred by quantiles of its own members' errors."""
    errors = observations.errors
    if errors is None:
        return mixtures
    order = np.argsort(errors)
    below = np.cumsum(row_counts(observations)[order])
    ranks = evenly_spaced(observations.n, _ERROR_ROWS)
    rows = order[np.searchsorted(below, ranks, side="right")]
    levels = (np.arange(_ERROR_LEVELS) + 0.5) / _ERROR_LEVELS
    own = np.empty((len(mixtures), mixtures.width, _ERROR_LEVELS))
    for draw in range(len(mixtures)):
        members = classification(observations, mixtures.take([draw]), rows)[0] + 1e-12
        for component, running in enumerate(np.cumsum(members, axis=1)):
            own[draw, component] = errors[rows[np.searchsorted(running, levels * running[-1])]]
    split = np.s_[:, np.repeat(np.arange(mixtures.width), _ERROR_LEVELS)]
    components = mixtures.components[split].blurred(own.reshape(len(mixtures), -1))
    return Mixtures(mixtures.weight[split] / _ERROR_LEVELS, components, mixtures.chain)
