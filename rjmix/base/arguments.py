"""Checks of single numbers that users give."""

import math
import numbers
from typing import Any

from rjmix.base.errors import InputError


def finite_number(name: str, value: Any) -> float:
    """`value` as a float, or an error that calls it `name`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    """`value` as a float above zero, or an error that calls it `name`."""
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}.")
    return number


def whole_number(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """`value` as an int from `least` to `most`, or an error that calls it `name`."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if value < least:
        raise InputError(f"{name} must be at least {least:,}, not {int(value):,}.")
    if most is not None and value > most:
        raise InputError(f"{name} must be at most {most:,}, not {int(value):,}.")
    return int(value)
