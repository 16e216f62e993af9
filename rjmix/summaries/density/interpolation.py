"""A smooth function at very many places, from polynomials through a few of its values."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from rjmix.base import FloatArray

TOLERANCE = 1e-9  # of the last coefficients, as a share of the function's size if that is over 1
_NODES = chebyshev.chebpts2(20)  # they include both ends, where a bump just outside would show
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))
_FEWEST = 8 * _NODES.size  # places that are worth a polynomial


def interpolated(
    function: Callable[[FloatArray], FloatArray], x: FloatArray, bumps: FloatArray
) -> FloatArray:
    """`function(x)`. Stretches of x are halved until a Chebyshev series settles on each.

    A narrow bump could hide between the nodes. So no stretch may hold the whole of one of the
    `bumps`, which are rows of (start, end).
    """
    places, back = np.unique(x, return_inverse=True)
    starts, ends = bumps[np.argsort(bumps[:, 0])].T
    next_end = np.minimum.accumulate(np.append(ends, np.inf)[::-1])[::-1]

    def over(part: FloatArray) -> list[FloatArray]:
        if part.size < _FEWEST:
            return [function(part)]
        low, high = part[0], part[-1]
        if next_end[np.searchsorted(starts, low)] > high:
            middle, half = low / 2 + high / 2, high / 2 - low / 2
            values = function(np.clip(middle + half * _NODES, low, high))
            series = _TO_SERIES @ np.nan_to_num(values, neginf=np.nan)
            if np.abs(series[-3:]).max() < TOLERANCE * max(np.abs(values).min(), 1):
                return [chebyshev.chebval((part - middle) / half, series)]
        return over(part[: part.size // 2]) + over(part[part.size // 2 :])

    return np.concatenate(over(places))[back]
