"""The window of a truncated sample: values outside it could not be seen at all."""

import math
import numbers
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError

Window = tuple[float, float]


def window_ends(truncation: Any) -> list[Any]:
    """The two ends as given, with an infinite one for None."""
    try:
        low, high = [] if isinstance(truncation, str | bytes | dict | set) else truncation
    except (TypeError, ValueError):
        raise InputError(
            f"truncation must be a pair (low, high), such as (10, inf), not {truncation!r}."
        ) from None
    return [-math.inf if low is None else low, math.inf if high is None else high]


def as_window(truncation: Any) -> Window | None:
    """The checked window; None if it hides nothing."""
    if truncation is None:
        return None
    low, high = ends = window_ends(truncation)
    if any(
        isinstance(end, bool) or not isinstance(end, numbers.Real) or end != end for end in ends
    ):
        raise InputError(f"The ends of truncation must be numbers, or ±inf, not {truncation!r}.")
    if not low < high:
        raise InputError(f"truncation must run from low to high, not from {low:g} to {high:g}.")
    return None if (low, high) == (-math.inf, math.inf) else (float(low), float(high))


def is_outside(window: Window, lower: FloatArray, upper: FloatArray) -> np.ndarray:
    """Which points lie beyond the window, and which intervals share no stretch with it."""
    low, high = window
    return np.where(
        lower == upper, (lower < low) | (upper > high), (upper <= low) | (lower >= high)
    )


def clipped(places: FloatArray, window: Window | None) -> FloatArray:
    """Sorted `places`, with those beyond any window moved onto its ends."""
    return places if window is None else np.unique(np.clip(places, *window))
