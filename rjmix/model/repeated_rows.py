"""Repeats in a table that no step of rounding explains.

Taken as exact, they would draw a component onto themselves. So each is taken as known only to lie
in a box, which holds about as many other rows as it has repeats. A table that was copied
whole is counted once, since no box would keep its chance patterns from looking real.
"""

from typing import Any

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model import rounding_step, spacing

_OTHERS_PER_REPEAT = 2
_WIDEST = 2.0  # times the usual reach, so that a far row is not smeared over the void beside it
_USUAL_ROWS = 200
_FEWEST_ROWS = 20  # fewer distinct rows than this are a design, and no sample with copies


def without_copies(x: FloatArray) -> tuple[IntArray, str] | None:
    """If nine rows in ten stand a multiple of r times: counts of 0 for the copies, and why."""
    _, which, times = np.unique(x, axis=0, return_inverse=True, return_counts=True)
    copies = int(np.bincount(times).argmax())
    if copies < 2 or len(times) < _FEWEST_ROWS or np.mean(times % copies == 0) < 0.9:
        return None
    order = np.argsort(which, kind="stable")
    turn = np.empty(len(x), np.int64)
    turn[order] = np.arange(len(x)) - np.repeat(np.cumsum(times) - times, times)
    counts = (turn % copies == 0).astype(np.int64)
    return counts, (
        f"Nearly every row stands {copies} times, so the table is taken as {copies} copies of "
        f"{int(counts.sum()):,} rows, and counted once. To count every row, set resolution "
        "(--resolution)."
    )


def reach_of_rows(
    x: FloatArray, counts: FloatArray, gaps: FloatArray, steps: FloatArray
) -> FloatArray:
    """Half the width of each row's box, in gaps; 0 unless the whole row is repeated."""
    rows, which = np.unique(x, axis=0, return_inverse=True)
    times, reach = np.bincount(which, counts), np.zeros(len(rows))
    if times.max() < 2 or (len(rows) < _FEWEST_ROWS and steps.all()):
        return reach[which]
    from scipy.spatial import KDTree

    repeated = np.flatnonzero(times > 1)
    if steps.all():  # rounding explains a repeat that has a neighbour one step away
        places = rows / steps
        nearest = KDTree(places).query(places[repeated], [2], distance_upper_bound=1.1)[0][:, 0]
        repeated = repeated[np.isinf(nearest)]
    places = rows / gaps
    tree, usual = KDTree(places), places[:: len(rows) // _USUAL_ROWS + 1]
    wanted = np.ceil(_OTHERS_PER_REPEAT * times[repeated] / np.median(times))
    others = np.minimum(2 ** np.ceil(np.log2(np.maximum(wanted, 1))), max(len(rows) // 6, 1))
    for count in np.unique(others).astype(int):
        chosen = repeated[others == count]
        own, around = (tree.query(at, [count + 1], p=np.inf)[0] for at in (places[chosen], usual))
        reach[chosen] = np.minimum(own[:, 0], _WIDEST * np.median(around))
    return reach[which]


def reach_of_heaps(column: FloatArray, counts: FloatArray) -> FloatArray:
    """Half the width of each cell's interval; 0 unless its value is heaped, as on a limit."""
    (values, times), reach = spacing.distinct(column, counts), np.zeros(len(column))
    if values.size < spacing.FEW_VALUES:
        return reach
    for at in rounding_step.heaps(values, times):
        others, weights = np.delete(values, at), np.delete(times, at)
        share = min(times[at] / weights.sum(), 0.5)
        by_count: dict[str, Any] = {"weights": weights, "method": "inverted_cdf"}
        own = np.quantile(np.abs(others - values[at]), share, **by_count)
        middle = np.ptp(np.quantile(others, [0.25, 0.75], **by_count))
        reach[np.searchsorted(values, column, "right") - 1 == at] = min(own, middle)
    return reach


def note_on_repeats(repeated: FloatArray, counts: FloatArray) -> str | None:
    """What the user is told, unless the repeats are as few as chance gives."""
    count = int(counts[repeated > 0].sum())
    if count < max(5, 0.02 * counts.sum()):
        return None
    return (
        f"{count:,} of {int(counts.sum()):,} rows repeat one another exactly, which rounding does "
        "not explain. Each is taken as known only to within its neighbours. If they are copies, "
        "leave them out, since they make chance patterns look real."
    )
