"""Text files: finding the separator, and reading the rows."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

from rjmix._common import InputError
from rjmix.readers.gathering import gather, without_total
from rjmix.readers.layout import Layout, Row, find_layout, has_row_index
from rjmix.readers.lines import (
    ALIGNED,
    LEGACY_ENCODING,
    Lines,
    check_length,
    find_encoding,
    is_comment,
    read_lines,
    split_line,
    split_plain,
)
from rjmix.readers.lists import count_values, list_table
from rjmix.readers.numbers import MISSING, is_number, is_whole, resembles_number
from rjmix.readers.options import ONE_COLUMN, WHITESPACE, Format
from rjmix.readers.source import Source
from rjmix.readers.table import SAMPLE_ROWS, Block, Table, shorten

# In order of preference, where two fit equally well.
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE, ALIGNED, ONE_COLUMN)
_SAMPLE_CHARACTERS = 100_000
_SEVERAL_NUMBERS = re.compile(r"[-+.,\d]+([ \t;|]+[-+.,\d]+)+")
EVERY_COLUMN = "all"


@dataclass(frozen=True)
class _Reading:
    separator: str
    layout: Layout

    def merit(self, lines: int) -> tuple[float, bool, bool]:
        """The share of `lines` explained, whether numbers stay whole, whether a header agrees."""
        fitting = [row for row in self.layout.rows if self._fits(row) and self._holds_values(row)]
        named = self.layout.names is not None
        share = round((len(fitting) + named) / lines, 1)
        return share, not self.lumps_numbers, named or has_row_index(self.layout)

    @property
    def lumps_numbers(self) -> bool:
        cells = (cell for row in self.layout.rows[:50] for cell in row.cells)
        return any(_SEVERAL_NUMBERS.fullmatch(cell) and not is_number(cell) for cell in cells)

    @property
    def is_certain(self) -> bool:
        """Whether every row has the same number of a mark that has no other use."""
        regular = len({len(row.cells) for row in self.layout.rows}) == 1
        numeric = sum(any(map(is_number, row.cells)) for row in self.layout.rows)
        return (
            self.separator in ("\t", ";", "|")
            and regular
            and numeric > 1
            and not self.lumps_numbers
        )

    def _fits(self, row: Row) -> bool:
        if self.layout.padded and self.layout.names is not None and all(self.layout.names[:2]):
            return row.filled <= self.layout.width
        return len(row.cells) == self.layout.width

    def _holds_values(self, row: Row) -> bool:
        return any(map(resembles_number, row.cells)) or not MISSING.isdisjoint(row.cells)


def text_table(source: Source, form: Format, wanted: Sequence[str], several: bool) -> Table:
    """Read the top of a text file to learn its layout.

    `wanted` are the columns that the user named, and `several` says that there must be two or more.
    """
    check_length(source)
    encoding = form.encoding or find_encoding(source)
    top = _top_lines(source, encoding, form.skip + 1)
    reading = _best_reading(source.name, top, form, wanted, several)
    layout = reading.layout
    if not several and (listed := _as_list(source, encoding, reading, form, wanted)):
        return listed
    if form.encoding is None and encoding == LEGACY_ENCODING:
        _note_code_page(layout)

    def blocks(indices: list[int]) -> Iterator[Block]:
        lines = read_lines(source, encoding, layout.rows[0].line)
        split = (_block(source.name, part, reading, [0, *indices]) for part in lines)
        return without_total(split, layout)

    columns = layout.columns()
    return Table(source.name, columns, blocks, layout.notes, form.decimal, reading.separator)


def _top_lines(source: Source, encoding: str, first: int) -> Lines:
    numbers, texts, size, count = list[int](), list[str](), 0, 0
    with closing(read_lines(source, encoding, first)) as blocks:
        for lines in blocks:
            for number, text in zip(lines.numbers, lines.texts, strict=True):
                numbers.append(number)
                texts.append(text[:_SAMPLE_CHARACTERS])
                if not is_comment(text):
                    size, count = size + len(text), count + 1
                if count >= SAMPLE_ROWS or (size > _SAMPLE_CHARACTERS and count >= 20):
                    return Lines(numbers, texts)
    return Lines(numbers, texts)


def _rows(lines: Lines, separator: str) -> Iterator[Row]:
    for number, text in zip(lines.numbers, lines.texts, strict=True):
        if is_comment(text):
            bare = text.lstrip().lstrip("#%/").lstrip(" ")
            yield Row(number, split_line(bare, separator), comment=True)
        else:
            yield Row(number, split_line(text, separator), starts_quoted=text.startswith('"'))


def _best_reading(
    name: str, top: Lines, form: Format, wanted: Sequence[str], several: bool
) -> _Reading:
    readings = []
    for separator in _SEPARATORS if form.separator is None else (form.separator,):
        if not any(separator in text for text in top.texts) and form.separator is None:
            continue
        padded = separator not in (WHITESPACE, ALIGNED, ONE_COLUMN)
        rows = list(_rows(top, separator))
        layout = find_layout(rows, padded=padded, header=form.header, wanted=wanted)
        if layout and (layout.width > 1 or separator in (ONE_COLUMN, form.separator)):
            readings.append(_Reading(separator, layout))
    if not readings:
        start = next((text for text in top.texts if not is_comment(text)), None)
        found = f" It starts {shorten(start.strip())!r}." if start else ""
        raise InputError(
            f"{name} has no rows of numbers.{found} Give a table or a list of numbers; "
            "--separator and --skip help with an unusual one."
        )
    lines = max(len(reading.layout.rows) for reading in readings) + 1
    best = max(readings, key=lambda reading: (reading.is_certain, reading.merit(lines)))
    if best.separator == ",":
        best = next((other for other in readings if _owns_commas(name, other, best)), best)
    if best.separator == ONE_COLUMN:  # "1 740", "2 495", ... are numbered rows, not thousands
        spaced = (other for other in readings if other.separator == WHITESPACE)
        best = next((other for other in spaced if has_row_index(other.layout)), best)
    whole = readings[-1]
    split = next((reading for reading in readings if reading.separator == ","), None)
    if split and whole.separator == ONE_COLUMN and (best is split or best is whole):
        return split if several else _settle_commas(name, split, whole, form, best)
    return best


def _owns_commas(name: str, other: _Reading, split: _Reading) -> bool:
    """Whether the commas belong to the numbers of another reading, as in "G1;9,17"."""
    if other.separator in (",", ONE_COLUMN):
        return False
    cells = [cell for row in other.layout.rows for cell in row.cells if "," in cell]
    if 2 * sum(map(is_number, cells)) <= len(cells):
        return False
    if other.separator not in (WHITESPACE, ALIGNED):
        return True
    if split.layout.names is not None and all(split.layout.names[1:]) and split.layout.names[0]:
        return False
    if other.layout.names is None:
        row = other.layout.rows[0]
        raise InputError(
            f"{name}, line {row.line}: {row.quoted} is ambiguous. Give --separator comma if "
            "commas divide the columns, or --separator space if blanks do."
        )
    return True


def _settle_commas(
    name: str, split: _Reading, whole: _Reading, form: Format, best: _Reading
) -> _Reading:
    """Choose between two columns and one, where each line also reads as one number: "9,172"."""
    cells = [row.cells[0] for row in whole.layout.rows]
    if 2 * sum(map(is_number, cells)) <= len(cells):
        return best
    if any("," in cell and not is_number(cell) for cell in cells):
        return split
    if all(split.layout.names or [""]) and split.layout.rows[0].line >= whole.layout.rows[0].line:
        return split
    if has_row_index(split.layout) and len(cells) >= 10 and form.decimal is None:
        return split
    if whole.layout.names is not None:
        return split if whole.layout.names[0].startswith(",") else whole
    if not all(is_number(cell) or cell in MISSING for cell in cells):
        return best
    with_comma = [cell for cell in cells if "," in cell]
    padded = any(re.search(r",0\d($|\d\d)", cell) for cell in with_comma)
    if form.decimal is not None or padded or len(with_comma) < sum(map(is_number, cells)):
        return whole
    row = next(row for row in whole.layout.rows if is_number(row.cells[0]))
    raise InputError(
        f"{name}, line {row.line}: {row.quoted} is ambiguous. Give --decimal comma if the comma "
        "is a decimal mark, --decimal point if it marks thousands, or --separator comma if it "
        "divides columns."
    )


def _as_list(
    source: Source, encoding: str, reading: _Reading, form: Format, wanted: Sequence[str]
) -> Table | None:
    """The file as one list of values, if it is Nmix's, or one line, or the user says so."""
    layout = reading.layout
    names = [name.casefold() for name in layout.names or ()]
    start = layout.rows[0]
    if [name.casefold() for name in wanted] == [EVERY_COLUMN] and EVERY_COLUMN not in names:
        return list_table(source, encoding, start.line, form)
    if layout.names is None and form.header is None and is_whole(start.cells[0]):
        counted = _after_count(source, encoding, layout, form)
        if counted is not None:
            return counted
    one_line = len(layout.rows) == 1 and layout.width > 1 and layout.names is None
    if one_line and any(map(resembles_number, start.cells)):
        return list_table(source, encoding, start.line, form)
    return None


