"""Observations of several variables, a column at a time."""

import numpy as np

from rjmix.base import FloatArray
from rjmix.model import table
from rjmix.model.observations import Observations, altered, row_counts, row_ends
from rjmix.model.table_rounding import Boxes


def rounding_widths(observations: Observations) -> FloatArray:
    """For each variable, the usual width of a row's interval. Logarithms vary it."""
    lower, upper = (end[:: len(observations.x) // 64 + 1] for end in row_ends(observations))
    return np.median(upper - lower, axis=0) if len(lower) else np.zeros(lower.shape[1])


def one_column(observations: Observations, at: int) -> Observations:
    """One variable, with its rounding."""
    x, step = observations.x[:, at], observations.steps[at]
    ends = {"lower": x - step / 2 if step else None, "upper": x + step / 2 if step else None}
    return altered(observations, x=x, **ends, resolution=step, variables=(), steps=())


def with_assumed_steps(observations: Observations, steps: FloatArray) -> Observations:
    """The table with these steps, and no other allowance for repeats, in place of the inferred."""
    x, counts, variables = observations.x, row_counts(observations), observations.variables
    heaps = table.warning_of_heaps(x[counts > 0], counts[counts > 0], variables)
    boxes = Boxes(steps, steps / 2, True, (heaps, table.note_on_steps(variables, steps)))
    return altered(observations, **boxes.as_fields(x))
