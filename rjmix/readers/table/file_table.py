"""What every format becomes: named columns whose cells are read on request, block by block."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray
from rjmix.findings import on_data, on_files
from rjmix.findings.finding import Finding
from rjmix.readers.cells.annotated import (
    CURRENCY,
    UNSAVED_FORMULA,
    Annotated,
    numbers_in,
    parse_annotated,
    resembles_number,
    unread_form,
)
from rjmix.readers.cells.numbers import Notation, RawCells, StoredNumber, find_marks, is_number
from rjmix.readers.source import check_rows

SAMPLE_ROWS = 1000

_WORDS = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class Column:
    """A column, with the text of its first cells to judge it by. `name` is None with no header."""

    index: int
    name: str | None
    unit: str | None
    sample: Sequence[str] = field(repr=False)

    @property
    def label(self) -> str:
        return shorten(self.name) if self.name else f"column {self.index + 1}"


@dataclass(frozen=True)
class Block:
    """Some rows: the line of each, and the cells of the columns asked for."""

    lines: Sequence[int]
    cells: list[RawCells]


Reader = Callable[[list[int]], Iterable[Block]]  # the blocks of the columns at these places


class Watch(NamedTuple):
    """A column that is not read, and what to note if its cells after so many rows give cause."""

    column: Column
    gives_cause: Callable[[RawCells, int], bool]
    finding: Finding


@dataclass(frozen=True)
class Cells:
    """Whole columns. A number is NaN where missing.

    By row, `faults` explains the unreadable cells, and `annotated` has for each column the cells
    that hold more than a number.
    """

    lines: IntArray
    numbers: list[FloatArray]
    texts: list[str]
    faults: dict[int, str]
    annotated: list[dict[int, Annotated]] = field(default_factory=list)

    def by_text(self) -> dict[str, IntArray]:
        """The rows of each distinct text, in order of first appearance."""
        labels = {label: code for code, label in enumerate(dict.fromkeys(self.texts))}
        codes = np.fromiter(map(labels.__getitem__, self.texts), np.int32)
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return dict(zip(labels, members, strict=True))


@dataclass(frozen=True)
class FileTable:
    """`notes` gathers what was assumed or left out, also while the cells are read."""

    name: str
    columns: list[Column]
    blocks: Reader
    notes: list[Finding]
    decimal: str | None = None
    separator: str | None = None
    row_word: str = "line"
    is_grid: bool = False  # text or a sheet, where only its look tells a header from data
    is_list: bool = False  # the one column gathers values that stood several to a line
    empty_lines: Sequence[int] = ()  # of rows without a cell, which the blocks leave out
    # By line, the labels that suggest a total, and "" for a last row that lacks its label.
    marked_lines: dict[int, str] = field(default_factory=dict)

    def at(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def note(self, finding: Finding) -> None:
        if finding not in self.notes:
            self.notes.append(finding)

    def read(
        self,
        numeric: Sequence[Column],
        text: Column | None = None,
        watches: Sequence[Watch] = (),
        *,
        annotations: bool = False,
    ) -> Cells:
        """Read columns in one pass. The first unreadable cell is an error.

        With `annotations`, a cell may hold an error, a limit or a unit, and one that is unreadable
        spoils only its own group, if the `text` names groups.
        """
        annotated = [dict[int, Annotated]() for _ in numeric]
        notations: list[Notation | None] = [None] * len(numeric)
        wanted = [*numeric, *(watch.column for watch in watches), *([text] if text else [])]
        lines, parts = list[IntArray](), [list[FloatArray]() for _ in numeric]
        texts, faults, rows = list[str](), dict[int, str](), 0
        distinct: dict[str, str] = {}  # a label that repeats is held once
        for block in self.blocks([column.index for column in wanted]):
            for watch, cells in zip(watches, block.cells[len(numeric) :], strict=False):
                if watch.finding not in self.notes and watch.gives_cause(cells, rows):
                    self.notes.append(watch.finding)
            for at, (column, cells) in enumerate(zip(numeric, block.cells, strict=False)):
                notations[at] = notations[at] or self._notation_in(column, cells)
                notation = notations[at] or Notation()
                values, unreadable = notation.parse(cells)
                parts[at].append(values)
                for place in unreadable:
                    if annotations and (cell := parse_annotated(cells[place], notation)):
                        annotated[at][rows + place], values[place] = cell, cell.value
                        continue
                    fault = self._fault(column, block.lines[place], str(cells[place]), annotations)
                    if not (annotations and text):
                        raise InputError(fault)
                    faults.setdefault(rows + place, fault)
            if text is not None:
                texts += [distinct.setdefault(cell, cell) for cell in as_text(block.cells[-1])]
            lines.append(_as_array(block.lines))
            rows += len(block.lines)
            check_rows(self.name, rows)
        if rows == 0:
            raise InputError(f"{self.name} has no rows of data.")
        numbers = list(map(np.concatenate, parts))
        return Cells(np.concatenate(lines), numbers, texts, faults, annotated)

    def missing_rows(
        self, lines: IntArray, total: int, columns: Iterable[Column], could_keep: bool = False
    ) -> Finding:
        """That the rows on these `lines` were left out, or an error if none is left."""
        names = [column.label for column in columns]
        if lines.size == total:
            advice = f" {on_data.KEEP_GAPS}" if could_keep else ""
            raise InputError(
                f"{self.name}: every row has a missing value in {' or '.join(names)}.{advice}"
            )
        first = f"{self.row_word} {lines.min()}"
        return on_data.missing_rows(lines.size, total, names, first, could_keep)

    def _notation_in(self, column: Column, cells: RawCells) -> Notation | None:
        """The notation by the first cells with a point or a comma; None while there are none."""
        if isinstance(cells, np.ndarray) or not any(map("".join(cells).__contains__, ".,")):
            return None
        marked = (cell.strip() for cell in cells if _shows_mark(cell))
        sample = list(islice(marked, SAMPLE_ROWS))
        return self.notation(replace(column, sample=sample)) if sample else None

    def notation(self, column: Column) -> Notation:
        """How a column writes numbers: as stated, as it shows, or as the rest of the file does."""
        if self.decimal is not None:
            return Notation(self.decimal, grouped=True)
        own = find_marks(chain.from_iterable(map(numbers_in, column.sample)))
        if own.decimal is not None and (own.grouped or set(own.doubtful) <= {own.decimal}):
            return Notation(own.decimal, own.grouped)
        if not own.doubtful:
            return Notation()
        mark, cell = next(item for item in own.doubtful.items() if item[0] != own.decimal)
        # Prices seldom have three decimals, so for them 1.234 is as doubtful as 1,234.
        lone = own.decimal is None and len(own.doubtful) == 1
        if lone and not CURRENCY.search(column.sample[0]) and self._takes_as_decimal(mark, cell):
            return Notation(mark)
        fraction, thousands = _WORDS[mark], _WORDS[_OTHER[mark]]
        raise InputError(
            f"{self.name}: {cell!r} in {column.label} is ambiguous. Give --decimal {fraction} if "
            f"it is {cell.replace(',', '.')}, or --decimal {thousands} if it is "
            f"{cell.replace(mark, '')}."
        )

    def _takes_as_decimal(self, mark: str, cell: str) -> bool:
        """Whether `mark` is the decimal mark of a column whose every cell reads both ways."""
        cells = chain.from_iterable(column.sample for column in self.columns)
        if (shown := find_marks(cells).decimal) is not None:
            return shown == mark
        if self.separator == ";":
            self.note(on_files.decimal_mark_assumed(cell))
            return True
        return mark == "."

    def _fault(self, column: Column, line: int, cell: str, annotations: bool) -> str:
        cell = cell.strip()
        if advice := unread_form(cell):
            way_out = advice
        elif any(parse_annotated(cell, Notation(mark, True)) for mark in ".,") or is_number(cell):
            way_out = "Its decimal mark is not that of the column. Correct it, or give --decimal."
            way_out = way_out if annotations or is_number(cell) else "Give a plain number."
        else:
            way_out = "Correct it, or write NA for a missing value."
            on_top = cell in column.sample[: 1 if resembles_number(cell) else 10]
            if self.is_grid and column.name is None and on_top:
                skip = f"--skip {line - 1} " if line > 1 else ""
                way_out += f" If this is the header, give {skip}--header."
        where = f" in {column.label}" if len(self.columns) > 1 else ""
        shown = "the cell" if cell == UNSAVED_FORMULA else repr(shorten(cell))
        return f"{self.at(line)}: cannot read {shown}{where} as a number. {way_out}"


def shorten(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def as_text(cells: RawCells) -> list[str]:
    """Cells as trimmed text; whole numbers have no ".0", and a NaN is empty."""
    if isinstance(cells, np.ndarray):
        return [
            "" if cell == "nan" else StoredNumber(cell.removesuffix(".0"))
            for cell in map(str, cells)
        ]
    return [cell if isinstance(cell, StoredNumber) else cell.strip() for cell in cells]


def _shows_mark(cell: str) -> bool:
    marked = ("." in cell or "," in cell) and not isinstance(cell, StoredNumber)
    return marked and bool(numbers_in(cell.strip()))


def _as_array(lines: Sequence[int]) -> IntArray:
    if isinstance(lines, range):
        return np.arange(lines.start, lines.stop, dtype=np.int32)
    return np.array(lines, dtype=np.int32)
