"""The box within which each row of a table is known, from stated rounding or from its repeats."""

from dataclasses import replace
from typing import Any

import numpy as np

from rjmix.base import FloatArray
from rjmix.findings import on_rounding
from rjmix.findings.finding import Finding
from rjmix.model.data import table
from rjmix.model.data.kinds import Data
from rjmix.model.data.sample import Sample
from rjmix.model.inputs.per_variable import stated_steps
from rjmix.model.rounding import repeated_rows, rounding_step, spacing, thresholds


def with_boxes(sample: Sample, resolution: Any) -> Sample:
    """Refuse columns that cannot be fitted. `resolution` is as the user gave it."""
    data, automatic = sample.data, is_automatic(resolution)
    if automatic and data.frequencies is None and (found := repeated_rows.without_copies(data.x)):
        data = data.changed(frequencies=found[0])
        copied = on_rounding.copied_table(found[1], data.n)
        sample = replace(sample, data=data, remarks=(*sample.remarks, copied))
    seen = data.times > 0
    x, weights = data.x[seen], data.times[seen]
    gaps = table.check_columns(x, data.variables)
    if not automatic:
        steps = stated_steps(resolution, data.variables, sample.unit)
        return _boxed(sample, steps, steps / 2, assumed=False)
    pairs = zip(x.T, gaps, strict=True)
    steps = np.array([spacing.inferred_step(each, weights, gap) for each, gap in pairs])
    repeated, reach = repeated_rows.reach_of_rows(x, weights, gaps, steps), np.zeros(data.x.shape)
    heaped = repeated_rows.reach_of_heaps(x, weights, gaps)
    reach[seen] = np.where(heaped > 0, heaped, repeated[:, None] * gaps)
    boxed = _boxed(sample, steps, np.maximum(reach, steps / 2), assumed=True)
    count = int(weights[repeated > 0].sum())
    if count < max(thresholds.WARNED_ROWS, thresholds.WARNED_SHARE * data.n):
        return boxed
    return boxed.with_data(boxed.data, on_rounding.repeated_rows(count, data.n))


def with_assumed_steps(sample: Sample, steps: FloatArray) -> Sample:
    """The table with these steps, and no other allowance for repeats, in place of the inferred."""
    return _boxed(sample, steps, steps / 2, assumed=True)


def _boxed(sample: Sample, steps: FloatArray, reach: FloatArray, assumed: bool) -> Sample:
    data = sample.data.as_points()
    data = data.changed(steps=tuple(steps.tolist()), assumed=assumed and bool(reach.any()))
    if reach.any():
        data = data.changed(lower=data.x - reach, upper=data.x + reach)
    findings = [_warning_of_heaps(data)]
    if assumed and steps.any():
        rounded = np.compress(steps > 0, data.variables).tolist()
        findings.append(on_rounding.rounded_columns(rounded, steps[steps > 0].tolist()))
    return replace(sample, data=data, assumptions=tuple(filter(None, findings)))


def _warning_of_heaps(data: Data) -> Finding | None:
    seen, found = data.times > 0, []
    for name, column in zip(data.variables, data.x[seen].T, strict=True):
        values, times = spacing.distinct(column, data.times[seen])
        for at in rounding_step.heaps(values, times)[:1]:
            found.append((name, values[at], int(times[at])))
    return on_rounding.heaped_columns(*zip(*found, strict=True)) if found else None


def is_automatic(resolution: Any) -> bool:
    return isinstance(resolution, str) and resolution == "auto"
