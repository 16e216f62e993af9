"""Repeats in a table that no step of rounding explains.

Taken as exact, they would draw a component onto themselves. So each is taken as known only to lie
in a box, which holds about as many other rows as it has repeats. A table that was copied
whole is counted once, since no box would keep its chance patterns from looking real.
"""

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.rounding import rounding_step, spacing, thresholds

_USUAL_ROWS = 200  # enough for a median


def without_copies(x: FloatArray) -> tuple[IntArray, int] | None:
    """If nearly all rows stand a multiple of r times: frequencies, 0 for a copy, and r."""
    x = np.nan_to_num(x, nan=np.inf)  # so that gaps are equal
    _, which, times = np.unique(x, axis=0, return_inverse=True, return_counts=True)
    copies = int(np.bincount(times).argmax())
    share = np.mean(times % copies == 0)
    if copies < 2 or len(times) < thresholds.FEWEST_ROWS or share < thresholds.NEARLY_ALL:
        return None
    order = np.argsort(which, kind="stable")
    turn = np.empty(len(x), np.int64)
    turn[order] = np.arange(len(x)) - np.repeat(np.cumsum(times) - times, times)
    return (turn % copies == 0).astype(np.int64), copies


def reach_of_rows(
    x: FloatArray, frequencies: FloatArray, gaps: FloatArray, steps: FloatArray
) -> FloatArray:
    """Half the width of each row's box, in gaps; 0 unless the whole row is repeated."""
    if not (complete := ~np.isnan(x).any(axis=1)).all():
        reach = np.zeros(len(x))
        if complete.sum() >= thresholds.FEWEST_ROWS:
            reach[complete] = reach_of_rows(x[complete], frequencies[complete], gaps, steps)
        return reach
    rows, which = np.unique(x, axis=0, return_inverse=True)
    times, reach = np.bincount(which, frequencies), np.zeros(len(rows))
    if times.max() < 2 or (len(rows) < thresholds.FEWEST_ROWS and steps.all()):
        return reach[which]
    from scipy.spatial import KDTree

    repeated = np.flatnonzero(times > 1)
    if steps.all():  # rounding explains a repeat that has a neighbour one step away
        places = rows / steps
        nearest = KDTree(places).query(places[repeated], [2], distance_upper_bound=1.1)[0][:, 0]
        repeated = repeated[np.isinf(nearest)]
    places = rows / gaps
    tree, usual = KDTree(places), places[:: len(rows) // _USUAL_ROWS + 1]
    wanted = np.ceil(thresholds.OTHERS_PER_REPEAT * times[repeated] / np.median(times))
    others = np.minimum(2 ** np.ceil(np.log2(wanted)), max(len(rows) // 6, 1))
    for count in np.unique(others).astype(int):
        chosen = repeated[others == count]
        own, around = (tree.query(at, [count + 1], p=np.inf)[0] for at in (places[chosen], usual))
        reach[chosen] = np.minimum(own[:, 0], thresholds.WIDEST_BOX * np.median(around))
    return reach[which]


def reach_of_heaps(x: FloatArray, frequencies: FloatArray, gaps: FloatArray) -> FloatArray:
    """Half the width of each cell's interval; 0 unless its value is heaped, as on a limit.

    It takes in as many other values as the heap has, but stays within the spread of the groups
    nearest to it, since a whole group may sit on the heap.
    """
    reach, places = np.zeros(x.shape), np.where(np.isnan(x), np.nanmedian(x, axis=0), x) / gaps
    for variable, column in enumerate(x.T):
        values, times = spacing.distinct(column, frequencies)
        if values.size < thresholds.FEW_VALUES:
            continue
        heaps = rounding_step.heaps(values, times)
        which = np.where(np.isnan(column), -1, np.searchsorted(values, column, "right") - 1)
        free = ~np.isin(which, [-1, *heaps])
        for at in heaps:
            distances, weights = np.abs(column[free] - values[at]), frequencies[free]
            share = min(float(times[at] / weights.sum()), 0.5)
            own = np.quantile(distances, share, weights=weights, method="inverted_cdf")
            spread = _spread_in_groups(places[free], distances <= own, variable)
            reach[which == at, variable] = min(
                own, thresholds.HEAP_SPREADS * spread * gaps[variable]
            )
    return reach


def _spread_in_groups(places: FloatArray, chosen: np.ndarray, variable: int) -> float:
    """How far, in one variable, the nearest neighbours of the `chosen` rows usually reach."""
    from scipy.spatial import KDTree

    some, around = (rows[:: len(rows) // _USUAL_ROWS + 1] for rows in (places, places[chosen]))
    count = min(max(int(thresholds.GROUP_SHARE * len(some)), 5), len(some))
    neighbours = some[KDTree(some).query(around, np.arange(count) + 1)[1], variable]
    return float(np.median(np.abs(neighbours - around[:, [variable]]).max(axis=1)))
