"""How finely a table of several variables resolves each of them, in terms that no unit changes."""

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.rounding import rounding_step, thresholds

_ROWS = 300  # enough for a median, and few enough to compare every two


def gaps(x: FloatArray) -> FloatArray:
    """For each variable, the typical difference between a row and its nearest distinct neighbour.

    It is below the spread within groups, however far apart the groups or the outliers lie. Rows
    with missing cells are compared in those that they share.
    """
    some = x[np.linspace(0, len(x) - 1, min(len(x), _ROWS)).astype(int)]
    # The rows at the ends keep a variable that is nearly constant from seeming wholly so.
    some = np.unique(np.vstack([some, x[np.nanargmin(x, 0)], x[np.nanargmax(x, 0)]]), axis=0)
    distances, has = np.zeros((len(some), len(some))), 1.0 - np.isnan(some)
    for column in some.T:
        differences = np.abs(column[:, None] - column)
        distances += np.nan_to_num(differences / np.median(differences[differences > 0])) ** 2
    if not has.all():
        distances = np.where(distances > 0, distances / np.maximum(has @ has.T, 1), np.inf)
    np.fill_diagonal(distances, np.inf)
    # On a grid many neighbours are equally near, and floats must not choose among them.
    row, neighbour = np.nonzero(distances <= (1 + 1e-6) * distances.min(axis=1, keepdims=True))
    differences, share = np.abs(some[row] - some[neighbour]).T, 1 / np.bincount(row)[row]
    return np.array(
        [
            _median(each[each > 0], share[each > 0])
            if (each > 0).any()
            else np.nanmin(np.diff(np.unique(all_)))
            for each, all_ in zip(differences, some.T, strict=True)
        ]
    )


def _median(values: FloatArray, weights: FloatArray) -> float:
    # Just past the half, so that the order of a sum does not decide a tie.
    return float(np.quantile(values, 0.5 + 1e-9, weights=weights, method="inverted_cdf"))


def distinct(column: FloatArray, frequencies: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The sorted values that differ by more than floats' errors, and how often each occurs."""
    has = ~np.isnan(column)
    values, which = np.unique(column[has], return_inverse=True)
    return rounding_step.merge_noise(values, np.bincount(which, frequencies[has]).astype(float))


def inferred_step(column: FloatArray, frequencies: FloatArray, gap: float) -> float:
    """The step of rounding that explains a column's repeats; 0 if none does, or it is too fine."""
    values, times = distinct(column, frequencies)
    if times.max() < 2:
        return 0.0
    if values.size < thresholds.FEW_VALUES:
        return float(np.diff(values).min())
    # In a unit with no round numbers, only the grid itself can show a step.
    unit = np.ptp(values) * np.pi
    step = unit * (rounding_step.common_step((values - values[0]) / unit, times) or 0.0)
    if step < thresholds.NEGLIGIBLE_STEP * gap:
        return 0.0
    whole = np.diff(values)[rounding_step.on_grid(np.diff(values), step)]
    return float(f"{whole.sum() / np.round(whole / step).sum():.12g}")
