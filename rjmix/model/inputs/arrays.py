"""Whatever users call an array, as a checked column of floats."""

import numbers
import os
from collections.abc import Iterator, Mapping, Set
from decimal import Decimal
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray, finite_number

MOST_OBSERVATIONS = 10**12
# Variances in the user's units, and their squares, must fit in a float.
WIDEST, NARROWEST = 1e75, 1e-75
WEIGHTS_ARE_NOT_COUNTS = (
    "A count is how many times a value was observed. Survey weights and proportions are not "
    "counts: even as whole numbers they would misstate the sample size, and so the number of "
    "groups. Give the observed counts, or fit the values unweighted."
)


def as_column(name: str, values: Any, *, open_end: float | None = None) -> FloatArray:
    """`values` as a new one-dimensional float array, every entry finite.

    With `open_end` (an infinity), that value is allowed too, and None stands for it.
    """
    array = as_floats(name, values, open_end)
    if array.ndim > 1 and array.size not in (0, max(array.shape)):
        shape = " × ".join(map(str, array.shape))
        raise InputError(f"{name} is a {shape} matrix, but one column is needed. Choose one.")
    column = array.reshape(-1)
    _refuse_unusable(name, column, open_end)
    return column


def as_floats(name: str, values: Any, open_end: float | None = None) -> FloatArray:
    """`values` as a new float array of the same shape, with None as `open_end` or else NaN.

    Masked entries and the nulls of data frames are NaN.
    """
    array = as_array(name, values)
    if array.dtype.kind == "O":
        items = [_as_number(name, item, open_end) for item in array.flat]
        array = np.array(items, dtype=np.float64).reshape(array.shape)
    if array.dtype.kind not in "fiu":
        kinds = {"U": "text", "S": "text", "T": "text", "b": "true/false values", "M": "dates"}
        found = kinds.get(array.dtype.kind, f"values of type {array.dtype}")
        raise InputError(f"{name} holds {found}, but real numbers are needed.")
    floats = np.array(array, dtype=np.float64)
    if np.ma.is_masked(values):
        floats[np.ma.getmask(values)] = np.nan
    return floats


def per_row(name: str, values: Any, rows: int) -> FloatArray:
    """One non-negative number for each of `rows` rows; a single number serves them all."""
    column = as_column(name, values)
    if np.ndim(values) == 0 and column.size == 1:
        column = np.full(rows, column[0])
    if column.size != rows:
        raise InputError(f"There are {rows:,} values but {column.size:,} {name}.")
    if np.any(column < 0):
        at = int(np.argmax(column < 0))
        raise InputError(f"{name} cannot be negative, but position {at} holds {column[at]:g}.")
    return column


def as_frequencies(counts: Any, rows: int) -> IntArray:
    """How many times each of `rows` rows was observed."""
    column = per_row("counts", counts, rows)
    if np.any(broken := column != np.floor(column)):
        at = int(np.argmax(broken))
        raise InputError(
            f"counts must be whole numbers, but position {at} holds {float(column[at])}. "
            f"{WEIGHTS_ARE_NOT_COUNTS}"
        )
    if column.sum() > MOST_OBSERVATIONS:
        raise InputError(f"The counts sum to {column.sum():g}; the limit is {MOST_OBSERVATIONS:g}.")
    return column.astype(np.int64)


def as_step(resolution: Any) -> float:
    """A stated step of rounding."""
    step = finite_number('resolution, unless "auto",', resolution)
    if not 0 <= step <= WIDEST:
        raise InputError(f"resolution must be a step above 0, or 0 if exact, not {step:g}.")
    return step


def is_automatic(resolution: Any) -> bool:
    return isinstance(resolution, str) and resolution == "auto"


def check_range(what: str, low: float, high: float) -> None:
    if not NARROWEST <= high - low <= WIDEST:
        raise InputError(
            f"{what} run from {low:g} to {high:g}. A range outside {NARROWEST:g} to {WIDEST:g} "
            "has variances that floats cannot hold. Rescale the values, or remove any that stand "
            "for missing data."
        )


def as_row_numbers(values: Any, rows: int) -> IntArray:
    """A number for each of `rows` rows. Identifiers too long for a float keep every digit."""
    column, given = per_row("rows", values, rows), np.asarray(values)
    exact = given.dtype.kind in "iu" and given.size == rows
    return (given.reshape(-1) if exact else column).astype(np.int64)


def is_pandas(values: Any) -> bool:
    """Whether this is a Series or a DataFrame. astropy's tables have `iloc` too."""
    return hasattr(values, "iloc") and hasattr(values, "ndim")


def as_array(name: str, values: Any) -> np.ndarray:
    if isinstance(values, str | bytes | os.PathLike):
        raise InputError(f"{name} is text, not numbers. To read a file, use rjmix.read(path).")
    if values is None or isinstance(values, Mapping | Set):
        raise InputError(f"{name} must be a sequence of numbers, not {type(values).__name__}.")
    if str(getattr(values, "dtype", "")).endswith("Int128"):  # of polars, which gives no array
        values = values.to_list()
    try:
        return np.asarray(list(values) if isinstance(values, Iterator) else values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be one flat sequence of numbers.") from error


def _as_number(name: str, item: Any, open_end: float | None) -> float:
    if item is None:
        return np.nan if open_end is None else open_end
    if item is np.ma.masked or type(item).__name__ == "NAType":
        return np.nan
    if isinstance(item, bool) or not isinstance(item, numbers.Real | Decimal):
        found = "text" if isinstance(item, str) else "an entry that is no number"
        raise InputError(f"{name} holds {found} ({item!r:.40}), but real numbers are needed.")
    try:
        return float(item)
    except OverflowError:
        return np.inf


def _refuse_unusable(name: str, column: FloatArray, open_end: float | None) -> None:
    unusable = ~np.isfinite(column)
    if open_end is not None:
        unusable &= column != open_end
    if not unusable.any():
        return
    at = int(np.argmax(unusable))
    kind = "missing (NaN) or masked" if np.isnan(column[at]) else f"infinite ({column[at]})"
    remedy = "Leave such rows out first." if open_end is None else f"An open end is {open_end}."
    raise InputError(
        f"{name} has values that are not finite ({int(unusable.sum()):,} of {column.size:,}): "
        f"the one at position {at} is {kind}. {remedy}"
    )
