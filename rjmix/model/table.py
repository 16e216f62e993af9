"""A data frame or a matrix as rows of several variables, and what such rows must not be."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rjmix.base import FloatArray, InputError, finite_number
from rjmix.model import rounding_step, spacing
from rjmix.model.arrays import as_floats
from rjmix.model.quantities import in_unit, unit_of

if TYPE_CHECKING:
    import pandas as pd

MOST_VARIABLES = 20
_WIDEST, _NARROWEST = 1e75, 1e-75
# Both are in gaps between neighbouring rows. Beyond them, covariances lose their digits.
_FARTHEST, _THINNEST = 1e7, 1e-3


def is_table(x: Any) -> bool:
    """Whether `x` has several rows and several columns. One row, or one column, is a list."""
    shape = getattr(x, "shape", ())
    if isinstance(x, list | tuple) and x and isinstance(x[0], list | tuple | np.ndarray):
        shape = len(x), len(x[0]) if np.iterable(x[0]) else 0
    return len(shape) == 2 and min(shape) > 1


def listed(names: Sequence[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


@dataclass(frozen=True, eq=False)
class Table:
    """`x` is (row, variable), with NaN for a missing cell."""

    x: FloatArray
    variables: tuple[str, ...]
    unit: str | None
    index: pd.Index | None

    @classmethod
    def read(cls, name: str, table: Any, unit: Any = None, variables: Any = None) -> Table:
        """`variables` names the columns, in place of a data frame's own names."""
        unit, index = ("" if unit is None else str(unit)) or unit_of(table), None
        if hasattr(table, "iloc") and table.ndim == 2:
            columns = [_numbers(str(label), column) for label, column in table.items()]
            x, index = np.column_stack(columns), table.index.copy(deep=True)
        else:
            bare = in_unit(name, table, unit, difference=False)
            x = as_floats(
                name, np.ma.filled(bare.astype(float), np.nan) if np.ma.isMA(bare) else bare
            )
        x = x.reshape(-1, 1) if x.ndim < 2 else x
        if x.ndim != 2:
            raise InputError(f"{name} has {x.ndim} axes. Give a table of (rows, variables).")
        given = getattr(table, "columns", None) if variables is None else variables
        found = cls(np.ascontiguousarray(x), _names(given, x.shape[1]), unit, index)
        if np.isinf(x).any():
            row, column = np.argwhere(np.isinf(x))[0]
            raise InputError(
                f"{name} has an infinite value in {found.variables[column]}, in row {row} (counted "
                "from 0). Leave such rows out first."
            )
        return found


def _numbers(label: str, column: pd.Series) -> FloatArray:
    bare = in_unit(label, column, None, difference=False)
    if getattr(bare.dtype, "kind", "O") in "fiu" and hasattr(bare, "iloc"):
        return bare.to_numpy(dtype=float, na_value=np.nan)
    try:
        if hasattr(bare, "iloc"):
            bare = bare.astype(object).where(bare.notna(), None)
        return as_floats(f"The column {label}", bare)
    except InputError as error:
        raise InputError(f"{error} Leave that column out.") from None


def numbered(count: int) -> tuple[str, ...]:
    """The names of variables that were given none."""
    return tuple(f"x{number}" for number in range(1, count + 1))


def _names(given: Any, count: int) -> tuple[str, ...]:
    if given is None:
        return numbered(count)
    names = tuple(map(str, given)) if np.iterable(given) and not isinstance(given, str) else ()
    if len(names) != count:
        raise InputError(f"variables must list a name for each of the {count} columns.")
    if len(set(names)) < count:
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Several columns are named {twice!r}. Give each its own name.")
    return names


