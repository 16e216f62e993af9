"""The axis cut into narrow strips, and what the draws and the data put into each."""

from collections.abc import Callable

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.data.kinds import Data
from rjmix.model.spaces import LineSpace
from rjmix.summaries.draws.mixtures import Mixtures, block_slices, evenly_spaced

# A rising function of the value, by whose increase the count of an interval is shared out.
Cumulative = Callable[[FloatArray], FloatArray]


def measured_range(data: Data) -> tuple[float, float]:
    """The detection limits between which values were measured; infinite where there is none."""
    seen = data.times > 0
    lower, upper = (end[seen] for end in data.ends)
    low, high = _lower_limit(lower, upper), -_lower_limit(-upper, -lower)
    return (low, high) if low <= high else (high, low)


def _lower_limit(lower: FloatArray, upper: FloatArray) -> float:
    """The highest upper limit below every measured value, or else the least measured value."""
    limits = upper[np.isinf(lower)]
    if not limits.size:
        return -np.inf
    least = lower[np.isfinite(lower)].min(initial=limits.max())
    return float(limits[limits <= least].max()) if limits.min() <= least else float(least)


def strip_edges(space: LineSpace, mixtures: Mixtures, size: int, reach: float = 4.5) -> FloatArray:
    """Edges that follow the data, and `reach` spreads of each component, however narrow."""
    some = mixtures.thinned(100)
    spots = some.landmarks(np.linspace(-reach, reach, 37))
    count = max(size, int(size / 12 * some.sizes.mean()))
    even = np.linspace(*space.data.range, size // 8)
    return space.strip_edges(np.union1d(spots[evenly_spaced(len(spots), count)], even))


def midpoints(edges: FloatArray) -> FloatArray:
    """The middle of each strip."""
    return edges[:-1] + np.diff(edges) / 2


def within_limits(edges: FloatArray, data: Data) -> FloatArray:
    """`edges`, with one endless strip in place of all those beyond a detection limit."""
    low, high = measured_range(data)
    inner = edges[(edges > low) & (edges < high)]
    below = [-np.inf, low] if np.isfinite(low) else []
    above = [np.inf, high] if np.isfinite(high) else []
    return np.union1d(inner, below + above)


def strip_masses(mixtures: Mixtures, edges: FloatArray) -> FloatArray:
    """The probability of each strip, as (draw, strip)."""
    mass = np.zeros((len(mixtures), len(edges) - 1))
    for component in range(mixtures.width):
        present = np.flatnonzero(mixtures.weight[:, component])
        for part in block_slices(len(present), len(edges)):
            own = present[part], component, None
            tail = mixtures.components[own].tail(edges)
            mass[own[0]] += mixtures.weight[own] * (np.diff(tail) + np.diff(np.signbit(tail)))
    return mass


def cumulative(edges: FloatArray, mass: FloatArray) -> Cumulative:
    """The distribution function of strips with these masses. No strip is quite impossible."""
    below, finite = np.append(0, np.cumsum(mass + 1e-12)), np.isfinite(edges)
    return lambda x: np.interp(x, edges[finite], below[finite], left=0, right=below[-1])


def count_below(
    data: Data,
    frequencies: FloatArray,
    edges: FloatArray,
    of_limits: Cumulative,
    of_intervals: Cumulative = np.asarray,
) -> FloatArray:
    """The sum of the rows' `frequencies` below each edge, where the outer edges hold all rows.

    A row that spans several strips is shared among them, by default evenly.
    """
    (lower, upper), size = data.ends, len(edges)
    first = np.clip(np.searchsorted(edges, lower, "right"), 1, size - 1)
    spanning = np.clip(np.searchsorted(edges, upper, "left"), 1, size - 1) > first
    below = np.cumsum(np.bincount(first, frequencies * ~spanning, size), dtype=float)
    closed = np.isfinite(upper - lower)
    for rows, law in ((spanning & closed, of_intervals), (spanning & ~closed, of_limits)):
        pairs = np.column_stack([lower[rows], upper[rows]]).view(complex).ravel()
        ends, which = np.unique(pairs, return_inverse=True)
        totals = np.bincount(which, frequencies[rows], len(ends))
        at, start, stop = law(edges)[:, None], law(ends.real), law(ends.imag)
        for part in block_slices(len(ends), size):
            width = np.maximum(stop[part] - start[part], np.finfo(float).tiny)
            with np.errstate(over="ignore"):
                below += np.clip((at - start[part]) / width, 0, 1) @ totals[part]
    return below
