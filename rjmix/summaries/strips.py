"""The axis cut into narrow strips, and what the draws and the data put into each."""

from collections.abc import Callable

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.observations import Observations, are_counts, row_counts, row_ends, value_range
from rjmix.summaries.mixtures import Mixtures, block_slices, evenly_spaced

# A rising function of the value, by whose increase the count of an interval is shared out.
Cumulative = Callable[[FloatArray], FloatArray]


def measured_range(observations: Observations) -> tuple[float, float]:
    """The detection limits between which values were measured; infinite where there is none."""
    seen = row_counts(observations) > 0
    lower, upper = (end[seen] for end in row_ends(observations))
    low, high = _lower_limit(lower, upper), -_lower_limit(-upper, -lower)
    return (low, high) if low <= high else (high, low)


def _lower_limit(lower: FloatArray, upper: FloatArray) -> float:
    """The highest upper limit below every measured value, or else the least measured value."""
    limits = upper[np.isinf(lower)]
    if not limits.size:
        return -np.inf
    least = lower[np.isfinite(lower)].min(initial=limits.max())
    return float(limits[limits <= least].max()) if limits.min() <= least else float(least)


def strip_edges(
    observations: Observations, mixtures: Mixtures, size: int, reach: float = 4.5
) -> FloatArray:
    """Edges that follow the data, and `reach` spreads of each component, however narrow."""
    some = mixtures.thinned(100)
    spots = some.landmarks(np.linspace(-reach, reach, 37))
    count = max(size, int(size / 12 * some.sizes.mean()))
    even = np.linspace(*value_range(observations), size // 8)
    edges = within_window(np.union1d(spots[evenly_spaced(len(spots), count)], even), observations)
    if are_counts(observations):  # no strip cuts a count
        return np.unique(np.floor(np.append(edges[0] - 1, graded(edges)))) + 0.5
    # Two edges that nearly coincide by chance would call for many more around them.
    gaps = np.diff(edges, prepend=-np.inf, append=np.inf)
    around = np.maximum(np.roll(gaps, 1), np.roll(gaps, -1))
    return graded(edges[(gaps > 1e-3 * np.where(np.isfinite(around), around, 0))[:-1]])


def within_window(places: FloatArray, observations: Observations) -> FloatArray:
    """Sorted `places`, with those beyond a truncation moved onto its ends."""
    if observations.truncation is None:
        return places
    return np.unique(np.clip(places, *observations.truncation))


def midpoints(edges: FloatArray) -> FloatArray:
    """The middle of each strip."""
    return edges[:-1] + np.diff(edges) / 2


def within_limits(edges: FloatArray, observations: Observations) -> FloatArray:
    """`edges`, with one endless strip in place of all those beyond a detection limit."""
    low, high = measured_range(observations)
    inner = edges[(edges > low) & (edges < high)]
    below, above = (
        [sign * np.inf, end] * bool(np.isfinite(end)) for sign, end in ((-1, low), (1, high))
    )
    return np.union1d(inner, below + above)


def graded(grid: FloatArray) -> FloatArray:
    """`grid`, with each gap halved until it is at most three times as wide as its neighbours.

    A straight line across a wide gap, as to a far outlier, would hold more area than the density.
    """
    while len(grid) > 2:
        gaps = np.diff(grid)
        neighbor = np.minimum(np.append(gaps[1:], np.inf), np.append(np.inf, gaps[:-1]))
        finer = np.union1d(grid, (grid[:-1] + gaps / 2)[gaps / 3 > neighbor])
        if len(finer) == len(grid):
            break
        grid = finer
    return grid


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
    observations: Observations,
    counts: FloatArray,
    edges: FloatArray,
    of_limits: Cumulative,
    of_intervals: Cumulative = np.asarray,
) -> FloatArray:
    """The sum of the rows' `counts` below each edge, where the outer edges hold all rows.

    A row that spans several strips is shared among them, by default evenly.
    """
    (lower, upper), size = row_ends(observations), len(edges)
    first = np.clip(np.searchsorted(edges, lower, "right"), 1, size - 1)
    spanning = np.clip(np.searchsorted(edges, upper, "left"), 1, size - 1) > first
    below = np.cumsum(np.bincount(first, counts * ~spanning, size), dtype=float)
    closed = np.isfinite(upper - lower)
    for rows, law in ((spanning & closed, of_intervals), (spanning & ~closed, of_limits)):
        pairs = np.column_stack([lower[rows], upper[rows]]).view(complex).ravel()
        ends, which = np.unique(pairs, return_inverse=True)
        totals = np.bincount(which, counts[rows], len(ends))
        at, start, stop = law(edges)[:, None], law(ends.real), law(ends.imag)
        for part in block_slices(len(ends), size):
            width = np.maximum(stop[part] - start[part], np.finfo(float).tiny)
            with np.errstate(over="ignore"):
                below += np.clip((at - start[part]) / width, 0, 1) @ totals[part]
    return below
