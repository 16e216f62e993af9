"""Logarithms of Gamma-function ratios that keep their digits when the arguments are large."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from rjmix.base import FloatArray

_STIRLING_FROM = 30.0


def _stirling_remainder(x: FloatArray) -> FloatArray:
    square = x**-2.0
    return (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / x


def log_rising(start: ArrayLike, steps: ArrayLike) -> FloatArray:
    """log Γ(start + steps) − log Γ(start), for start > 0 and steps ≥ 0.

    The plain difference loses eight digits at 10^7; Stirling's series cancels them on paper.
    """
    start, steps = np.asarray(start, dtype=float), np.asarray(steps, dtype=float)
    large = np.maximum(start, _STIRLING_FROM)
    leading = (large - 0.5) * np.log1p(steps / large) + steps * (np.log(large + steps) - 1)
    series = leading + (_stirling_remainder(large + steps) - _stirling_remainder(large))
    return np.where(start < _STIRLING_FROM, gammaln(start + steps) - gammaln(start), series)


def log_rising_ratio(start: ArrayLike, shift: ArrayLike, steps: ArrayLike) -> FloatArray:
    """log_rising(start, steps) − log_rising(start + shift, steps)."""
    # The ratio is symmetric in shift and steps, and the smaller as steps cancels least.
    fewer, more = np.minimum(shift, steps), np.maximum(shift, steps)
    return log_rising(start, fewer) - log_rising(np.add(start, more), fewer)


def log_choose(total: ArrayLike, chosen: ArrayLike) -> FloatArray:
    """The log of a binomial coefficient; −inf where `chosen` exceeds `total`."""
    left = np.subtract(total, chosen, dtype=float)
    value = log_rising(np.maximum(left, 0) + 1, chosen) - gammaln(np.add(chosen, 1.0))
    return np.where(left >= 0, value, -np.inf)


def log_sum(terms: FloatArray, axis: int = -1) -> FloatArray:
    """The log of a sum from the logs of its terms; −inf for a sum of zeros."""
    return np.logaddexp.reduce(terms, axis=axis)
