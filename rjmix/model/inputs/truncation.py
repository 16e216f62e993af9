"""The window of a truncated sample: values outside it could not be seen at all."""

import math
import numbers
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.findings import on_data
from rjmix.findings.finding import Finding

Window = tuple[float, float]

_LEAST_SCORE = 3.0  # of the count at an edge, above what its share of a step explains


class OutsideWindow(InputError):
    """`position` is that of the first row at fault. A reader puts its line before `unplaced`."""

    position: int
    unplaced: str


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


def outside_window(window: Window, bad: np.ndarray, found: str, row: str) -> OutsideWindow:
    """The error for the `bad` rows, the first of which holds what was `found`."""
    unplaced = (
        f"{found} lies outside the truncation window, {window[0]:.10g} to {window[1]:.10g} "
        f"({int(bad.sum()):,} of {bad.size:,} rows). Truncation means that such values could not "
        "be seen at all: widen the window, or leave those rows out. A value that was counted but "
        "not measured is a limit: <0.5 in the file, or --lower and --upper."
    )
    error = OutsideWindow(f"In {row}, {unplaced}")
    error.position, error.unplaced = int(np.argmax(bad)), unplaced
    return error


def cut_after_rounding(
    window: Window, step: float, values: FloatArray, weights: FloatArray
) -> Finding | None:
    """A warning if a rounded value at an edge is as common as if all its step had been seen."""
    if not step:
        return None
    for end, inward in zip(window, (1, -1), strict=True):
        depth = inward * (values - end) / step
        at_edge, beside = (weights[np.abs(depth - steps) < 0.01].sum() for steps in (0, 1))
        # Half a step lies within the window, so a third of the two counts belongs at the edge.
        total = at_edge + beside
        if at_edge - total / 3 > _LEAST_SCORE * math.sqrt(total * 2 / 9):
            return on_data.cut_after_rounding(end, end - inward * step / 2)
    return None
