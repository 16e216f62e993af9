"""The probability that a row came from each component in each draw, and rows that stand for all."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.data.kinds import Data
from rjmix.summaries.draws.mixtures import Mixtures, block_slices


@dataclass(frozen=True, eq=False)
class Coreset:
    """A few rows that stand for all the data, and how many observations each stands for."""

    rows: IntArray
    mass: FloatArray


def classification(data: Data, mixtures: Mixtures, rows: IntArray | slice) -> FloatArray:
    """Pr(component | row, draw), as (draw, component, row). A background has the rest."""
    return classification_and_density(data, mixtures, rows)[0][:, : mixtures.width]


def classification_and_density(
    data: Data, mixtures: Mixtures, rows: IntArray | slice
) -> tuple[FloatArray, FloatArray]:
    """The same with any background last, and the log of the sum that it divides by, as (draw, row).

    A new row beyond the background's box can be of it.
    """
    log_joint = mixtures.components.log_likelihood(data, rows)
    # A row beyond the reach of every component is shared among them, not turned into NaN.
    np.maximum(log_joint, -np.finfo(float).max / 2, out=log_joint)
    log_joint += mixtures.log_weight[..., None]
    if mixtures.background is not None:
        flat = mixtures.background.log_terms(data, rows, bounded=False)
        log_joint = np.hstack([log_joint, flat[:, None]])
    log_joint -= (top := log_joint.max(axis=1, keepdims=True))
    joint = np.exp(log_joint, out=log_joint)
    joint /= (total := joint.sum(axis=1, keepdims=True))
    return joint, (top + np.log(total))[:, 0]


def classification_blocks(data: Data, mixtures: Mixtures, rows: IntArray) -> Iterator[FloatArray]:
    """With any background last, for as many draws at a time as fit in a block."""
    for part in block_slices(len(mixtures), len(rows) * mixtures.width):
        yield classification_and_density(data, mixtures.take(part), rows)[0]


def likeliest_components(data: Data, draw: Mixtures) -> IntArray:
    """Each row's most probable component in one draw. A background is numbered `draw.width`."""
    parts = block_slices(len(data.x), draw.width)
    blocks = (classification_and_density(data, draw, rows)[0] for rows in parts)
    return np.concatenate([block[0].argmax(axis=0) for block in blocks])


def coreset(data: Data, mixtures: Mixtures, size: int) -> Coreset:
    """About `size` rows, which stand for their neighbours in value; all rows if there are fewer.

    Half are quantiles of the data. Half lie in and around the components of some draws, so that a
    group of three points among millions still has a say.
    """
    length = len(data.x)
    frequencies = data.times
    if length <= size:
        return Coreset(np.arange(length), frequencies)
    if data.x.ndim > 1:
        return _coreset_of_table(data, mixtures, size)
    order = np.argsort(data.x)
    below = np.cumsum(frequencies if data.frequencies is None else frequencies[order])
    quantiles = np.searchsorted(below, np.linspace(0, below[-1], size // 2))
    offsets = np.linspace(-2, 2, 5)
    some = mixtures.thinned(max(1, size // (2 * len(offsets) * mixtures.width)))
    after = np.searchsorted(data.x, some.components.places(offsets).ravel(), sorter=order)
    ranks = np.unique(np.clip(np.concatenate([quantiles, after, after - 1]), 0, length - 1))
    last_of_stretch = np.append((ranks[:-1] + ranks[1:]) // 2, length - 1)
    return Coreset(order[ranks], np.diff(below[last_of_stretch], prepend=0))


def _coreset_of_table(data: Data, mixtures: Mixtures, size: int) -> Coreset:
    """A sample from each component of one draw, in which small ones get more than their share."""
    owner, frequencies = likeliest_components(data, mixtures.thinned(1)), data.times
    order = np.random.default_rng(0).permutation(len(frequencies))
    order = order[np.argsort(owner[order], kind="stable")]
    # Inclusion is in proportion to this, and the stretch of each chosen row is its mass.
    favour = frequencies / np.sqrt(np.maximum(np.bincount(owner, frequencies), 1))[owner]
    below = np.cumsum(favour[order])
    ranks = np.unique(np.searchsorted(below, (np.arange(size) + 0.5) / size * below[-1]))
    last_of_stretch = np.append((ranks[:-1] + ranks[1:]) // 2, len(frequencies) - 1)
    return Coreset(order[ranks], np.diff(np.cumsum(frequencies[order])[last_of_stretch], prepend=0))
