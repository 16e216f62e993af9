"""Whether a first row of numbers, such as years or wavelengths, names the columns."""

import re
from collections.abc import Sequence

import numpy as np

from rjmix.base import FloatArray
from rjmix.findings import on_files
from rjmix.findings.finding import Finding
from rjmix.readers.cells.annotated import numbers_in, resembles_number
from rjmix.readers.cells.numbers import (
    MISSING,
    Notation,
    counts_rows,
    is_number,
    is_placeholder,
    is_whole,
    is_year,
)
from rjmix.readers.grid.rows import Row, Shape, has_name, is_labelled
from rjmix.readers.table.columns import names_labels
from rjmix.readers.table.totals import TOTAL

_ROWS_JUDGED = 50
_WHOLE = re.compile(r"-?\d+")
SIGNS_NEEDED = 3  # any two of the signs may meet in a row of data


def is_numeric_header(
    above: list[Row], rows: list[Row], shape: Shape, notes: list[Finding]
) -> bool:
    """Whether the first of the `rows` that pass for data names the columns by numbers."""
    if len(rows) < 2 or not (len(rows[0].cells) == shape.width or shape.lacks_row_names(rows[0])):
        return False
    first = Row(rows[0].line, shape.align(rows[0], shape.width) or [])
    if not above and _is_numbered(first, rows, shape):
        return True
    sought = [name for name in shape.wanted if not any(has_name(row, [name]) for row in above)]
    # One word repeated over all the numbers spans them, as pandas writes two levels of names.
    headings = [shape.measurements(row) for row in above if shape.can_name(row)]
    named = any(all(cells) and not len(cells) > len(set(cells)) == 1 for cells in headings)
    # A small number, or one under a full header, may be a mistaken position.
    found = [name for name in sought if has_name(first, [name])]
    signs = sum(1 if named or len(name) < 3 else SIGNS_NEEDED for name in found)
    if not signs and (named or shape.width == 1):
        return False
    below = [row for row in shape.body if row.line > first.line and not is_labelled(row, TOTAL)]
    corner, labels = first.cells[0], [row.cells[0] for row in below]
    heads_labels = int(names_labels(corner) or (not corner and all(labels)))
    heads_labels += bool(re.fullmatch(r"\D+", corner)) and all(re.search(r"\d", c) for c in labels)
    numeric = [index for index in shape.numeric if index or not heads_labels]
    cells, *others = ([row.cells[i] for i in numeric] for row in [first, *below[:_ROWS_JUDGED]])
    # One odd number beside a label is an outlier, unless it is a year.
    if len(cells) > 1 or (cells and (heads_labels or signs or is_year(cells[0]))):
        signs += signs_of_names(cells, others) + heads_labels
    if signs >= SIGNS_NEEDED:
        notes.append(on_files.numbers_as_names(first.line, first.text))
    return signs >= SIGNS_NEEDED


def _is_numbered(first: Row, rows: list[Row], shape: Shape) -> bool:
    """Whether this is "id,2019,2020" above numeric ids, or pandas's ",0,1" or "0,1"."""
    cells = shape.measurements(first)
    words = {
        c for c in cells if c not in MISSING and not (resembles_number(c) or shape.is_value(c))
    }
    if words:
        damaged = shape.is_damaged(first) or all(map(is_placeholder, words))
        if damaged or counts_rows([row.cells[0] for row in rows]):
            return False
        return all(is_whole(cell) or cell in words or not cell for cell in cells)
    numbered = [str(index) for index in range(shape.width)]
    fractions = not any(is_whole(cell) for row in rows[1:] for cell in row.cells)
    as_pandas = first.cells == ["", *numbered[:-1]] or (first.cells == numbered and fractions)
    return shape.width > 1 and as_pandas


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
