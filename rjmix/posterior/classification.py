"""The probability that a row came from each component, at a cost bounded for any n."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rjmix._common import FloatArray, IntArray
from rjmix.model.likelihood import log_component_likelihood
from rjmix.model.observations import Observations
from rjmix.posterior.mixtures import BUDGET, Mixtures, block_slices

FEWEST_AVERAGED = 4


@dataclass(frozen=True, eq=False)
class Sketch:
    """A few rows that stand for all the data, and how many observations each stands for."""

    rows: IntArray
    mass: FloatArray


def classification(
    observations: Observations, mixtures: Mixtures, rows: IntArray | slice
) -> FloatArray:
    """Pr(component | row, draw), as (draw, component, row)."""
    log_joint = log_component_likelihood(observations, mixtures.mean, mixtures.sd, rows)
    # A row beyond the reach of every component is shared among them, not turned into NaN.
    np.maximum(log_joint, -np.finfo(float).max / 2, out=log_joint)
    log_joint += mixtures.log_weight[..., None]
    log_joint -= log_joint.max(axis=1, keepdims=True)
    joint = np.exp(log_joint, out=log_joint)
    joint /= joint.sum(axis=1, keepdims=True)
    return joint


def classification_blocks(
    observations: Observations, mixtures: Mixtures, rows: IntArray
) -> Iterator[FloatArray]:
    """`classification`, for as many draws at a time as fit in a block."""
    for part in block_slices(len(mixtures), len(rows) * mixtures.width):
        yield classification(observations, mixtures.take(part), rows)


def mean_classification(observations: Observations, mixtures: Mixtures) -> FloatArray:
    """Pr(component | row) averaged over draws, as (row, component)."""
    rows, repeats = _distinct_rows(observations)
    used = mixtures.thinned(max(FEWEST_AVERAGED, BUDGET // (1 + len(rows) * mixtures.width)))
    average = np.zeros((len(rows), mixtures.width))
    for part in block_slices(len(rows), mixtures.width * min(len(used), FEWEST_AVERAGED)):
        for block in classification_blocks(observations, used, rows[part]):
            average[part] += block.sum(axis=0).T
    average /= len(used)
    return average[repeats]


def row_index(observations: Observations) -> pd.Index:
    """The input's pandas index, or else the position of each row in it, counted from 0."""
    if observations._index is not None:
        return observations._index.copy()
    if observations.rows is None:
        return pd.RangeIndex(len(observations.x), name="row")
    return pd.Index(observations.rows, name="row")


def sketch(observations: Observations, mixtures: Mixtures, size: int) -> Sketch:
    """About `size` rows, which stand for their neighbours in value; all rows if there are fewer.

    Half are quantiles of the data. Half lie in and around the components of some draws, so that a
    group of three points among millions still has a say.
    """
    length = len(observations.x)
    counts = observations._weights()
    if length <= size:
        return Sketch(np.arange(length), counts)
    order = np.argsort(observations.x)
    below = np.cumsum(counts[order])
    quantiles = np.searchsorted(below, np.linspace(0, below[-1], size // 2))
    offsets = np.linspace(-2, 2, 5)
    some = mixtures.thinned(max(1, size // (2 * len(offsets) * mixtures.width)))
    landmarks = some.mean[..., None] + some.sd[..., None] * offsets
    after = np.searchsorted(observations.x, landmarks.ravel(), sorter=order)
    ranks = np.unique(np.clip(np.concatenate([quantiles, after, after - 1]), 0, length - 1))
    last_of_stretch = np.append((ranks[:-1] + ranks[1:]) // 2, length - 1)
    return Sketch(order[ranks], np.diff(below[last_of_stretch], prepend=0))


def _distinct_rows(observations: Observations) -> tuple[IntArray, IntArray | slice]:
    """One row for each distinct interval, and what spreads their results back over all rows.

    Intervals are slow to evaluate and, being rounded values as a rule, repeat.
    """
    length = len(observations.x)
    if observations.lower is None or observations.upper is None or observations.errors is not None:
        return np.arange(length), slice(None)
    ends = np.column_stack([observations.lower, observations.upper])
    codes, distinct = pd.factorize(ends.view(complex).ravel())
    rows = np.empty(len(distinct), dtype=np.intp)
    rows[codes] = np.arange(length)
    return rows, codes
