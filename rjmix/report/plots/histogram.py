"""The stretch of the axis that is worth showing, and a histogram of any kind of observation."""

import math

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.data.kinds import Data
from rjmix.model.inputs.truncation import clipped
from rjmix.summaries.draws.strips import count_below

FENCES = ((0.05, 3.0), (0.001, 0.25))
"""(tail, reach): a value is far when `reach` widths outside the data less both its tails."""


def visible_range(data: Data) -> tuple[float, float]:
    """The range of the data, without the few far values that would squeeze all the rest."""
    x = data.x if data.frequencies is None else data.x[data.frequencies > 0]
    near = np.ones(len(x), dtype=bool)
    for tail, reach in FENCES:
        trimmed = int(tail * len(x) + 0.5)
        low, high = np.partition(x, [trimmed, len(x) - 1 - trimmed])[[trimmed, -1 - trimmed]]
        if low < high:
            near &= (x >= low - reach * (high - low)) & (x <= high + reach * (high - low))
    return data.range if near.all() else (float(x[near].min()), float(x[near].max()))


def histogram(
    data: Data, low: float, high: float, most: int = 120
) -> tuple[FloatArray, FloatArray]:
    """Heights, as a density of all n observations, and edges. Open-ended limits are in no bin."""
    edges = bin_edges(data, low, high, int(np.clip(3 * math.sqrt(data.n), 8, most)))
    edges, (lower, upper) = clipped(edges, data.window), data.ends
    frequencies = data.times * np.isfinite(upper - lower)
    whole_axis = np.concatenate([[-np.inf], edges[:-1], [np.nextafter(edges[-1], np.inf), np.inf]])
    below = count_below(data, frequencies, whole_axis, of_limits=np.arctan)
    return np.diff(below[1:-1]) / data.n / np.diff(edges), edges


def bin_edges(data: Data, low: float, high: float, bins: int) -> FloatArray:
    """The edges of about this many bins of one width."""
    step = data.resolution
    if not step:
        return np.unique(np.linspace(low, high, bins + 1))
    # Each bin holds the same number of possible values, or the bars would form a false comb.
    width = step * max(1, round((high - low) / bins / step))
    count = math.floor((high - low + step / 2) / width) + 1
    return np.unique(low - step / 2 + width * np.arange(count + 1))
