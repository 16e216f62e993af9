"""What repeated values say about rounding.

Taken as exact, repeats make the posterior improper: a component shrinks onto them. So they are
read as rounded. Every function here takes the sorted distinct values and how often each occurs.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammainc

from rjmix.base import FloatArray

_GRID_EVIDENCE = 7  # fewer distinct values than this fit some grid by chance
_NEIGHBOURS = 10
_ROUND_MULTIPLES = (2, 3, 4, 5, 6, 10, 12)  # of a step, which people prefer when they read a scale
_LARGE_SAMPLE = 10_000  # distinct values


def merge_noise(values: FloatArray, repeats: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Join values that differ only by floating-point error, as differences of rounded ones do."""
    gaps = np.diff(values)
    bulk = values[-1 - values.size // 10] - values[values.size // 10]
    # Whole numbers fit in float32 too, but carry no error.
    rough = _is_single(values) and np.any(values % 1)
    noise = gaps < bulk * (1e-4 if rough else 1e-9)
    if (
        not noise.any()
        or np.count_nonzero(~noise) < 4
        or gaps[~noise].min() < 100 * gaps[noise].max()
    ):
        return values, repeats
    first = np.flatnonzero(np.concatenate([[True], ~noise]))
    return values[first], np.add.reduceat(repeats, first)


def common_step(values: FloatArray, repeats: FloatArray) -> float | None:
    """The one step to which the values were rounded, or None if no step explains the repeats."""
    step = _finest_step(values, repeats)
    return None if step is None or _too_fine(step, values, repeats) else step


def digit_preference(values: FloatArray, repeats: FloatArray) -> tuple[float, float] | None:
    """The step of a fine grid and its preferred multiple, if the two explain the repeats.

    Masses read to 25 g, but more often than not to 50 g, give (25, 50).
    """
    if (step := _finest_step(values, repeats)) is None:
        return None
    adjacent = np.abs(np.diff(values) / step - 1) < 0.25
    beside = np.pad(repeats[1:] * adjacent, (0, 1)) + np.pad(repeats[:-1] * adjacent, (1, 0))
    found = []
    for coarse in (step * multiple for multiple in _ROUND_MULTIPLES):
        preferred = is_multiple(values, coarse)
        # Significant figures also give two steps, but in separate ranges and not side by side.
        compared = preferred & (beside > 0)
        excess = _excess_over_neighbours(repeats[compared], beside[compared])
        if excess > 3 and not _too_fine(np.where(preferred, coarse, step), values, repeats):
            found.append((excess, coarse))
    return (step, max(found)[1]) if found else None


def is_multiple(values: FloatArray, step: float) -> np.ndarray:
    """Which values are multiples of `step`, to a fiftieth of it."""
    return np.abs(values - step * np.round(values / step)) < step / 50


def by_chance(values: FloatArray, repeats: FloatArray) -> bool:
    """Whether a large sample has only the repeats that a finite number of digits must give."""
    distinct_share = values.size / repeats.sum()
    if values.size < _LARGE_SAMPLE or distinct_share < 0.5 or heaps(values, repeats).size:
        return False
    if distinct_share >= 0.99:
        return True
    step = _finest_step(values, repeats)
    return step is not None and _explains(step, values, repeats)


def local_steps(values: FloatArray, repeats: FloatArray) -> FloatArray:
    """For each repeated value, the gap to its nearest neighbour; 0 for the others.

    A neighbour an eighth as common or less is a stray, and does not count. The gaps around cap the
    step, so that an isolated value is not smeared over the void beside it.
    """
    steps, least = np.zeros(values.size), 1
    while (peers := np.flatnonzero(repeats >= least)).size >= (2 if least == 1 else 4):
        chosen = np.flatnonzero(repeats[peers] >= (2 if least == 1 else 4 * least))
        gaps = np.pad(np.diff(values[peers]), 3, constant_values=np.nan)
        around = sliding_window_view(gaps, 6)[chosen]
        if chosen.size == 0 or (least > 1 and repeats[peers].sum() < 0.5 * repeats.sum()):
            break
        nearest = np.nanmin(around[:, 2:4], axis=1)
        steps[peers[chosen]] = np.minimum(nearest, 2 * np.nanmedian(around, axis=1))
        least *= 2
    return steps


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


def _finest_step(values: FloatArray, repeats: FloatArray) -> float | None:
    """The step of the grid on which the values lie, however unevenly they fill it."""
    step = _pillar_step(values, repeats)
    if step is None and values.size >= _GRID_EVIDENCE:
        step = _grid_step(np.diff(values))
    if step is None and (step := _decimal_step(values)):
        step = step if values.size < _GRID_EVIDENCE or _explains(step, values, repeats) else None
    return step


def _excess_over_neighbours(repeats: FloatArray, beside: FloatArray) -> float:
    """By how many standard errors values outnumber the mean of their two neighbours."""
    # One or two tall values are heaps, or the start of a decade, and show no habit.
    rest = np.argsort(2 * repeats - beside)[:-2]
    own, total = repeats[rest].sum(), (repeats + beside)[rest].sum()
    return float((own - total / 3) / math.sqrt(total * 2 / 9)) if rest.size else 0.0


def _too_fine(step: float | FloatArray, values: FloatArray, repeats: FloatArray) -> bool:
    # Tall values with nothing beside them: one or two are heaps, more mean a coarser step there.
    stranded = (repeats >= 5) & (local_steps(values, repeats) > 1.5 * step)
    return bool(np.count_nonzero(stranded) >= 3 and repeats[stranded].sum() > 0.02 * repeats.sum())


def _pillar_step(values: FloatArray, repeats: FloatArray) -> float | None:
    """The grid of the repeated values alone, if they are nine observations in ten."""
    pillars = repeats > 1
    if repeats[pillars].sum() < 0.9 * repeats.sum() or np.count_nonzero(pillars) < 3:
        return None
    gaps = np.diff(values[pillars])
    step = _grid_step(gaps)
    # A few gaps are multiples of something by chance; most being the step itself is no chance.
    few = gaps.size + 1 < _GRID_EVIDENCE
    return None if step and few and np.mean(gaps < 1.1 * step) <= 0.5 else step


def _grid_step(gaps: FloatArray) -> float | None:
    """The coarsest step of which nine gaps in ten are multiples, to a tenth of the step.

    The slack admits a grid that was itself rounded, such as seconds given as 3.333 minutes.
    """
    some = gaps[:: max(1, gaps.size // 100_000)]
    bases = np.quantile(some, [0.5, 0.25, 0.1, 0.0], method="lower")
    for guess in sorted({base / parts for base in bases for parts in (1, 2, 3)}, reverse=True):
        step = _refined(_refined(guess, some, 3), some, 30)
        multiple = np.round(some / step)
        if np.mean((multiple >= 1) & (np.abs(some / step - multiple) < 0.1)) >= 0.9:
            step = _refined(step, gaps, 300)
            plain = float(f"{step:.3g}")
            return plain if abs(plain / step - 1) < 2e-5 else step
    return None


def _refined(step: float, gaps: FloatArray, reach: int) -> float:
    """The step that best fits the gaps of up to `reach` steps."""
    multiple = np.round(gaps / step)
    near = (multiple >= 1) & (multiple <= reach) & (np.abs(gaps / step - multiple) < 0.2)
    return float(gaps[near].sum() / multiple[near].sum()) if near.any() else step


def _is_single(values: FloatArray) -> bool:
    """Whether the values were float32 once."""
    in_range = np.abs(values[[0, -1]]).max() < 1e38
    return bool(in_range and np.array_equal(values, values.astype(np.float32)))


def _decimal_step(values: FloatArray) -> float | None:
    """The largest power of ten that divides every value, as far as floats can tell."""
    largest = float(np.abs(values[[0, -1]]).max())
    noise = largest * (1.2e-7 if _is_single(values) else 1e-15)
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
