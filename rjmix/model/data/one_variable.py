"""The checks and assumptions that make a `Sample` of one variable."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.findings import on_data, on_rounding
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data, Intervals, Rounded, middles
from rjmix.model.data.sample import RowError, Sample
from rjmix.model.inputs.arrays import WIDEST, as_step, check_range, is_automatic
from rjmix.model.inputs.per_variable import stated_steps
from rjmix.model.inputs.quantities import unit_of
from rjmix.model.inputs.truncation import Window, as_window, is_outside, window_ends
from rjmix.model.inputs.values import Values
from rjmix.model.rounding import repeats
from rjmix.model.rounding.rounding_step import by_chance, merge_noise

_LEAST_SCORE = 3.0  # of the count at an edge, above what its share of a step explains


def checked_intervals(lower: FloatArray, upper: FloatArray) -> Intervals:
    if lower.size != upper.size:
        raise InputError(f"There are {lower.size:,} lower ends but {upper.size:,} upper ends.")
    for fault, bad in (
        ("has its lower end above its upper end", lower > upper),
        ("is open at both ends, so it says nothing", np.isinf(lower) & np.isinf(upper)),
    ):
        if bad.any():
            at = int(np.argmax(bad))
            raise InputError(
                f"The interval at position {at}, {lower[at]:g} to {upper[at]:g}, {fault}."
            )
    return Intervals(middles(lower, upper), lower=lower, upper=upper)


def checked(sample: Sample, values: Values, errors: Any, resolution: Any, window: Any) -> Sample:
    """With the errors, rounding and truncation that the user gave beside the `values`."""
    _check_spread(sample.data)
    sample = _with_errors(sample, values.errors(errors))
    if isinstance(resolution, Mapping) and sample.name:
        (resolution,) = stated_steps(resolution, [sample.name], sample.unit)
    if not isinstance(resolution, str):
        step = values.beside("resolution", resolution, difference=True)
        resolution = step[()] if isinstance(step, np.ndarray) else step
    sample = _with_rounding(sample, None if is_automatic(resolution) else as_step(resolution))
    if window is None:
        return sample
    if unit_of(ends := window_ends(window)) is None:
        as_window(ends)  # names a bad end before it is taken for a number
    window = as_window(values.beside("truncation", ends, difference=False))
    return _truncated(sample, window) if window else sample


def as_exact(sample: Sample) -> Sample:
    """Without any rounding that was only assumed, and with a warning of the repeats instead."""
    if not sample.data.assumed:
        return sample
    points = replace(sample, data=sample.data.as_points(), assumptions=())
    return _with_rounding(_with_errors(points, sample.data.errors), 0.0)


def _check_spread(data: Data) -> None:
    if data.n < 2:
        found = "The data is empty" if data.n == 0 else "The data holds one value"
        raise InputError(f"{found}. A mixture needs at least two.")
    low, high = data.range
    if low == high:
        raise InputError(f"All {data.n:,} values are equal ({low:g}): there is no spread to fit.")
    check_range("The values", low, high)


def _with_errors(sample: Sample, errors: FloatArray | None) -> Sample:
    if errors is None:
        return sample
    if errors.max() > WIDEST:
        raise InputError(f"An error of {errors.max():g} is too large. Leave that row out.")
    data = sample.data.changed(errors=errors)
    exact = int(data.times[_exact_rows(data)].sum())
    return sample.with_data(data, on_data.zero_errors(exact, data.n) if exact else None)


def _exact_rows(data: Data) -> np.ndarray:
    points = np.equal(*data.ends)
    return points if data.errors is None else points & (data.errors == 0)


def _with_rounding(sample: Sample, step: float | None) -> Sample:
    """Rounded to the step that is stated or, if None, to what explains any repeats."""
    # An error bar or an interval already keeps a component from shrinking onto its row.
    data, exact = sample.data, _exact_rows(sample.data)
    values, times = data.tally(exact)
    if repeated := np.any(times > 1):
        if not (isinstance(data, Intervals) or exact.all()):
            values, times = data.tally()
        values, times = merge_noise(values, times)
        sample = sample.with_data(data, repeats.warning_of_heaps(values, times))
    if step:
        return sample.with_data(_rounded(data, step, assumed=False))
    if not repeated:
        return sample
    if step == 0:
        finding = on_rounding.repeats_taken_as_exact(times.size, int(times.sum()))
    elif isinstance(data, Intervals):
        steps, finding = repeats.rounding(values, times, data.x, data.range)
        data = data.changed(**_widened(data, np.where(exact, steps, 0.0)))
    else:
        steps, finding = repeats.rounding(values, times, data.x)
        if np.ndim(steps):
            data = _rounded(data, np.where(exact, steps, 0.0), assumed=True)
        else:
            widths = np.maximum(steps, exact * repeats.widths_of_limits(values, times, data.x))
            data = _rounded(data, steps, assumed=True).changed(**_widened(data, widths))
    return sample.with_data(data, None if by_chance(values, times) else finding)


def _widened(data: Data, step: float | FloatArray) -> dict[str, Any]:
    # A fill value such as 1e20 would swallow half a step, and be an exact repeat again.
    half = np.maximum(step / 2, 4 * np.spacing(np.abs(data.x)) * (np.asarray(step) > 0))
    return {"lower": data.ends[0] - half, "upper": data.ends[1] + half}


def _rounded(data: Data, step: float | FloatArray, assumed: bool) -> Rounded:
    resolution = 0.0 if np.ndim(step) else float(step)
    return Rounded(**vars(data), **_widened(data, step), resolution=resolution, assumed=assumed)


def _truncated(sample: Sample, window: Window) -> Sample:
    data = sample.data
    # Rounding that was only assumed does not excuse a value beyond the window.
    ends = (data.x, data.x) if data.assumed else data.ends
    if (bad := is_outside(window, *ends) & (data.times > 0)).any():
        at = int(np.argmax(bad))
        fault = (
            f"{sample.value_in_words(at)} lies outside the truncation window, {window[0]:.10g} to "
            f"{window[1]:.10g} ({int(bad.sum()):,} of {bad.size:,} rows). Truncation means that "
            "such values could not be seen at all: widen the window, or leave those rows out. A "
            "value that was counted but not measured is a limit: <0.5 in the file, or --lower and "
            "--upper."
        )
        raise RowError(f"In {on_data.row_in_words(sample.row_label(at))}, {fault}", at, fault)
    doubt = _cut_after_rounding(window, data) if data.resolution else None
    return sample.with_data(data.cut_to(window), doubt)


def _cut_after_rounding(window: Window, data: Data) -> Finding | None:
    """A warning if a rounded value at an edge is as common as if all its step had been seen."""
    for end, inward in zip(window, (1, -1), strict=True):
        depth = inward * (data.x - end) / data.resolution
        at_edge, beside = (data.times[np.abs(depth - steps) < 0.01].sum() for steps in (0, 1))
        # Half a step lies within the window, so a third of the two counts belongs at the edge.
        total = at_edge + beside
        if at_edge - total / 3 > _LEAST_SCORE * math.sqrt(total * 2 / 9):
            return on_data.cut_after_rounding(end, end - inward * data.resolution / 2)
    return None
