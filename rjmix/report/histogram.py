"""The stretch of the axis that is worth showing, and a histogram of any kind of observation."""

import math

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.observations import Observations, row_counts, value_range
from rjmix.summaries.mixtures import evenly_spaced

MOST_SPREAD_ROWS = 50_000
FENCES = ((0.05, 3.0), (0.001, 0.25))
"""(tail, reach): a value is far when `reach` widths outside the data less both its tails."""


def visible_range(observations: Observations) -> tuple[float, float]:
    """The range of the data, without the few far values that would squeeze all the rest."""
    x = observations.x if observations.counts is None else observations.x[observations.counts > 0]
    near = np.ones(len(x), dtype=bool)
    for tail, reach in FENCES:
        trimmed = int(tail * len(x) + 0.5)
        low, high = np.partition(x, [trimmed, len(x) - 1 - trimmed])[[trimmed, -1 - trimmed]]
        if low < high:
            near &= (x >= low - reach * (high - low)) & (x <= high + reach * (high - low))
    return value_range(observations) if near.all() else (float(x[near].min()), float(x[near].max()))


def histogram(observations: Observations, low: float, high: float) -> tuple[FloatArray, FloatArray]:
    """Heights, as a density of all n observations, and edges. Open-ended limits are in no bin."""
    edges = bin_edges(observations, low, high, int(np.clip(3 * math.sqrt(observations.n), 8, 120)))
    lower, upper = observations.lower, observations.upper
    if observations.resolution or lower is None or upper is None:
        mass = np.histogram(observations.x, edges, weights=observations.counts)[0]
    else:
        counts, width = row_counts(observations), upper - lower
        wide = np.isfinite(width) & (width > np.diff(edges).min() / 10)
        narrow = np.isfinite(width) & ~wide
        mass = np.histogram(observations.x[narrow], edges, weights=counts[narrow])[0]
        mass = mass + _spread(lower[wide], upper[wide], counts[wide], edges)
    return mass / observations.n / np.diff(edges), edges


def bin_edges(observations: Observations, low: float, high: float, bins: int) -> FloatArray:
    """The edges of about this many bins of one width."""
    step = observations.resolution
    if not step:
        return np.unique(np.linspace(low, high, bins + 1))
    # Each bin holds the same number of possible values, or the bars would form a false comb.
    width = step * max(1, round((high - low) / bins / step))
    count = math.floor((high - low + step / 2) / width) + 1
    return np.unique(low - step / 2 + width * np.arange(count + 1))


def _spread(
    lower: FloatArray, upper: FloatArray, counts: FloatArray, edges: FloatArray
) -> FloatArray:
    """The mass in each bin when every count is spread evenly over its interval."""
    if not counts.any():
        return np.zeros(len(edges) - 1)
    rows = evenly_spaced(len(counts), MOST_SPREAD_ROWS)
    below = np.clip((edges[:, None] - lower[rows]) / (upper - lower)[rows], 0, 1) @ counts[rows]
    return np.diff(below) * counts.sum() / max(counts[rows].sum(), 1)
