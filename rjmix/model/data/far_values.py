"""Values that lie far from all the rest, as a code for missing data such as -9999 does."""

import numpy as np

from rjmix.base import FloatArray
from rjmix.findings import on_data
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data
from rjmix.model.data.sample import Sample

GAP = 5  # between a far value and the rest, in ranges of the rest
MOST_AT_AN_END = 2  # more than this can be a peak of their own
FEWEST_ROWS = 12  # the range of fewer says too little


def near_range(values: FloatArray, modelled: FloatArray) -> tuple[float, float]:
    """The least and greatest `values` that are not far on the model's scale, however repeated."""
    distinct = np.unique(modelled[~np.isnan(modelled)])
    if len(distinct) >= FEWEST_ROWS:
        low, high = distinct[[MOST_AT_AN_END, -1 - MOST_AT_AN_END]]
        values = values[np.maximum(low - modelled, modelled - high) <= GAP * (high - low)]
    return float(np.nanmin(values)), float(np.nanmax(values))


def far_values(sample: Sample, modelled: Data) -> Finding | None:
    """Judged on the model's scale, and named as the `sample` has them."""
    seen = np.flatnonzero(modelled.times)
    if len(seen) < FEWEST_ROWS:
        return None
    x = modelled.x.reshape(len(modelled.x), -1)[seen]
    # Gaps sort last, from either end.
    low, high = (
        sign * np.partition(sign * x, MOST_AT_AN_END, 0)[MOST_AT_AN_END] for sign in (1, -1)
    )
    judged = (low < high) & ((~np.isnan(x)).sum(axis=0) >= FEWEST_ROWS)
    distance = np.maximum(low - x, x - high) / np.where(judged, high - low, np.inf)
    distance[np.isnan(distance) | (modelled.times[seen, None] > MOST_AT_AN_END)] = 0.0
    if distance.max() <= GAP:
        return None
    row, variable = divmod(int(distance.argmax()), x.shape[1])
    rows = int((distance > GAP).any(axis=1).sum())
    return on_data.far_values(rows, **sample.cell(seen[row], variable))
