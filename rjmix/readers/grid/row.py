"""One row of a grid, and what its own cells show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rjmix.readers.table.file_table import shorten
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
