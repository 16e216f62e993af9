"""Whether a first row of numbers, such as years or wavelengths, names the columns."""

import re
from collections.abc import Sequence

import numpy as np

from rjmix.base import FloatArray
from rjmix.readers.cells.annotated import numbers_in
from rjmix.readers.cells.numbers import Notation, is_number, is_year

_WHOLE = re.compile(r"-?\d+")
SIGNS_NEEDED = 3  # any two of the signs may meet in a row of data


def signs_of_names(first: Sequence[str], below: Sequence[Sequence[str]]) -> int:
    """In how many ways the `first` cells of the numeric columns look like names, and not data."""
    names, values = _values(first), np.array([_values(cells) for cells in below])
    if np.isnan(names).any() or len(set(names)) < len(names) or len(below) < 2:
        return 0
    cells = [cell for row in below for cell in row]
    kinds = [is_year, lambda cell: not is_number(cell)]
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    beyond = np.maximum(low - names, names - high)
    signs = [
        any(all(map(kind, first)) and 4 * sum(map(kind, cells)) < len(cells) for kind in kinds),
        _is_rounder(first, cells, names, values),
        *(kind(names) and not all(map(kind, values)) for kind in (_is_ordered, _is_even)),
        len(below) > 2 and all(beyond > (high - low if len(below) < 10 else 0)),
        len(below) > 2 and np.mean(beyond > 10 * (high - low)) > 1 / 2,
    ]
    return sum(map(bool, signs))


def _values(cells: Sequence[str]) -> FloatArray:
    plain = [next(iter(numbers_in(cell)), "").replace(",", ".") for cell in cells]
    values = Notation().parse(plain)[0]
    return np.where(abs(values) < 1e300, values, np.nan)


def _is_rounder(
    first: Sequence[str], cells: Sequence[str], names: FloatArray, values: FloatArray
) -> bool:
    """Whether the names are written as whole numbers among fractions, or are tens among others."""
    whole = all(map(_WHOLE.fullmatch, first)) and 4 * len(
        list(filter(_WHOLE.fullmatch, cells))
    ) < len(cells)
    return whole or bool(np.all(names % 10 == 0) and np.mean(values % 10 == 0) < 1 / 4)


def _is_ordered(row: FloatArray) -> bool:
    return len(row) > 2 and abs(np.sign(np.diff(row)).sum()) == len(row) - 1


def _is_even(row: FloatArray) -> bool:
    steps = np.diff(row)
    return len(row) > 2 and bool(np.ptp(steps) <= 1e-9 * abs(steps[0]))
