"""Whatever users call an array, as a checked column of floats."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterator, Mapping, Set
from decimal import Decimal
from typing import Any

import numpy as np

from rjmix._common import FloatArray, InputError


def as_column(name: str, values: Any, *, open_end: float | None = None) -> FloatArray:
    """`values` as a new one-dimensional float array, every entry finite.

    With `open_end` (an infinity), that value is allowed too, and None stands for it.
    """
    array = _as_array(name, values)
    if array.ndim > 1 and array.size not in (0, max(array.shape)):
        shape = " × ".join(map(str, array.shape))
        raise InputError(f"{name} is a {shape} matrix, but one column is needed. Choose one.")
    array = array.reshape(-1)
    if array.dtype.kind == "O":
        array = np.array([_as_number(name, item, open_end) for item in array], dtype=np.float64)
    if array.dtype.kind not in "fiu":
        kinds = {"U": "text", "S": "text", "T": "text", "b": "true/false values", "M": "dates"}
        found = kinds.get(array.dtype.kind, f"values of type {array.dtype}")
        raise InputError(f"{name} holds {found}, but real numbers are needed.")
    column = np.array(array, dtype=np.float64)
    _refuse_unusable(name, column, open_end)
    return column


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


def _as_array(name: str, values: Any) -> np.ndarray:
    if isinstance(values, str | bytes | os.PathLike):
        raise InputError(f"{name} is text, not numbers. To read a file, use rjmix.read(path).")
    if values is None or isinstance(values, Mapping | Set):
        raise InputError(f"{name} must be a sequence of numbers, not {type(values).__name__}.")
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values. Leave those rows out first.")
    try:
        return np.asarray(list(values) if isinstance(values, Iterator) else values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be one flat sequence of numbers.") from error


def _as_number(name: str, item: Any, open_end: float | None) -> float:
    if item is None:
        return np.nan if open_end is None else open_end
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
    kind = "missing (NaN)" if np.isnan(column[at]) else f"infinite ({column[at]})"
    remedy = "Leave such rows out first." if open_end is None else f"An open end is {open_end}."
    raise InputError(
        f"{name} has values that are not finite ({int(unusable.sum()):,} of {column.size:,}): "
        f"the one at position {at} is {kind}. {remedy}"
    )
