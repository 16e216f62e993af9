"""The checks and assumptions that make a `Sample` of several variables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError, counted, listed
from rjmix.findings import on_data, on_rounding
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data
from rjmix.model.data.sample import Sample
from rjmix.model.inputs.arrays import check_range, is_automatic
from rjmix.model.inputs.per_variable import stated_steps
from rjmix.model.rounding import repeated_rows, rounding_step, spacing, thresholds

MOST_VARIABLES = 20
# Both are in gaps between neighbouring rows. Beyond them, covariances lose their digits.
_FARTHEST, _THINNEST = 1e7, 1e-3
_ENOUGH_COMPLETE = 10  # rows for each variable


def keeps_gaps(missing: object) -> bool:
    if not isinstance(missing, str) or missing not in ("drop", "keep"):
        raise InputError(f'missing must be "drop" or "keep", not {missing!r:.60}.')
    return missing == "keep"


def usable_rows(sample: Sample, keep: bool) -> Sample:
    """Without the rows that lack any cell or, if gaps are kept, every cell."""
    lacking, variables = np.isnan(sample.data.x), sample.data.variables
    for name in np.compress(lacking[sample.data.times > 0].all(axis=0), variables)[:1]:
        raise InputError(f"The column {name} is empty: it has no value to fit. Leave it out.")
    empty = lacking.all(axis=1)
    kept, total = np.flatnonzero(~(empty if keep else lacking.any(axis=1))), len(lacking)
    if len(kept) < total:
        names = np.array(variables)[lacking.any(axis=0)].tolist()
        partly = len(kept) + int(empty.sum()) < total
        finding = on_data.missing_rows(total - len(kept), total, names, could_keep=partly)
        data, remarks = sample.data.take(kept), (*sample.remarks, finding)
        if data.n <= len(variables) < total:
            raise InputError(f"{finding.text} Too few are left: leave such a column out.")
        whole, sample = sample, replace(sample, data=data, remarks=remarks, rows=None, index=None)
        if whole.index is not None:
            sample = sample.with_index(whole.index[kept])
        else:
            sample = replace(sample, rows=kept if whole.rows is None else whole.rows[kept])
    _check_shape(sample.data.n, len(variables), total)
    if gaps := int(np.isnan(sample.data.x).sum()):
        finding = on_data.missing_cells(gaps, sample.data.x.size)
        return replace(sample, remarks=(*sample.remarks, finding))
    return sample


def _check_shape(rows: int, variables: int, distinct: int) -> None:
    """`distinct` is the number of rows before counts, of which there may well be few."""
    if rows <= variables:
        hint = " If each row is a variable, the table looks transposed: give its transpose."
        raise InputError(
            f"The data is a {distinct} × {variables} matrix, taken as "
            f"{counted(rows, 'complete row')} of {variables} variables. That needs more rows than "
            f"variables.{hint if distinct < variables else ''}"
        )
    if variables < 2:
        raise InputError(
            "variables names the columns of a table, and these data have one. Use name."
        )
    if variables > MOST_VARIABLES:
        raise InputError(
            f"The data has {variables} variables, and the limit is {MOST_VARIABLES}. Choose some, "
            "or take their leading principal components."
        )


def check_columns(x: FloatArray, variables: Sequence[str], scale: str = "") -> FloatArray:
    """Refuse columns that no covariance can describe, and return their `spacing.gaps`."""
    with np.errstate(over="ignore"):
        ranges = np.nanmax(x, axis=0) - np.nanmin(x, axis=0)
    if not ranges.any():
        raise InputError(
            f"Every column of this {len(x)} × {x.shape[1]} matrix is constant: there is no spread "
            "to fit."
        )
    for name, cells, width in zip(variables, x.T, ranges, strict=True):
        column = cells[~np.isnan(cells)]
        if width <= 4 * np.spacing(abs(column[0])):
            raise InputError(
                f"The column {name} is constant{scale} ({column[0]:g}): it has no spread to fit. "
                "Leave it out."
            )
        check_range(f"The values of {name}", float(column.min()), float(column.max()))
    gaps = spacing.gaps(x)
    standard = (x - np.nanmedian(x, axis=0)) / gaps
    if np.nanmax(np.abs(standard)) > _FARTHEST:
        row, at = divmod(int(np.nanargmax(np.abs(standard))), len(variables))
        raise InputError(
            f"The value {x[row, at]:g} in {variables[at]} is out of all proportion to the "
            "differences between other rows. If it stands for missing data, leave that row out. "
            "Otherwise fit the far rows apart, or take logarithms."
        )
    complete = standard[~np.isnan(standard).any(axis=1)]
    # A few complete rows among many can be linear by chance.
    if len(complete) >= min(len(x), _ENOUGH_COMPLETE * len(variables)):
        _refuse_linear(complete - complete.mean(axis=0), variables, scale)
    return gaps


def _refuse_linear(standard: FloatArray, variables: Sequence[str], scale: str) -> None:
    """Name the first column that those before it determine."""
    root = np.asarray(np.linalg.qr(standard / len(standard) ** 0.5, mode="r"))
    residuals = np.pad(np.abs(np.diag(root)), (0, len(variables) - len(root)))
    if residuals.min() > _THINNEST:
        return
    at = int(np.argmax(residuals <= _THINNEST))
    slopes = np.linalg.lstsq(root[:at, :at], root[:at, at], rcond=None)[0]
    parts = np.abs(slopes) * np.linalg.norm(root[:, :at], axis=0)
    others = [variables[j] for j, part in enumerate(parts) if part > 1e-3 * parts.max()]
    raise InputError(
        f"The columns are linear in each other{scale}: {variables[at]} follows from "
        f"{listed(others or ['the others'])}, so no covariance has full rank. Leave one out."
    )


def with_boxes(sample: Sample, resolution: Any) -> Sample:
    """With the box within which each row is known, from the user's `resolution` or its repeats."""
    data, automatic = sample.data, is_automatic(resolution)
    if automatic and data.frequencies is None and (found := repeated_rows.without_copies(data.x)):
        data = data.changed(frequencies=found[0])
        copied = on_rounding.copied_table(found[1], data.n)
        sample = replace(sample, data=data, remarks=(*sample.remarks, copied))
    seen = data.times > 0
    x, weights = data.x[seen], data.times[seen]
    gaps = check_columns(x, data.variables)
    if not automatic:
        steps = stated_steps(resolution, data.variables, sample.unit)
        return with_steps(sample, steps, assumed=False)
    pairs = zip(x.T, gaps, strict=True)
    steps = np.array([spacing.inferred_step(each, weights, gap) for each, gap in pairs])
    repeated, reach = repeated_rows.reach_of_rows(x, weights, gaps, steps), np.zeros(data.x.shape)
    heaped = repeated_rows.reach_of_heaps(x, weights, gaps)
    reach[seen] = np.where(heaped > 0, heaped, repeated[:, None] * gaps)
    boxed = with_steps(sample, steps, assumed=True, reach=reach)
    count = int(weights[repeated > 0].sum())
    if count < max(thresholds.WARNED_ROWS, thresholds.WARNED_SHARE * data.n):
        return boxed
    return boxed.with_data(boxed.data, on_rounding.repeated_rows(count, data.n))


def with_steps(sample: Sample, steps: FloatArray, assumed: bool, reach: Any = 0.0) -> Sample:
    """The table rounded to these steps. A cell's interval has at least its `reach` on each side."""
    reach = np.maximum(reach, steps / 2)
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
