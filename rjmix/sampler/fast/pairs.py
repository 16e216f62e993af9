"""Two components seen as one, with their joint weight, mean and variance, and a shape."""

from __future__ import annotations

import math
from typing import NamedTuple

from rjmix._common import FloatArray
from rjmix.sampler.compiling import inlined
from rjmix.sampler.state import Component, Components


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
    """Largest for components that overlap, be they neighbours or nested."""
    precisions = a.precision + b.precision
    gap = a.mean - b.mean
    closeness = precisions / (2.0 * precisions + gap * gap * a.precision * b.precision)
    return closeness * closeness


@inlined
def choose_pair(trial: Components, k: int, pick: float, running: FloatArray) -> float:
    """Move a random component to the end, and a partner chosen by affinity to just before it.

    Returns the probability of that choice. `pick` is uniform, and `running` is room for k numbers.
    """
    anchor = int(pick * k)
    trial[k] = trial[anchor]
    trial[anchor] = trial[k - 1]
    affinities = 0.0
    for j in range(k - 1):
        affinities += _affinity(trial[k], trial[j])
        running[j] = affinities
    mark, partner = (pick * k - anchor) * affinities, 0
    for j in range(k - 2):
        partner += running[j] <= mark
    chance = _affinity(trial[k], trial[partner]) / (k * affinities)
    trial[k - 1] = trial[partner]
    trial[partner] = trial[k - 2]
    trial[k - 2] = trial[k - 1]
    trial[k - 1] = trial[k]
    return chance


@inlined
def pair_chance(trial: Components, k: int) -> float:
    """The probability that `choose_pair` would choose the last two, in their order."""
    affinities = 0.0
    for j in range(k - 1):
        affinities += _affinity(trial[k - 1], trial[j])
    return _affinity(trial[k - 1], trial[k - 2]) / (k * affinities)
