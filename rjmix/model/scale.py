"""The scale of the mixture: that of the values, or of their natural logarithms."""

from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.model.observations import (
    Observations,
    altered,
    given_as_intervals,
    middles,
    row_counts,
    row_ends,
)
from rjmix.model.truncation import as_window

LARGE_RELATIVE_ERROR = 0.3


def on_scale(observations: Observations, log: bool, *, strict: bool = True) -> Observations:
    """The observations as the mixture models them, row for row.

    The ends of intervals, rounding included, map exactly; one at or below 0 becomes an open end.
    An error e on a value x becomes an error e / x, which is right to first order. A row with no
    logarithm is refused; if it was counted 0 times, or without `strict`, it gets a placeholder.
    """
    if not log:
        return observations
    if observations.variables:
        return _table_in_logs(observations, strict)
    if strict:
        _refuse_nonpositive(observations)
    x, lower, upper = observations.x, observations.lower, observations.upper
    usable = has_logarithm(observations)
    changes: dict[str, Any] = {}
    logs = np.log(np.where(usable & (x > 0), x, 1.0))
    if lower is not None and upper is not None:
        with np.errstate(divide="ignore"):
            low, high = (
                np.log(np.where(usable, np.maximum(end, 0), 1.0)) for end in (lower, upper)
            )
        if given_as_intervals(observations):
            logs = middles(low, high)
        changes = {"lower": low, "upper": high, "resolution": 0.0}
    if observations.errors is not None:
        changes["errors"] = observations.errors / np.exp(logs)
    if strict and observations.truncation is not None:
        with np.errstate(divide="ignore"):
            changes["truncation"] = as_window(np.log(np.maximum(observations.truncation, 0)))
    return altered(observations, x=logs, **changes)


def _table_in_logs(observations: Observations, strict: bool) -> Observations:
    """No row's interval reaches below half its value, so that each has an end in logarithms."""
    bad = (observations.x <= 0) & (row_counts(observations) > 0)[:, None]
    if strict and bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"A log scale needs values above 0, but {int(bad.any(axis=1).sum()):,} of {len(bad):,} "
            f"rows have one that is zero or negative: the first is {observations.x[row, column]:g} "
            f"in {observations.variables[column]}. Fit without --log, or take the logarithms of "
            "some columns yourself."
        )
    x = np.where(observations.x > 0, observations.x, 1.0)
    if observations.lower is None or observations.upper is None:
        return altered(observations, x=np.log(x))
    reach = (observations.upper - observations.lower) / 2
    lower, upper = np.log(np.maximum(x - reach, x / 2)), np.log(x + reach)
    return altered(observations, x=np.log(x), lower=lower, upper=upper)


def has_logarithm(observations: Observations) -> np.ndarray:
    """Which rows have a logarithm: positive values, and intervals with a finite end above 0."""
    if observations.variables:
        return observations.x.min(axis=1) > 0
    if not given_as_intervals(observations):
        return observations.x > 0
    lower, upper = row_ends(observations)
    return (upper > 0) & ((lower > 0) | np.isfinite(upper))


def log_jacobian(observations: Observations, log: bool) -> FloatArray:
    """For each row, what turns its log-likelihood on the model's scale into that in its own unit.

    An interval has one probability on every scale, and so gets 0. A table's rows have densities.
    """
    if not log:
        return np.zeros(len(observations.x))
    if observations.variables:
        return -np.log(np.where(observations.x > 0, observations.x, 1.0)).sum(axis=1)
    points = (observations.x > 0) & (observations.lower == observations.upper)
    return -np.log(np.where(points, observations.x, 1.0))


def in_user_units(values: Any, log: bool) -> Any:
    """Places on the model's scale, as values of the measured quantity."""
    if not log:
        return values
    with np.errstate(over="ignore"):
        return np.exp(values)


def warning_of_large_errors(observations: Observations, log: bool) -> str | None:
    """A warning if some errors are too large for their first-order form on the log scale."""
    if not log or observations.errors is None:
        return None
    large = observations.errors > LARGE_RELATIVE_ERROR * observations.x
    if not (count := int(row_counts(observations)[large].sum())):
        return None
    return (
        f"{count:,} of {observations.n:,} errors exceed {LARGE_RELATIVE_ERROR:.0%} of their value. "
        "On the log scale an error is taken as error / value, which is a poor approximation for "
        "those. Give such values as limits, or fit without logs."
    )


def _refuse_nonpositive(observations: Observations) -> None:
    bad = ~has_logarithm(observations) & (row_counts(observations) > 0)
    if not bad.any():
        return
    at = int(np.argmax(bad))
    row = at if observations.rows is None else int(observations.rows[at])
    found = f"{observations.x[at]:g}"
    if given_as_intervals(observations):
        found = " to ".join(f"{end[at]:g}" for end in row_ends(observations))
    raise InputError(
        f"A log scale needs values above 0, but {int(bad.sum()):,} of {len(bad):,} rows are zero "
        f"or negative: the first is {found}, in row {row} (counted from 0). If they mean that "
        "nothing was detected, give them as upper limits: <0.5 in the file, or --lower and "
        "--upper. If they stand for missing data, leave them out. Otherwise fit without --log."
    )
