"""Two components seen as one, with their joint weight, mean and variance, and a shape."""

import math
from typing import NamedTuple

from rjmix.base import FloatArray
from rjmix.sampler.compiling import inlined
from rjmix.sampler.state import Component, Components

NEAR = 7.0  # the squared gap, over the sum of two variances, at which affinity falls to a quarter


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


@inlined
def _affinity(a: Component, b: Component) -> float:
    """Largest for components that overlap and are of like width."""
    product, gap = a.precision * b.precision, a.mean - b.mean
    closeness = 1.0 / (NEAR * (a.precision + b.precision) + gap * gap * product)
    return product * closeness * closeness


@inlined
def _all_affinities(trial: Components, k: int, running: FloatArray) -> float:
    """The sum over all pairs. `running[i]` gets that over the pairs among the first i + 1."""
    total = running[0] = 0.0
    for i in range(1, k):
        row = 0.0
        for j in range(i):
            row += _affinity(trial[i], trial[j])
        total += row
        running[i] = total
    return total


@inlined
def choose_pair(trial: Components, k: int, pick: float, room: FloatArray) -> float:
    """Move two components to the end, choosing among all pairs by affinity.

    Returns the probability of that choice. `pick` is uniform, and `room` holds k numbers.
    A copy of the first of the two stays in the slot after them.
    """
    total = _all_affinities(trial, k, room)
    mark, later, earlier = pick * total, 1, 0
    for i in range(1, k - 1):
        later += room[i] <= mark
    mark -= room[later - 1]
    for j in range(later - 1):
        mark -= _affinity(trial[later], trial[j])
        earlier += mark >= 0.0
    chance = _affinity(trial[later], trial[earlier]) / total
    trial[k] = trial[later]
    trial[later] = trial[k - 1]
    trial[k - 1] = trial[earlier]
    trial[earlier] = trial[k - 2]
    trial[k - 2] = trial[k]
    return chance


@inlined
def pair_chance(trial: Components, k: int, room: FloatArray) -> float:
    """The probability that `choose_pair` would choose the last two, in either order."""
    return _affinity(trial[k - 1], trial[k - 2]) / _all_affinities(trial, k, room)
