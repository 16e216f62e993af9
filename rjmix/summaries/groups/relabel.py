"""Matching component labels across draws, by the Kullback-Leibler method of Stephens (2000)."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from rjmix.base import FloatArray, IntArray
from rjmix.model.data.kinds import Data
from rjmix.summaries.draws.classification import classification_blocks, coreset
from rjmix.summaries.draws.mixtures import Mixtures, evenly_spaced

CORESET_ROWS = 256
MOST_PROBABILITIES = 2 * 10**7
PIVOTS = 3
MOST_ROUNDS = 50
WANDERING = 5
"""A label wanders, seen from another, when its mean ranges this many times as widely."""


def relabelled(data: Data, mixtures: Mixtures) -> Mixtures:
    """Draws of one size with matched labels, numbered by their median means."""
    if mixtures.width == 1:
        return mixtures
    rows = min(len(data.x), CORESET_ROWS)
    mixtures = mixtures.thinned(MOST_PROBABILITIES // (rows * mixtures.width))
    return mixtures.permuted(matching_order(data, mixtures))


def matching_order(data: Data, mixtures: Mixtures) -> IntArray:
    """The order of each draw's components that matches their labels, as `permuted` takes it."""
    summary = coreset(data, mixtures, CORESET_ROWS)
    # Sorted first, so that neither ties nor the result depend on the sampler's own order.
    order = np.argsort(mixtures.components.center, axis=1)
    blocks = classification_blocks(data, mixtures.permuted(order), summary.rows)
    matched = _best_order(
        np.concatenate(
            [(block[:, : mixtures.width] + 1e-30).astype(np.float32) for block in blocks]
        ),
        (summary.mass / summary.mass.sum()).astype(np.float32),
    )
    order = np.take_along_axis(order, matched, axis=1)
    return order[:, np.argsort(np.median(mixtures.permuted(order).components.center, axis=0))]


def distinct_labels(mixtures: Mixtures) -> np.ndarray:
    """For each matched label, whether it differs clearly from every other in center or in spread.

    A label that wanders overlaps many firm ones, and casts doubt on itself alone.
    """
    components = mixtures.components
    means, spreads = _ranges(components.centers), _ranges(np.log(components.spreads))
    spread = np.prod((means[1] - means[0]) ** (1 / means[0].shape[1]), axis=1)
    comparable = spread <= WANDERING * spread[:, None]
    confused = _overlap(*means) & _overlap(*spreads) & comparable
    np.fill_diagonal(confused, False)
    return ~confused.any(axis=1)


def _ranges(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each label's ends, twice as far from its median as its one-sigma quantiles.

    Matching cuts even a featureless posterior into halves whose quantiles never overlap. The
    doubling asks for a gap between them.
    """
    low, median, high = np.quantile(values, [0.16, 0.5, 0.84], axis=0)
    return median - 2 * (median - low), median + 2 * (high - median)


def _overlap(low: FloatArray, high: FloatArray) -> np.ndarray:
    """For each two labels, whether their ranges meet in every variable."""
    return np.logical_and.reduce((low[:, None] <= high) & (low <= high[:, None]), axis=2)


def _best_order(probability: FloatArray, mass: FloatArray) -> IntArray:
    """The best of several descents, since each finds only a local minimum."""
    pivots = probability[evenly_spaced(len(probability), PIVOTS)]
    descents = [_descend(probability, mass, start) for start in (probability.mean(axis=0), *pivots)]
    return min(descents, key=lambda descent: descent[0])[1]


def _descend(
    probability: FloatArray, mass: FloatArray, target: FloatArray
) -> tuple[float, IntArray]:
    """Stephens's Algorithm 2 from `target` (label, row): the loss, and each draw's order.

    The loss is the mean divergence of the draws from their average, but for a constant.
    """
    count, width, length = probability.shape
    flat = probability.reshape(-1, length)
    loss = np.inf
    for _ in range(MOST_ROUNDS):
        surprise = -np.log(np.maximum(target, 1e-30)) * mass
        cost = (surprise @ flat.T).reshape(width, count, width).swapaxes(0, 1)
        order = cost.argmin(axis=2)  # the best assignment, unless two labels want one component
        for draw in np.flatnonzero((np.diff(np.sort(order), axis=1) == 0).any(axis=1)):
            order[draw] = linear_sum_assignment(cost[draw])[1]
        previous, loss = loss, np.take_along_axis(cost, order[..., None], axis=2).sum() / count
        if loss >= previous * (1 - 1e-6):
            break
        gets_label = order[..., None] == np.arange(width)
        target = gets_label.swapaxes(0, 1).reshape(width, -1) @ flat / count
    return loss, order
