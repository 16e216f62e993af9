"""What repeated values say about rounding.

Taken as exact, repeats make the posterior improper: a component shrinks onto them. So they are
read as rounded. Every function here takes the sorted distinct values and how often each occurs.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammainc

from rjmix.base import FloatArray
from rjmix.model.rounding import thresholds


def merge_noise(values: FloatArray, repeats: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Join values that differ only by floating-point error, as differences of rounded ones do."""
    gaps = np.diff(values)
    bulk = values[-1 - values.size // 10] - values[values.size // 10]
    # Whole numbers fit in float32 too, but carry no error.
    rough = _is_single(values) and np.any(values % 1)
    noise = gaps < bulk * (thresholds.SINGLE_NOISE if rough else thresholds.DOUBLE_NOISE)
    real = gaps[~noise]
    if not noise.any() or real.size < 4 or real.min() < thresholds.NOISE_MARGIN * gaps[noise].max():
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
    for coarse in (step * multiple for multiple in thresholds.ROUND_MULTIPLES):
        preferred = is_multiple(values, coarse)
        # Significant figures also give two steps, but in separate ranges and not side by side.
        compared = preferred & (beside > 0)
        excess = _excess_over_neighbours(repeats[compared], beside[compared])
        steps = np.where(preferred, coarse, step)
        if excess > thresholds.PREFERENCE_SCORE and not _too_fine(steps, values, repeats):
            found.append((excess, coarse))
    return (step, max(found)[1]) if found else None


def could_pass_for_groups(
    values: FloatArray, repeats: FloatArray, step: float, coarse: float
) -> bool:
    """Whether narrow components on the multiples of `coarse` would fit better than none."""
    tall = repeats[is_multiple(values, coarse)]
    ratio = coarse / step * tall.sum() / repeats.sum()
    # The Poisson log-likelihood that a component gains on the tallest.
    return bool(tall.max() * (np.log(ratio) - 1 + 1 / ratio) > thresholds.COMPONENT_COST)


def is_multiple(values: FloatArray, step: float) -> np.ndarray:
    """Which values are multiples of `step`, to a fiftieth of it."""
    return np.abs(values - step * np.round(values / step)) < step / 50


def by_chance(values: FloatArray, repeats: FloatArray) -> bool:
    """Whether a large sample has only the repeats that a finite number of digits must give."""
    share = values.size / repeats.sum()
    if values.size < thresholds.LARGE_SAMPLE or share < 0.5 or heaps(values, repeats).size:
        return False
    if share >= 0.99:
        return True
    step = _finest_step(values, repeats)
    return step is not None and _explains(step, values, repeats)


def gaps_explain(values: FloatArray, repeats: FloatArray) -> bool:
    """Whether a step as wide as the least gap nearby would give the repeats, as copies do not."""
    return _explains(np.nanmin(_nearby(np.diff(values)), axis=1), values, repeats)


def local_steps(values: FloatArray, repeats: FloatArray) -> FloatArray:
    """For each repeated value, the gap to its nearest neighbour; 0 for the others.

    Strays are no neighbours. The gaps around cap the step, so that an isolated value is not smeared
    over the void beside it.
    """
    steps, least = np.zeros(values.size), 1
    while (peers := np.flatnonzero(repeats >= least)).size >= (2 if least == 1 else 4):
        if repeats[peers].sum() < repeats.sum() / 2:
            break
        chosen = repeats[peers] >= (2 if least == 1 else thresholds.STRAY_RATIO * least)
        gaps = np.pad(np.diff(values[peers]), 3, constant_values=np.nan)
        around = sliding_window_view(gaps, 6)[chosen]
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
    ratio = np.full(values.size, thresholds.HEAP_RATIO)
    ratio[[0, -1]] = thresholds.END_HEAP_RATIO
    suspects = np.flatnonzero(repeats >= ratio * taller)
    window = _nearby(repeats - 1)[suspects]
    extra = repeats[suspects] - 1
    usual = (np.nansum(window, axis=1) - extra) / (np.isfinite(window).sum(axis=1) - 1)
    poisson_tail = gammainc(extra, np.maximum(usual, taller[suspects] - 1) + 0.1)
    tall = suspects[poisson_tail * values.size < thresholds.HEAP_CHANCE]
    found = np.union1d(tall, _sentinels(values, repeats))
    return found[np.argsort(-repeats[found], kind="stable")]


def _nearby(values: FloatArray) -> FloatArray:
    """A row for each value, with its neighbours on both sides; NaN beyond the ends."""
    padded = np.pad(values, thresholds.NEIGHBOURS, constant_values=np.nan)
    return sliding_window_view(padded, 2 * thresholds.NEIGHBOURS + 1)


def _sentinels(values: FloatArray, repeats: FloatArray) -> np.ndarray:
    """A repeated end value far from all the rest, as -999 is."""
    ends, gaps = np.array([0, values.size - 1]), np.diff(values)[[0, -1]]
    far = gaps > thresholds.SENTINEL_DISTANCE * (values[[-1, -2]] - values[[1, 0]])
    return ends[far & (repeats[ends] > 1) & (values.size >= thresholds.FEW_VALUES)]


def _finest_step(values: FloatArray, repeats: FloatArray) -> float | None:
    """The step of the grid on which the values lie, however unevenly they fill it."""
    step, few = _step_of_repeated(values, repeats), values.size < thresholds.FEW_VALUES
    if step is None and not few:
        step = _grid_step(np.diff(values))
    if step is None and (step := _decimal_step(values)):
        return step if few or _explains(step, values, repeats) else None
    return step


def _excess_over_neighbours(repeats: FloatArray, beside: FloatArray) -> float:
    """By how many standard errors values outnumber the mean of their two neighbours."""
    # One or two tall values are heaps, or the start of a decade, and show no habit.
    rest = np.argsort(2 * repeats - beside)[:-2]
    own, total = repeats[rest].sum(), (repeats + beside)[rest].sum()
    return float((own - total / 3) / math.sqrt(total * 2 / 9)) if rest.size else 0.0


def _too_fine(step: float | FloatArray, values: FloatArray, repeats: FloatArray) -> bool:
    """Whether tall values stand with nothing a step from them, which means a coarser step there."""
    alone = local_steps(values, repeats) > 1.5 * step
    stranded = repeats[alone & (repeats >= thresholds.STRANDED_REPEATS)]
    share = stranded.sum() / repeats.sum()
    return bool(stranded.size >= thresholds.STRANDED_VALUES and share > thresholds.STRANDED_SHARE)


def _step_of_repeated(values: FloatArray, repeats: FloatArray) -> float | None:
    """The grid of the repeated values alone, if they are nearly all of the observations."""
    gaps = np.diff(values[repeats > 1])
    if repeats[repeats > 1].sum() < thresholds.NEARLY_ALL * repeats.sum() or gaps.size < 2:
        return None
    step = _grid_step(gaps)
    # Gaps can be multiples of something by chance; most being the step itself is no chance.
    return step if step and np.mean(gaps < 1.1 * step) > 0.5 else None


def _grid_step(gaps: FloatArray) -> float | None:
    """The coarsest step of which nearly all gaps are multiples."""
    some = gaps[:: max(1, gaps.size // 100_000)]
    bases = np.quantile(some, [0.5, 0.1, 0.0], method="lower")
    for guess in sorted({base / parts for base in bases for parts in (1, 2, 3)}, reverse=True):
        step = _refined(_refined(guess, some, 3), some, 30)
        if np.mean(on_grid(some, step)) >= thresholds.NEARLY_ALL:
            step = _refined(step, gaps, 300)
            plain = float(f"{step:.3g}")
            return plain if abs(plain / step - 1) < 2e-5 else step
    return None


def on_grid(gaps: FloatArray, step: float, slack: float = thresholds.GRID_SLACK) -> np.ndarray:
    """Which gaps are one step or a whole number of them."""
    multiple = np.round(gaps / step)
    return (multiple >= 1) & (np.abs(gaps / step - multiple) < slack)


def _refined(step: float, gaps: FloatArray, reach: int) -> float:
    """The step that best fits the gaps of up to `reach` steps."""
    multiple = np.round(gaps / step)
    near = on_grid(gaps, step, 2 * thresholds.GRID_SLACK) & (multiple <= reach)
    return float(gaps[near].sum() / multiple[near].sum()) if near.any() else step


def _is_single(values: FloatArray) -> bool:
    """Whether the values were float32 once."""
    with np.errstate(over="ignore"):
        return np.array_equal(values, values.astype(np.float32))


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


def _explains(step: float | FloatArray, values: FloatArray, repeats: FloatArray) -> bool:
    """Whether rounding to `step` would repeat about as many values as do repeat."""
    # A value repeats when the next falls within its cell: about step / gap of the time.
    expected = np.sum(step / np.diff(values))
    return bool(np.count_nonzero(repeats > 1) <= thresholds.CHANCE_FACTOR * expected + 1)
