"""Two components seen as one, with their joint weight, mean and variance, and a shape."""

import math
from typing import NamedTuple

import numpy as np

from rjmix.sampler.components.state import Component, Components
from rjmix.sampler.jit import WIDTH, Lanes, inlined, lanes, load_narrow, store
from rjmix.sampler.jit.lanes import aligned_empty

NEAR = 7.0  # the squared gap, over the sum of two variances, at which affinity falls to a quarter
_LEAST_AFFINITY = 1e-20
MEAN, VARIANCE, INDEX, SUMS = range(4)


class Pair(NamedTuple):
    """The moments that Richardson and Green (1997) keep in a split, and what they leave free."""

    weight: float
    mean: float
    variance: float
    share: float  # the first component's part of the weight
    separation: float  # in (-1, 1); its square is the part of the variance between the two means
    contrast: float  # the first component's precision over the second's


@inlined
def as_pair(first: Component, second: Component) -> Pair:
    weight = first.weight + second.weight
    share, gap = first.weight / weight, second.mean - first.mean
    between = share * (1.0 - share) * gap * gap
    variance = share / first.precision + (1.0 - share) / second.precision + between
    separation = math.copysign(math.sqrt(between / variance), gap)
    mean = first.mean + (1.0 - share) * gap
    return Pair(weight, mean, variance, share, separation, first.precision / second.precision)


@inlined
def set_pair(pair: Pair, first: Component, second: Component) -> None:
    """The inverse of `as_pair`."""
    share, rest = pair.share, 1.0 - pair.share
    gap = pair.separation * math.sqrt(pair.variance / (share * rest))
    within = (1.0 - pair.separation * pair.separation) * pair.variance
    first.weight, second.weight = pair.weight * share, pair.weight * rest
    first.mean, second.mean = pair.mean - gap * rest, pair.mean + gap * share
    first.precision = (share + rest * pair.contrast) / within
    second.precision = first.precision / pair.contrast


@inlined
def pair_jacobian(pair: Pair) -> float:
    """Of `set_pair`, with the variance, the contrast and both precisions taken as logarithms."""
    spread = math.sqrt(pair.variance / (pair.share * (1.0 - pair.share)))
    return pair.weight * spread / (1.0 - pair.separation * pair.separation)


def make_affinities(components: int) -> np.ndarray:
    """Room for `_total_affinity`: three rows about the components, and then one for each."""
    table = aligned_empty((SUMS + components + 1, components + -components % WIDTH), np.float32)
    table[: SUMS + 1] = 0.0
    table[INDEX] = np.arange(table.shape[1])
    return table


@inlined
def _affinity(gap: Lanes, one: Lanes, other: Lanes) -> Lanes:
    """Of two variances, as lanes or as numbers. Largest if they overlap and are of like width."""
    closeness = 1.0 / (gap * gap + (one + other) * NEAR)
    return (one * closeness) * (other * closeness) + _LEAST_AFFINITY


@inlined
def _total_affinity(trial: Components, k: int, table: np.ndarray) -> float:
    """The sum over all pairs. `table[SUMS + i, j]` gets that of j with those after it, up to i."""
    stride, total = table.shape[1], 0.0
    for j in range(k):
        table[MEAN, j] = trial[j].mean
        table[VARIANCE, j] = min(max(1.0 / trial[j].precision, 1e-30), 1e30)
    for at in range(0, k - 1, WIDTH):
        means = load_narrow(table, MEAN * stride + at)
        variances = load_narrow(table, VARIANCE * stride + at)
        index = load_narrow(table, INDEX * stride + at)
        sums = index * 0.0
        for i in range(1, k):
            affinity = _affinity(means - table[MEAN, i], variances, table[VARIANCE, i])
            sums = sums + lanes.where_positive(table[INDEX, i] - index, affinity, 0.0)
            store(table, (SUMS + i) * stride + at, sums)
        total += lanes.total(sums)
    return total


@inlined
def _between(table: np.ndarray, i: int, j: int) -> float:
    return _affinity(table[MEAN, i] - table[MEAN, j], table[VARIANCE, i], table[VARIANCE, j])


@inlined
def choose_pair(trial: Components, k: int, pick: float, table: np.ndarray) -> float:
    """Move two components to the end, choosing among all pairs by affinity.

    Returns the probability of that choice. `pick` is uniform. A copy of the first of the two
    stays in the slot after them.
    """
    total = _total_affinity(trial, k, table)
    mark = left = pick * total
    earlier = 0
    for j in range(k - 2):
        mark -= table[SUMS + k - 1, j]
        earlier += mark >= 0.0
        left = mark if mark >= 0.0 else left
    later = 1
    for i in range(1, k - 1):
        later += table[SUMS + i, earlier] <= left
    trial[k] = trial[later]
    trial[later] = trial[k - 1]
    trial[k - 1] = trial[earlier]
    trial[earlier] = trial[k - 2]
    trial[k - 2] = trial[k]
    return _between(table, earlier, later) / total


@inlined
def pair_chance(trial: Components, k: int, table: np.ndarray) -> float:
    """The probability that `choose_pair` would choose the last two, in either order."""
    total = _total_affinity(trial, k, table)
    return _between(table, k - 2, k - 1) / total
