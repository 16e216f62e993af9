"""The rows of a grid: what the bulk looks like, and so whether one is data or could be names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rjmix.readers.cells.annotated import is_garbled, is_numeral, unread_form
from rjmix.readers.cells.numbers import (
    MISSING,
    counts_rows,
    is_number,
    is_placeholder,
    is_whole,
    is_year,
)
from rjmix.readers.table.columns import is_named_index, names_labels
from rjmix.readers.table.file_table import Column, shorten
from rjmix.readers.table.units import without_unit

_RULE = re.compile(r"[-=+|:_ \t]*")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    comment: bool = False
    starts_quoted: bool = False
    hidden: bool = False

    @property
    def filled(self) -> int:
        """The number of cells up to the last that is not empty."""
        return next((at for at in range(len(self.cells), 0, -1) if self.cells[at - 1]), 0)

    @property
    def is_rule(self) -> bool:
        if not all(map(_RULE.fullmatch, self.cells)):
            return False
        return any(len(cell) > 3 for cell in self.cells) or self.cells.count("---") > 1

    @property
    def is_content(self) -> bool:
        return any(self.cells) and not self.comment and not self.is_rule

    @property
    def text(self) -> str:
        return shorten(" ".join(filter(None, self.cells)))


def has_name(row: Row, wanted: Sequence[str]) -> bool:
    return not {cell.casefold() for cell in row.cells}.isdisjoint(map(str.casefold, wanted))


def has_single_words(row: Row) -> bool:
    """Whether each cell is one word, with or without a unit in brackets."""
    return not any(" " in without_unit(cell) for cell in row.cells)


def is_labelled(row: Row, words: re.Pattern[str]) -> bool:
    return len(row.cells) > 1 and bool(words.fullmatch(next(filter(None, row.cells), "")))


@dataclass(frozen=True)
class Shape:
    """What the bulk of the rows looks like, and the names that the user expects above them."""

    width: int
    padded: bool
    numeric: list[int]
    body: list[Row]
    wanted: Sequence[str]
    is_value: Callable[[str], bool]

    def measurements(self, row: Row) -> list[str]:
        return [row.cells[index] for index in self.numeric if index < len(row.cells)]

    def is_blank(self, row: Row) -> bool:
        """Whether this is a row of data in which every number is missing."""
        cells = self.measurements(row)
        if len(row.cells) != self.width or not MISSING.issuperset(cells):
            return False
        labelled = 1 < row.filled <= max(data.filled for data in self.body)
        return any(cells) or (labelled and " " not in row.cells[0])

    def is_setting(self, row: Row) -> bool:
        """Whether this is a line of a preamble, such as "Year:,2020"."""
        keyed = row.cells[0].endswith(":") and not self.body[-1].cells[0].endswith(":")
        return keyed and row.filled == 2 and is_numeral(row.cells[1])

    def is_data(self, row: Row) -> bool:
        if all(is_number(cell) for cell in row.cells if cell):
            return True
        fits = len(row.cells) == self.width or (self.padded and row.filled > 1)
        return fits and (any(map(self.is_value, self.measurements(row))) or self.is_damaged(row))

    def is_damaged(self, row: Row) -> bool:
        """Whether the row has neither numbers nor names where the others have numbers."""
        cells = [cell for cell in self.measurements(row) if cell not in MISSING]
        if not cells or has_name(row, self.wanted):
            return False
        # Several such as "0-10" and "10-20" side by side are names.
        odd = is_garbled(cells[0]) or (" " in cells[0] and unread_form(cells[0]) is not None)
        return all(map(is_placeholder, cells)) or (len(cells) == 1 and odd)

    def lacks_row_names(self, row: Row) -> bool:
        """Whether this header is one short because R gives the row names no heading."""
        if len(row.cells) != self.width - 1 or not any(data.cells[-1] for data in self.body):
            return False
        first = [data.cells[0] for data in self.body]
        if len(set(first)) < len(first) or len(first) < 2:
            return False
        quoted = all(data.starts_quoted for data in self.body)
        # One word above two columns is more often a title, and so is "Table 3" above three.
        is_title = len(row.cells) == 1 or len(set(map(is_number, row.cells))) > 1
        named = has_name(row, self.wanted) or (len(row.cells) > 1 if self.padded else not is_title)
        # R writes a row that was drawn twice as 7.1.
        labels = sum(is_whole(cell) or not is_number(cell) for cell in first)
        if named and (quoted or 2 * labels >= len(first)):
            return True
        numbered = quoted and all(map(is_whole, first))
        return numbered or counts_rows(first) or not any(map(is_number, first))

    def may_lack_row_names(self, row: Row) -> bool:
        """The same in a sheet, where a short header cannot be told from an unnamed last column."""
        if not 2 <= row.filled == len(row.cells) - 1 == self.width - 1:
            return False
        first = [data.cells[0] for data in self.body]
        numbers = [int(cell) for cell in first if is_whole(cell) and not is_year(cell)]
        rising = len(numbers) == len(first) and numbers == sorted(numbers)
        if len(set(first)) < len(first) or not (rising or 0 not in self.numeric):
            return False
        labels = names_labels(row.cells[0]) or is_named_index(Column(0, row.cells[0], None, first))
        return not labels and all(is_number(data.cells[-1]) for data in self.body)

    def can_name(self, row: Row) -> bool:
        if self.is_blank(row) or self.is_damaged(row) or self.is_setting(row):
            return False
        if self.lacks_row_names(row):
            return True
        if not self.padded:
            return len(row.cells) == self.width
        used = max(data.filled for data in self.body)
        return len(row.cells) >= used and any(
            row.cells[index] for index in self.numeric if index < used
        )

    def align(self, row: Row | None, width: int) -> list[str] | None:
        if row is None:
            return None
        lead = [""] if self.lacks_row_names(row) else []
        return (lead + row.cells + [""] * width)[:width]
