"""What repeated values say about rounding.

Taken as exact, repeats make the posterior improper: a component shrinks onto them. So they are
read as rounded. Every function here takes the sorted distinct values and how often each occurs.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammainc

from rjmix._common import FloatArray

_GRID_EVIDENCE = 7  # fewer distinct values than this fit some grid by chance
_NEIGHBOURS = 10


def common_step(values: FloatArray, repeats: FloatArray) -> float | None:
    """The one step to which the values were rounded, or None if no step explains the repeats."""
    if values.size >= _GRID_EVIDENCE and (step := _grid_step(np.diff(values))):
        return step
    step = _decimal_step(values)
    if step and (values.size < _GRID_EVIDENCE or _explains(step, values, repeats)):
        return step
    return None


def local_steps(values: FloatArray, chosen: np.ndarray) -> FloatArray:
    """A step for each of the values at the positions `chosen`: the gap to its nearest neighbour.

    The gaps around it cap that, so that an isolated value is not smeared over the void beside it.
    """
    gaps = np.pad(np.diff(values), 3, constant_values=np.nan)
    around = sliding_window_view(gaps, 6)[chosen]
    return np.minimum(np.nanmin(around[:, 2:4], axis=1), 2 * np.nanmedian(around, axis=1))


def heaps(values: FloatArray, repeats: FloatArray) -> np.ndarray:
    """Positions of the values that repeat far more often than rounding explains, worst first."""
    if values.size < 3:
        return np.empty(0, dtype=np.intp)
    padded = np.pad(repeats, 1)
    taller = np.maximum(padded[:-2], padded[2:])
    # A detection limit piles up at an end, where rounding would leave the fewest.
    margin = np.pad(np.full(values.size - 2, 5.0), 1, constant_values=3.0)
    suspects = np.flatnonzero((repeats >= 3) & (repeats >= margin * taller))
    window = sliding_window_view(
        np.pad(repeats - 1, _NEIGHBOURS, constant_values=np.nan), 2 * _NEIGHBOURS + 1
    )[suspects]
    extra = repeats[suspects] - 1
    usual = (np.nansum(window, axis=1) - extra) / (np.isfinite(window).sum(axis=1) - 1)
    poisson_tail = gammainc(extra, np.maximum(usual, taller[suspects] - 1) + 0.1)
    found = np.union1d(suspects[poisson_tail * values.size < 1e-3], _sentinels(values, repeats))
    return found[np.argsort(-repeats[found], kind="stable")]


def _sentinels(values: FloatArray, repeats: FloatArray) -> np.ndarray:
    """A repeated end value far from all the rest, as -999 is."""
    ends = (
        (0, values[1] - values[0], values[-1] - values[1]),
        (values.size - 1, values[-1] - values[-2], values[-2] - values[0]),
    )
    far = [at for at, gap, rest in ends if repeats[at] > 1 and gap > 3 * rest]
    return np.array(far if values.size >= _GRID_EVIDENCE else [], dtype=np.intp)


def _grid_step(gaps: FloatArray) -> float | None:
    """The coarsest step of which nine gaps in ten are multiples, to a tenth of the step.

    The slack admits a grid that was itself rounded, such as seconds given as 3.333 minutes.
    """
    gaps = gaps[:: max(1, gaps.size // 100_000)]
    bases = np.quantile(gaps, [0.5, 0.25, 0.1, 0.0], method="lower")
    for guess in sorted({base / parts for base in bases for parts in (1, 2, 3)}, reverse=True):
        step = guess
        for reach in (3, 30):
            multiple = np.round(gaps / step)
            near = (multiple >= 1) & (multiple <= reach) & (np.abs(gaps / step - multiple) < 0.2)
            if near.any():
                step = gaps[near].sum() / multiple[near].sum()
        multiple = np.round(gaps / step)
        if np.mean((multiple >= 1) & (np.abs(gaps / step - multiple) < 0.1)) >= 0.9:
            return float(f"{step:.4g}")
    return None


def _decimal_step(values: FloatArray) -> float | None:
    """The largest power of ten that divides every value, as far as floats can tell."""
    largest = float(np.abs(values[[0, -1]]).max())
    single = largest < 1e38 and np.array_equal(values, values.astype(np.float32))
    noise = largest * (1.2e-7 if single else 1e-15)
    power = math.floor(math.log10(float(np.diff(values).min()) * 1.01))
    while (step := 10.0**power) > 20 * noise:
        if np.all(np.abs(values - step * np.round(values / step)) <= noise):
            return step
        power -= 1
    return None


def _explains(step: float, values: FloatArray, repeats: FloatArray) -> bool:
    """Whether rounding to `step` would repeat about as many values as do repeat."""
    # A value repeats when the next falls within its cell: about step / gap of the time.
    expected = np.minimum(step / np.diff(values), 1.0).sum()
    return bool(np.count_nonzero(repeats > 1) <= 3 * expected + 1)