def _after_count(source: Source, encoding: str, layout: Layout, form: Format) -> Table | None:
    """The values after the first, if the first is their count, as in Nmix's data files."""
    start, rest = layout.rows[0], layout.rows[1:]
    count, alone = int(start.cells[0]), start.filled == 1
    several_a_line = alone and layout.width > 1 and len(start.cells) == 1
    if not (alone or source.suffix == ".dat") or (count < len(rest) and not several_a_line):
        return None
    found = count_values(source, encoding, start.line) - 1
    if found != count or count < 2:
        if several_a_line:
            raise InputError(
                f"{source.name} starts with {count}, like the count in an Nmix file, but {found} "
                f"values follow. Correct it, or give --skip {start.line} and --column."
            )
        return None
    table = list_table(source, encoding, start.line, form, counted=True)
    if not several_a_line:
        sample = table.columns[0].sample
        among = all(map(is_whole, sample)) and min(map(int, sample)) <= count <= max(
            map(int, sample)
        )
        if among and source.suffix != ".dat":
            raise InputError(
                f"{source.name} starts with {count}, and {count} values follow. Give "
                f"--skip {start.line} if it is their count, or --no-header if it is a value."
            )
        table.notes.append(
            f"The first number, {count}, was taken for the count of the values, as Nmix writes "
            "it. If it is a value, give --no-header."
        )
    return table


def _note_code_page(layout: Layout) -> None:
    foreign = [name for name in layout.names or () if not name.isascii()]
    if foreign:
        layout.notes.append(
            f"The file is not UTF-8, and was read as Windows-1252. If the name "
            f"{shorten(foreign[0])!r} looks wrong, give --encoding; the numbers are the same."
        )


def _block(name: str, lines: Lines, reading: _Reading, wanted: list[int]) -> Block:
    width = reading.layout.width
    cells = split_plain(lines.texts, reading.separator, width)
    if cells:
        return Block(lines.numbers, [cells[index::width] for index in wanted])
    return gather(name, _rows(lines, reading.separator), reading.layout, wanted)
