"""Poisson components under a Gamma prior. A slot's one field is the sum of its members."""

import math

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler import lanes, special
from rjmix.sampler.collapsed.moments import MEAN
from rjmix.sampler.collapsed.state import LANES, Predictives
from rjmix.sampler.compiling import inlined, kernel
from rjmix.sampler.lanes import Lanes, load_four, store

_SHIFT = 8  # Stirling's series is good to 11 digits from here on

_stirling = lanes.polynomial([1 / 12, -1 / 360, 1 / 1260, -1 / 1680])
_log1p_ratio = lanes.polynomial([1, -1 / 2, 1 / 3, -1 / 4])


@inlined
def _log1p(u: Lanes) -> Lanes:
    return lanes.where_positive(1e-3 - u, u * _log1p_ratio(u), special.log(u + 1.0))


@kernel
def log_predictive(laws: Predictives, at: int, count: float, leaving: Lanes) -> Lanes:
    """The negative binomial probability of a count, times count! and e^count."""
    shape = load_four(laws.table, at + LANES) - leaving * count + laws.degrees
    rate = load_four(laws.table, at) - leaving + laws.strength
    above, below = shape + count, shape
    for step in range(1, _SHIFT):
        above, below = above * (shape + (count + step)), below * (shape + step)
    shifted = shape + _SHIFT
    low, high = 1.0 / shifted, 1.0 / (shifted + count)
    series = high * _stirling(high * high) - low * _stirling(low * low)
    rising = (shifted + (count - 0.5)) * _log1p(low * count) + series - special.log(above / below)
    return rising + special.log(shifted / (rate + 1.0)) * count - shape * _log1p(1.0 / rate)


@inlined
def update(laws: Predictives, at: int, count: float, sign: Lanes) -> None:
    store(laws.table, at + LANES, load_four(laws.table, at + LANES) + sign * count)


@inlined
def refit(laws: Predictives, moments: FloatArray, slot: int) -> None:
    total = np.rint(moments[slot, 0, 0] * moments[slot, MEAN, 0])
    laws.table[slot // LANES, 1, slot % LANES] = total


@inlined
def log_marginal(laws: Predictives, slot: int) -> float:
    """The terms of the members' log marginal likelihood that depend on who is with whom."""
    shape = laws.degrees + laws.table[slot // LANES, 1, slot % LANES]
    rate = laws.strength + laws.table[slot // LANES, 0, slot % LANES]
    return math.lgamma(shape) - shape * math.log(rate)


@inlined
def draw(laws: Predictives, slot: int, size: float, rng: np.random.Generator) -> float:
    total = laws.table[slot // LANES, 1, slot % LANES] if size > 0 else 0.0
    return max(rng.standard_gamma(laws.degrees + total) / (laws.strength + size), 1e-100)
