"""The checks and assumptions that make a `Sample` of one variable."""

from dataclasses import replace
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError, finite_number
from rjmix.findings import on_data, on_rounding
from rjmix.model.data.kinds import Data, Intervals, Rounded, middles
from rjmix.model.data.sample import Sample
from rjmix.model.data.table_rounding import is_automatic
from rjmix.model.inputs.arrays import NARROWEST, WIDEST
from rjmix.model.inputs.truncation import Window, cut_after_rounding, is_outside, outside_window
from rjmix.model.rounding.repeats import Repeats
from rjmix.model.rounding.rounding_step import by_chance, merge_noise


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


def check_spread(data: Data) -> None:
    if data.n < 2:
        found = "The data is empty" if data.n == 0 else "The data holds one value"
        raise InputError(f"{found}. A mixture needs at least two.")
    low, high = data.range
    if low == high:
        raise InputError(f"All {data.n:,} values are equal ({low:g}): there is no spread to fit.")
    if not NARROWEST <= high - low <= WIDEST:
        raise InputError(
            f"The values run from {low:g} to {high:g}. A range outside {NARROWEST:g} to "
            f"{WIDEST:g} has variances that floats cannot hold. Rescale the values, or remove "
            "any that stand for missing data."
        )


def with_errors(sample: Sample, errors: FloatArray | None) -> Sample:
    if errors is None:
        return sample
    if errors.max() > WIDEST:
        raise InputError(f"An error of {errors.max():g} is too large. Leave that row out.")
    data = sample.data.changed(errors=errors)
    exact = int(data.times[_exact_rows(data)].sum())
    return sample.with_data(data, on_data.zero_errors(exact, data.n) if exact else None)


def with_rounding(sample: Sample, resolution: Any) -> Sample:
    """Rounded to the step that is stated or, with "auto", to what explains any repeats."""
    data, automatic = sample.data, is_automatic(resolution)
    step = 0.0 if automatic else finite_number('resolution, unless "auto",', resolution)
    if not 0 <= step <= WIDEST:
        raise InputError(f"resolution must be a step above 0, or 0 if exact, not {step:g}.")
    # An error bar or an interval already keeps a component from shrinking onto its row.
    exact = _exact_rows(data)
    if repeats := _repeats(data, exact):
        sample = sample.with_data(data, repeats.warning_of_heaps())
    if step:
        return sample.with_data(_rounded(data, step, assumed=False))
    if repeats is None:
        return sample
    if not automatic:
        finding = on_rounding.repeats_taken_as_exact(*repeats.sizes)
    elif isinstance(data, Intervals):
        steps, finding = repeats.rounding(data.x, data.range)
        data = data.changed(**_widened(data, np.where(exact, steps, 0.0)))
    else:
        steps, finding = repeats.rounding(data.x, None)
        if np.ndim(steps):
            data = _rounded(data, np.where(exact, steps, 0.0), assumed=True)
        else:
            widths = np.maximum(steps, exact * repeats.widths_of_limits(data.x))
            data = _rounded(data, steps, assumed=True).changed(**_widened(data, widths))
    return sample.with_data(data, None if by_chance(*repeats) else finding)


def as_exact(sample: Sample) -> Sample:
    """Without any rounding that was only assumed, and with a warning of the repeats instead."""
    if not sample.data.assumed:
        return sample
    points = replace(sample, data=sample.data.as_points(), assumptions=())
    return with_rounding(with_errors(points, sample.data.errors), 0)


def truncated(sample: Sample, window: Window | None) -> Sample:
    if window is None:
        return sample
    data = sample.data
    # Rounding that was only assumed does not excuse a value beyond the window.
    ends = (data.x, data.x) if data.assumed else data.ends
    if (bad := is_outside(window, *ends) & (data.times > 0)).any():
        at = int(np.argmax(bad))
        row = on_data.row_in_words(sample.row_label(at))
        raise outside_window(window, bad, sample.value_in_words(at), row)
    doubt = cut_after_rounding(window, data.resolution, data.x, data.times)
    return sample.with_data(data.cut_to(window), doubt)


def _exact_rows(data: Data) -> np.ndarray:
    points = np.equal(*data.ends)
    return points if data.errors is None else points & (data.errors == 0)


def _repeats(data: Data, exact: np.ndarray) -> Repeats | None:
    """The tally of the values, if any of the `exact` rows repeat."""
    values, times = data.tally(exact)
    if not np.any(times > 1):
        return None
    if not (isinstance(data, Intervals) or exact.all()):
        values, times = data.tally()
    return Repeats(*merge_noise(values, times))


def _widened(data: Data, step: float | FloatArray) -> dict[str, Any]:
    # A fill value such as 1e20 would swallow half a step, and be an exact repeat again.
    half = np.maximum(step / 2, 4 * np.spacing(np.abs(data.x)) * (np.asarray(step) > 0))
    return {"lower": data.ends[0] - half, "upper": data.ends[1] + half}


def _rounded(data: Data, step: float | FloatArray, assumed: bool) -> Rounded:
    resolution = 0.0 if np.ndim(step) else float(step)
    return Rounded(**vars(data), **_widened(data, step), resolution=resolution, assumed=assumed)
