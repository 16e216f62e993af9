"""Observations as counts, for Poisson components."""

import numpy as np

from rjmix.base import InputError
from rjmix.model.observations import Observations, altered, given_as_intervals, row_counts

# Beyond these, the logarithms of Poisson probabilities lose their digits.
LARGEST_COUNT, LARGEST_TOTAL = 1e8, 1e11


def as_poisson_counts(observations: Observations, stated_step: float = 0.0) -> Observations:
    """The values as counts, or an error that says why they are none.

    Each is also the interval of width 1 around it, so that histograms and strips can take it.
    """
    has_errors = observations.errors is not None and bool(observations.errors.any())
    for given, what in (
        (bool(observations.variables), "several variables (--columns)"),
        (has_errors, "errors (--errors)"),
        (given_as_intervals(observations), "intervals or limits (--lower and --upper)"),
        (observations.truncation is not None, "truncation (--truncation)"),
        (stated_step not in (0, 1), f"rounding to a step of {stated_step:g} (--resolution)"),
    ):
        if given:
            raise InputError(
                f"Poisson components are for one column of exact counts, and cannot take {what}. "
                "Leave that out, or use normal components."
            )
    x, weights = observations.x, row_counts(observations)
    for kind, bad in (("negative", x < 0), ("fractional", x != np.floor(x))):
        if (bad := bad & (weights > 0)).any():
            at = int(np.argmax(bad))
            row = at if observations.rows is None else int(observations.rows[at])
            raise InputError(
                f"A count is a whole number from 0, but {int(bad.sum()):,} of {len(x):,} rows are "
                f"{kind}: the first is {x[at]:.10g}, in row {row} (counted from 0). Correct it, or "
                "use normal components."
            )
    ends = {"lower": x - 0.5, "upper": x + 0.5, "resolution": 1.0}
    return altered(observations, **ends, errors=None, _kind="counts", _own_notes=())


def refuse_large_counts(observations: Observations) -> None:
    x, weights = observations.x, row_counts(observations)
    if x[weights > 0].max() > LARGEST_COUNT or x @ weights > LARGEST_TOTAL:
        raise InputError(
            f"Poisson components take counts of up to {LARGEST_COUNT:g}, with a sum of up to "
            f"{LARGEST_TOTAL:g}. Counts as large as these are better served by normal components."
        )
