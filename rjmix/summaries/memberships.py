"""The probability that a row came from each component, at a cost bounded for any n."""

import numpy as np
import pandas as pd

from rjmix.base import FloatArray, IntArray
from rjmix.model.observations import Observations
from rjmix.summaries.classification import classification_blocks
from rjmix.summaries.mixtures import Mixtures, block_slices

FEWEST_AVERAGED = 4


def mean_classification(observations: Observations, mixtures: Mixtures) -> FloatArray:
    """Pr(component | row) averaged over draws, as (row, component)."""
    rows, repeats = distinct_rows(observations)
    used = mixtures.affordable(len(rows) * mixtures.width, FEWEST_AVERAGED)
    average = np.zeros((len(rows), mixtures.width))
    for part in block_slices(len(rows), mixtures.width * min(len(used), FEWEST_AVERAGED)):
        for block in classification_blocks(observations, used, rows[part]):
            average[part] += block.sum(axis=0).T
    average /= len(used)
    return average[repeats]


def distinct_rows(observations: Observations) -> tuple[IntArray, IntArray | slice]:
    """One row for each distinct interval, and what spreads their results back over all rows.

    Intervals are slow to evaluate and, being rounded values as a rule, repeat.
    """
    length = len(observations.x)
    unique = observations.errors is not None or bool(observations.variables)
    if observations.lower is None or observations.upper is None or unique:
        return np.arange(length), slice(None)
    ends = np.column_stack([observations.lower, observations.upper])
    codes, distinct = pd.factorize(ends.view(complex).ravel())
    rows = np.empty(len(distinct), dtype=np.intp)
    rows[codes] = np.arange(length)
    return rows, codes
