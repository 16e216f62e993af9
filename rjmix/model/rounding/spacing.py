"""How finely a table of several variables resolves each of them, in terms that no unit changes."""

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.rounding import rounding_step, thresholds

_ROWS = 300  # enough for a median, and few enough to compare every two


def gaps(x: FloatArray) -> FloatArray:
    """For each variable, the typical difference between a row and its nearest distinct neighbour.

    It is below the spread within groups, however far apart the groups or the outliers lie.
    """
    some = x[np.linspace(0, len(x) - 1, min(len(x), _ROWS)).astype(int)]
    # The rows at the ends keep a variable that is nearly constant from seeming wholly so.
    some = np.unique(np.vstack([some, x[x.argmin(axis=0)], x[x.argmax(axis=0)]]), axis=0)
    distances = np.zeros((len(some), len(some)))
    for column in some.T:
        differences = np.abs(column[:, None] - column)
        distances += (differences / np.median(differences[differences > 0])) ** 2
    np.fill_diagonal(distances, np.inf)
    # On a grid many neighbours are equally near, and floats must not choose among them.
    row, neighbour = np.nonzero(distances <= (1 + 1e-6) * distances.min(axis=1, keepdims=True))
    differences, share = np.abs(some[row] - some[neighbour]).T, 1 / np.bincount(row)[row]
    return np.array(
        [
            _median(each[each > 0], share[each > 0])
            if each.any()
            else np.diff(np.unique(all_)).min()
            for each, all_ in zip(differences, some.T, strict=True)
        ]
    )


def _median(values: FloatArray, weights: FloatArray) -> float:
    # Just past the half, so that the order of a sum does not decide a tie.
    return float(np.quantile(values, 0.5 + 1e-9, weights=weights, method="inverted_cdf"))


def distinct(column: FloatArray, frequencies: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The sorted values that differ by more than floats' errors, and how often each occurs."""
    values, which = np.unique(column, return_inverse=True)
    return rounding_step.merge_noise(values, np.bincount(which, frequencies).astype(np.float64))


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
