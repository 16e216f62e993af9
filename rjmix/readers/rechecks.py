"""Recheck the guessed header and column against all rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmix.base import FloatArray
from rjmix.readers.columns import fold, is_named_index, is_numeric
from rjmix.readers.numbers import MISSING, Notation, counts_rows, is_whole, is_year
from rjmix.readers.table import SAMPLE_ROWS, Block, Column, Table, as_text
from rjmix.readers.units import without_unit

_CELLS_JUDGED = 100
_LEADING_NUMBER = re.compile(r"(?:about|approx\.?|ca?\.)? ?([-+]?[0-9]+(?:[.,][0-9]+)?)\D*", re.I)


def with_rechecks(table: Table, chosen: Column, used: Sequence[Column | None]) -> Table:
    """The table, made to warn as it is read if a column that was passed over holds data."""
    free = [column for column in table.columns if column not in used]
    passed = [column for column in free if _may_change(column, typed=not table.is_grid)]
    indexes = {column.index for column in passed if is_numeric(column)}

    def blocks(indices: list[int]) -> Iterator[Block]:
        watched, rows = dict(enumerate(passed, len(indices))), 0
        for block in table.blocks([*indices, *(column.index for column in passed)]):
            for at, column in list(watched.items()):
                if change := _change(column, block.cells[at], rows, column.index in indexes):
                    table.note(
                        f"{chosen.label} was read, but further down {column.label} {change}. "
                        "--column chooses."
                    )
                    del watched[at]
            rows += len(block.lines)
            yield Block(block.lines, block.cells[: len(indices)])

    return replace(table, blocks=blocks)


def with_limit_flags(table: Table, chosen: Column) -> Table:
    """The table, made to warn as it is read if VizieR's column l_X marks a limit in any row."""
    flag = fold("l_" + without_unit(chosen.name or ""))
    flags = [column for column in table.columns if fold(without_unit(column.name or "")) == flag]

    def blocks(indices: list[int]) -> Iterator[Block]:
        for block in table.blocks([*indices, flags[0].index]):
            if not MISSING.issuperset(as_text(block.cells[-1])):
                table.note(
                    f"{flags[0].label} marks some values as limits, but they were read as exact. "
                    "Write them as <0.5, or give --lower and --upper."
                )
            yield Block(block.lines, block.cells[:-1])

    return replace(table, blocks=blocks) if flags else table


def _may_change(column: Column, *, typed: bool) -> bool:
    if is_numeric(column):
        return is_named_index(column) or counts_rows(column.sample)
    return not typed or MISSING.issuperset(column.sample)


def _change(
    column: Column, cells: Sequence[str] | NDArray[Any], before: int, is_index: bool
) -> str | None:
    """How the `cells` that follow `before` rows differ from the sample of a column."""
    seen = max(len(column.sample) - before, 0)
    cells, before = cells[seen:], before + seen
    if len(cells) == 0:
        return None
    if not is_index:
        return "holds numbers too" if _holds_numbers(column, cells) else None
    values = cells if isinstance(cells, np.ndarray) else Notation().parse(cells)[0]
    if is_named_index(column):
        stray = values != np.floor(values)
    else:
        stray = values != Notation().parse(column.sample[:1])[0] + before + np.arange(len(values))
    texts = [str(cells[at]) for at in np.flatnonzero(stray)[:SAMPLE_ROWS]]
    return "is no row index" if _holds_numbers(column, texts) else None


def _holds_numbers(column: Column, cells: Sequence[str] | NDArray[Any]) -> bool:
    if isinstance(cells, np.ndarray):
        return not np.isnan(cells).all()
    sample = _thinned(cells)
    if not MISSING.isdisjoint(sample):  # a few numbers may hide among the gaps
        sample = _thinned([cell for cell in cells if cell.strip() not in MISSING])
    return is_numeric(replace(column, sample=sample))


def _thinned(cells: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in cells[:: len(cells) // _CELLS_JUDGED + 1]]


def note_odd_top(table: Table, column: Column, values: FloatArray, named: Sequence[str]) -> None:
    """Point out a first value that may be a heading, or a heading that may be a value."""
    if not table.is_grid and not table.is_list:
        return
    if column.name is None:
        if _is_odd_first(column, values[1:][np.isfinite(values[1:])]):
            table.note(
                f"The first value, {column.sample[0]}, is unlike the rest, and was read as data. "
                "If it is a heading or a count, give --header."
            )
        return
    if fold(column.name) in map(fold, named):
        return
    if any(map(_name_recurs, table.columns)) or _lies_among(column.name, values):
        table.note(
            f"{column.label!r} was taken for a heading, but its row looks like data. Correct it "
            "if it is a value, or give --header."
        )


def _is_odd_first(column: Column, rest: FloatArray) -> bool:
    """Such as a year, a count that is wrong, or the 0 that pandas writes for want of a name."""
    first = column.sample[0] if column.sample else ""
    if not is_whole(first) or rest.size < 3:
        return False
    outside = max(rest.min() - int(first), int(first) - rest.max())
    usual_heading = first == "0" or is_year(first)
    if any(map(is_whole, column.sample[1:])):
        return usual_heading and outside > rest.max() / 2 - rest.min() / 2
    return usual_heading or outside > 0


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