def note_on_missing(given: Table, left: int) -> str | None:
    """Which rows were incomplete, or an error if the `left` observations are too few."""
    lacking, length = np.isnan(given.x), len(given.x)
    if not (missing := int(lacking.any(axis=1).sum())):
        return None
    sentence = (
        f"{missing:,} of {length:,} rows {'was' if missing == 1 else 'were'} left out for a "
        f"missing value in {' or '.join(np.array(given.variables)[lacking.any(axis=0)])}."
    )
    if left <= len(given.variables) < length:
        raise InputError(f"{sentence} Too few are left: leave such a column out.")
    return sentence


def check_shape(rows: int, variables: int, distinct: int) -> None:
    """`distinct` is the number of rows before counts, of which there may well be few."""
    if rows <= variables:
        hint = " If each row is a variable, the table looks transposed: give its transpose."
        raise InputError(
            f"The data is a {distinct} × {variables} matrix, taken as {rows} complete "
            f"row{'s' * (rows != 1)} of {variables} variables. That needs more rows than variables."
            + hint
            * (distinct < variables)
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
        ranges = np.ptp(x, axis=0)
    if not ranges.any():
        raise InputError(
            f"Every column of this {len(x)} × {x.shape[1]} matrix is constant: there is no spread "
            "to fit."
        )
    for name, column, width in zip(variables, x.T, ranges, strict=True):
        if width <= 4 * np.spacing(abs(column[0])):
            raise InputError(
                f"The column {name} is constant{scale} ({column[0]:g}): it has no spread to fit. "
                "Leave it out."
            )
        if not _NARROWEST <= width <= _WIDEST:
            raise InputError(
                f"The range of {name}, {column.min():g} to {column.max():g}, has variances that "
                "floats cannot hold. Rescale it, or remove any values that stand for missing data."
            )
    gaps = spacing.gaps(x)
    standard = (x - np.median(x, axis=0)) / gaps
    if np.abs(standard).max() > _FARTHEST:
        row, at = divmod(int(np.abs(standard).argmax()), len(variables))
        raise InputError(
            f"The value {x[row, at]:g} in {variables[at]} is out of all proportion to the "
            "differences between other rows. If it stands for missing data, leave that row out. "
            "Otherwise fit the far rows apart, or take logarithms."
        )
    _refuse_linear(standard - standard.mean(axis=0), variables, scale)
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


def stated_steps(resolution: Any, variables: int) -> FloatArray:
    """The step of rounding of each variable, from one for all or one for each."""
    given = resolution if np.iterable(resolution) and not isinstance(resolution, str) else None
    steps = [resolution] * variables if given is None else list(given)
    if len(steps) != variables:
        raise InputError(
            f"resolution must be one step, or one for each of the {variables} variables."
        )
    numbers = np.array([finite_number('resolution, unless "auto",', step) for step in steps])
    if not np.all((numbers >= 0) & (numbers <= _WIDEST)):
        raise InputError(f"resolution must be a step above 0, or 0 if exact, not {resolution!r}.")
    return numbers


def note_on_steps(variables: Sequence[str], steps: FloatArray) -> str | None:
    """What the user is told of steps that were inferred."""
    rounded = [f"{name} to {step:.4g}" for name, step in zip(variables, steps, strict=True) if step]
    if not rounded:
        return None
    return (
        f"Values repeat, so they are taken as rounded: {listed(rounded)}. Set resolution "
        "(--resolution) to the true steps, or to 0 for exact values."
    )


def warning_of_heaps(x: FloatArray, counts: FloatArray, variables: Sequence[str]) -> str | None:
    """A warning if some values repeat far more often than rounding explains."""
    found = []
    for name, column in zip(variables, x.T, strict=True):
        values, times = spacing.distinct(column, counts)
        for at in rounding_step.heaps(values, times)[:1]:
            found.append(f"{values[at]:.10g} in {name} ({int(times[at]):,} times)")
    if not found:
        return None
    more = f" and {len(found) - 3} more" if len(found) > 3 else ""
    return (
        f"Far more repeats than rounding explains: {', '.join(found[:3])}{more}. Such rows can "
        "pass for a group. If they are copies, or stand for missing data, leave them out."
    )
