"""Recheck the guessed header and column against all rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import filterfalse

import numpy as np

from rjmix.base import FloatArray
from rjmix.findings import on_files
from rjmix.readers.cells.numbers import (
    MISSING,
    Notation,
    RawCells,
    counts_rows,
    is_number,
    is_whole,
    is_year,
)
from rjmix.readers.grid.numeric_header import SIGNS_NEEDED, signs_of_names
from rjmix.readers.table.columns import fold, is_named_index, is_numeric
from rjmix.readers.table.file_table import SAMPLE_ROWS, Column, FileTable, Watch, as_text
from rjmix.readers.table.units import without_unit

_CELLS_JUDGED = 100
_COLUMNS_JUDGED = 10
_LEADING_NUMBER = re.compile(r"(?:about|approx\.?|ca?\.)? ?([-+]?[0-9]+(?:[.,][0-9]+)?)\D*", re.I)


def other_columns(table: FileTable, chosen: Column, taken: Sequence[Column]) -> list[Watch]:
    """The columns that were passed over for the `chosen` one, and may hold data further down."""
    watches = []
    for column in table.columns:
        if is_index := is_numeric(column):
            may_change = is_named_index(column) or counts_rows(column.sample)
        else:
            may_change = table.is_grid or MISSING.issuperset(column.sample)
        if may_change and column not in (chosen, *taken):
            finding = on_files.numbers_further_down(chosen.label, column.label, is_index)
            watches.append(Watch(column, partial(_changes, column, is_index), finding))
    return watches


def limit_flags(table: FileTable, measured: Sequence[Column]) -> list[Watch]:
    """VizieR's columns l_X, which mark the limits among the values of X."""
    names = {fold("l_" + without_unit(column.name or "")) for column in measured}
    flags = [column for column in table.columns if fold(without_unit(column.name or "")) in names]
    return [Watch(flag, _marks_any, on_files.limits_read_as_exact(flag.label)) for flag in flags]


def _marks_any(cells: RawCells, before: int) -> bool:
    return not MISSING.issuperset(as_text(cells))


def _changes(column: Column, is_index: bool, cells: RawCells, before: int) -> bool:
    """Whether the `cells` that follow `before` rows differ from the sample of a column."""
    seen = max(len(column.sample) - before, 0)
    cells, before = cells[seen:], before + seen
    if not is_index:
        return _holds_numbers(column, cells)
    values = Notation().parse(cells)[0]
    if is_named_index(column):
        stray = values != np.floor(values)
    else:
        stray = values != Notation().parse(column.sample[:1])[0] + before + np.arange(len(values))
    texts = [str(cells[at]) for at in np.flatnonzero(stray)[:SAMPLE_ROWS]]
    return _holds_numbers(column, texts)


def _holds_numbers(column: Column, cells: RawCells) -> bool:
    if isinstance(cells, np.ndarray):
        return not np.isnan(cells).all()
    present = list(filterfalse(MISSING.__contains__, map(str.strip, cells)))
    return is_numeric(replace(column, sample=present[:: len(present) // _CELLS_JUDGED + 1]))


def note_doubtful_header(
    table: FileTable, columns: list[Column], numbers: list[FloatArray], named: Sequence[str]
) -> None:
    """Point out first values that may be headings, or headings that may be values."""
    if not columns or not (table.is_grid or table.is_list):
        return
    if columns[0].name is not None and _starts_with_names(table):
        table.note(on_files.first_row_like_names())
    for column, values in zip(columns, numbers, strict=False):
        if column.name is None:
            if _is_odd_first(column, values[1:][np.isfinite(values[1:])]):
                table.note(on_files.odd_first_value(column.sample[0]))
        elif fold(column.name) not in map(fold, named) and (
            any(map(_name_recurs, table.columns)) or _lies_among(column.name, values)
        ):
            table.note(on_files.heading_like_data(column.label))


def _starts_with_names(table: FileTable) -> bool:
    """Whether the first row under the header holds years, wavelengths or the like."""
    samples = [column.sample[:_CELLS_JUDGED] for column in table.columns[:_COLUMNS_JUDGED]]
    numeric = [cells for cells in samples if cells and is_number(cells[0])]
    if len(numeric) < 2:
        return False
    first, *below = zip(*numeric, strict=True)
    return signs_of_names(first, below) >= SIGNS_NEEDED


def _is_odd_first(column: Column, rest: FloatArray) -> bool:
    """Such as a year, a count that is wrong, or the 0 that pandas writes for want of a name."""
    first = column.sample[0] if column.sample else ""
    if not is_whole(first) or rest.size < 3:
        return False
    outside = max(rest.min() - int(first), int(first) - rest.max())
    usual_heading = first == "0" or is_year(first)
    if any(map(is_whole, column.sample[1:])):
        return usual_heading and bool(outside > rest.max() / 2 - rest.min() / 2)
    return usual_heading or bool(outside > 0)


def _name_recurs(column: Column) -> bool:
    """Whether a column of labels, such as those of groups, is headed by one of them."""
    return bool(column.name) and column.name in column.sample and not is_numeric(column)


def _lies_among(name: str, values: FloatArray) -> bool:
    """Whether a name such as "12kg" starts with a number about as large as the values."""
    match = _LEADING_NUMBER.fullmatch(name)
    if match is None or is_whole(name) or is_year(match[1]):
        return False
    if (values := values[np.isfinite(values)]).size == 0:
        return False
    slack = values.max() / 10 - values.min() / 10
    return bool(values.min() - slack <= float(match[1].replace(",", ".")) <= values.max() + slack)
