"""The probability that a row came from each component in each draw, and rows that stand for all."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.observations import Observations, row_counts
from rjmix.summaries.mixtures import Mixtures, block_slices


@dataclass(frozen=True, eq=False)
class Coreset:
    """A few rows that stand for all the data, and how many observations each stands for."""

    rows: IntArray
    mass: FloatArray


def classification(
    observations: Observations, mixtures: Mixtures, rows: IntArray | slice
) -> FloatArray:
    """Pr(component | row, draw), as (draw, component, row)."""
    log_joint = mixtures.components.log_likelihood(observations, rows)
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


def coreset(observations: Observations, mixtures: Mixtures, size: int) -> Coreset:
    """About `size` rows, which stand for their neighbours in value; all rows if there are fewer.

    Half are quantiles of the data. Half lie in and around the components of some draws, so that a
    group of three points among millions still has a say.
    """
    length = len(observations.x)
    counts = row_counts(observations)
    if length <= size:
        return Coreset(np.arange(length), counts)
    if observations.variables:
        return _coreset_of_table(observations, mixtures, size)
    order = np.argsort(observations.x)
    below = np.cumsum(counts if observations.counts is None else counts[order])
    quantiles = np.searchsorted(below, np.linspace(0, below[-1], size // 2))
    offsets = np.linspace(-2, 2, 5)
    some = mixtures.thinned(max(1, size // (2 * len(offsets) * mixtures.width)))
    after = np.searchsorted(observations.x, some.components.places(offsets).ravel(), sorter=order)
    ranks = np.unique(np.clip(np.concatenate([quantiles, after, after - 1]), 0, length - 1))
    last_of_stretch = np.append((ranks[:-1] + ranks[1:]) // 2, length - 1)
    return Coreset(order[ranks], np.diff(below[last_of_stretch], prepend=0))


def _coreset_of_table(observations: Observations, mixtures: Mixtures, size: int) -> Coreset:
    """A sample from each component of one draw, in which small ones get more than their share."""
    draw, counts = mixtures.thinned(1), row_counts(observations)
    owners = [
        classification(observations, draw, rows)[0].argmax(axis=0)
        for rows in block_slices(len(counts), draw.width)
    ]
    owner = np.concatenate(owners)
    order = np.random.default_rng(0).permutation(len(counts))
    order = order[np.argsort(owner[order], kind="stable")]
    # Inclusion is in proportion to this, and the stretch of each chosen row is its mass.
    favour = counts / np.sqrt(np.maximum(np.bincount(owner, counts), 1))[owner]
    below = np.cumsum(favour[order])
    ranks = np.unique(np.searchsorted(below, (np.arange(size) + 0.5) / size * below[-1]))
    last_of_stretch = np.append((ranks[:-1] + ranks[1:]) // 2, len(counts) - 1)
    return Coreset(order[ranks], np.diff(np.cumsum(counts[order])[last_of_stretch], prepend=0))
