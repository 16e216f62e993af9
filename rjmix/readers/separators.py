"""Which separator explains the top of a text file best."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rjmix._common import InputError
from rjmix.readers.layout import Layout, Row, find_layout, has_row_index
from rjmix.readers.lines import ALIGNED, Lines, is_comment, split_line
from rjmix.readers.numbers import MISSING, is_number, resembles_number
from rjmix.readers.options import ONE_COLUMN, WHITESPACE, Format
from rjmix.readers.table import SAMPLE_ROWS, shorten

# In order of preference, where two fit equally well.
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE, ALIGNED, ONE_COLUMN)
_SEVERAL_NUMBERS = re.compile(r"[-+.,\d]+([ \t;|]+[-+.,\d]+)+")


@dataclass(frozen=True)
class Reading:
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


def split_rows(lines: Lines, separator: str) -> Iterator[Row]:
    for number, text in zip(lines.numbers, lines.texts, strict=True):
        if is_comment(text):
            bare = text.lstrip().lstrip("#%/").lstrip(" ")
            yield Row(number, split_line(bare, separator), comment=True)
        else:
            yield Row(number, split_line(text, separator), starts_quoted=text.startswith('"'))


def best_reading(
    name: str, top: Lines, form: Format, wanted: Sequence[str], several: bool
) -> Reading:
    readings = []
    for separator in _SEPARATORS if form.separator is None else (form.separator,):
        if not any(separator in text for text in top.texts) and form.separator is None:
            continue
        padded = separator not in (WHITESPACE, ALIGNED, ONE_COLUMN)
        rows = list(split_rows(top, separator))
        layout = find_layout(rows, padded=padded, header=form.header, wanted=wanted)
        if layout and (layout.width > 1 or separator in (ONE_COLUMN, form.separator)):
            readings.append(Reading(separator, layout))
    if not readings:
        start = next((text for text in top.texts if not is_comment(text)), None)
        found = f" It starts {shorten(start.strip())!r}." if start else ""
        where = f" up to line {top.numbers[-1]:,}" if len(top.texts) >= SAMPLE_ROWS else ""
        raise InputError(
            f"{name} has no rows of numbers{where}.{found} Give a table or a list of numbers; "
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


def _owns_commas(name: str, other: Reading, split: Reading) -> bool:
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
    name: str, split: Reading, whole: Reading, form: Format, best: Reading
) -> Reading:
    """Choose between two columns and one, where each line also reads as one number: "9,172"."""
    cells = [row.cells[0] for row in whole.layout.rows]
    if 2 * sum(map(is_number, cells)) <= len(cells):
        numeric = all(is_number(cell) for row in split.layout.rows for cell in row.cells)
        return split if numeric else best
    if any("," in cell and not is_number(cell) for cell in cells):
        return split
    if all(split.layout.names or [""]) and split.layout.rows[0].line >= whole.layout.rows[0].line:
        return split
    if has_row_index(split.layout) and len(cells) >= 10 and form.decimal is None:
        return split
    if whole.layout.names is not None:
        heading = whole.layout.names[0]  # ",x" and "x," leave one of two columns unnamed
        return whole if heading == heading.strip(",") else split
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
