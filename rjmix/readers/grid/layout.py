"""Which of the first rows of a grid are titles, header, units and data, and which others fit."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from rjmix.base import InputError, counted
from rjmix.findings import on_files
from rjmix.findings.finding import Finding, first
from rjmix.readers.cells.annotated import is_numeral, resembles_number
from rjmix.readers.cells.numbers import MISSING, counts_rows, is_number, is_whole
from rjmix.readers.grid.header import commented_header, find_header, is_over_units
from rjmix.readers.grid.numeric_header import is_numeric_header
from rjmix.readers.grid.rows import Row, Shape, has_name, is_labelled
from rjmix.readers.table.file_table import Block, Column, FileTable, Reader
from rjmix.readers.table.totals import MAYBE_TOTAL, TOTAL, without_footer


@dataclass(frozen=True)
class Layout:
    """`rows` are the first rows of data. `padded` lets a row leave out its last cells.

    `headed` says that there is a header, which is no comment and has no blank line under it.
    `header_line` is that of its last row, or 0. `notes` and `empty_lines` fill as rows are read.
    """

    width: int
    padded: bool
    names: list[str] | None
    units: list[str] | None
    rows: list[Row]
    notes: list[Finding]
    headed: bool = False
    header_line: int = 0
    empty_lines: list[int] = field(default_factory=list)

    @property
    def has_row_index(self) -> bool:
        return self.width > 1 and counts_rows([row.cells[0] for row in self.rows])

    def note_once(self, kind: Callable[[int, str], Finding], row: Row) -> None:
        if first(self.notes, kind) is None:
            self.notes.append(kind(row.line, row.text))

    def columns(self) -> list[Column]:
        fitting = [row for row in self.rows if self.padded or len(row.cells) == self.width]
        *labels, last = [row.cells[0] for row in fitting] or [""]
        unnumbered = len(labels) > 2 and counts_rows(labels) and not is_number(last)
        if unnumbered or (fitting and is_labelled(fitting[-1], MAYBE_TOTAL)):
            fitting.pop()  # a total must not hide that a column only numbers the rows
        rows = [row.cells + [""] * self.width for row in fitting if not is_labelled(row, TOTAL)]
        return [
            Column(
                index,
                None if self.names is None else " ".join(self.names[index].split()),
                None if self.units is None else self.units[index].strip("()[]-") or None,
                [cells[index] for cells in rows],
            )
            for index in range(self.width)
        ]

    def table(self, name: str, read: Reader, **traits: Any) -> FileTable:
        """The table of the blocks that `read` gives for some columns, less any footer."""
        traits |= {"is_grid": True, "empty_lines": self.empty_lines}
        table = FileTable(name, self.columns(), read, self.notes, **traits)
        return without_footer(table, self.rows[0].cells[: self.width])

    def gather(self, name: str, rows: Iterable[Row], wanted: list[int]) -> Block:
        """The `wanted` cells of the rows of data. One that does not fit gets a note or an error."""
        kept = []
        for row in rows:
            count = len(row.cells)
            if row.comment and count == self.width and any(map(is_number, row.cells)):
                self.note_once(on_files.commented_rows_left_out, row)
            if row.cells and not any(row.cells) and not row.comment:
                self.empty_lines.append(row.line)
            if not row.is_content:
                continue
            if any(row.cells[self.width :]) or (count < self.width and not self.padded):
                raise InputError(
                    f"{name}, line {row.line}: {row.text!r} has {counted(count, 'cell')} "
                    f"where the table has {self.width}. Correct the line, or give --separator. For "
                    "one list of values with several on a line, give --column all."
                )
            if count < self.width and count < len(self.rows[0].cells):
                self.note_once(on_files.short_rows, row)
            kept.append(row)
        cells = [[row.cells[i] if i < len(row.cells) else "" for row in kept] for i in wanted]
        return Block([row.line for row in kept], list(cells))


def find_layout(
    rows: list[Row], *, padded: bool, header: bool | None, wanted: Sequence[str] = ()
) -> Layout | None:
    """The layout of these first rows, or None if they hold no numbers.

    A row that has one of the `wanted` names is preferred as the header.
    """
    content = [row for row in rows if row.is_content]
    body = [row for row in content if any(map(is_numeral, row.cells))]
    if not body:
        return None
    width = Counter(len(row.cells) for row in reversed(body)).most_common(1)[0][0]
    body = [row for row in body if len(row.cells) == width]
    # Plain numbers show best where the data start. Failing them, times or ranges will do.
    plain = bool(_columns_of(is_number, body))
    numeric = _columns_of(resembles_number if plain else is_numeral, body)
    wanted = [name for name in wanted if not (is_whole(name) and 1 <= int(name) <= width)]
    shape = Shape(width, padded, numeric, body, wanted, _is_measurement if plain else is_numeral)
    if header is False:
        return Layout(width, padded, None, None, content, [])
    start = 1 if header else _first_data(content, shape)
    above, notes = content[:start], list[Finding]()
    names: Row | None
    if header or is_numeric_header(above, content[start:], shape, notes):
        top = content[0 if header else start :]
        names, units = top[0], top[1] if is_over_units(top, shape) else None
    else:
        names, units = find_header(above, rows, shape, notes)
    if names is None:
        data = [row for row in above if shape.is_blank(row)] + content[start:]
        names = commented_header(rows, data, shape)
        passed = [r for r in above if r not in data and any(map(resembles_number, r.cells))]
    else:
        data = [row for row in content if row.line > (units or names).line]
        passed = [row for row in above if row.line < names.line and shape.is_data(row)]
    notes += [on_files.number_in_title(row.line, row.text) for row in passed[:1]]
    if not data:
        return None
    if names is None and len(data) > 2 and data[0].line + 1 < data[1].line == data[2].line - 1:
        notes.append(on_files.first_row_apart(data[0].line, data[0].text))
    if names is not None and shape.may_lack_row_names(names):
        notes.append(on_files.header_may_be_shifted(names.cells[0]))
    if names is not None and padded:
        width = max(width, names.filled)
    headed = bool(names and not names.comment and names.line + 1 in (row.line for row in rows))
    heading = shape.align(names, width), shape.align(units, width)
    header_line = (units or names).line if names and not names.comment else 0
    return Layout(width, padded, *heading, data, notes, headed, header_line)


def _is_measurement(cell: str) -> bool:
    """Like `resembles_number`, but 24um and 2MASS are names, and 1/s is a unit."""
    return resembles_number(cell) and not re.fullmatch(r"\d+[^\W\d]{2,}|1/\D+", cell)


def _columns_of(is_kind: Callable[[str], bool], body: list[Row]) -> list[int]:
    """The columns in which at least half of the cells that are not missing are of this kind."""
    numeric = []
    for index, cells in enumerate(zip(*(row.cells for row in body), strict=True)):
        present = [cell for cell in cells if cell not in MISSING]
        if present and 2 * sum(map(is_kind, present)) >= len(present):
            numeric.append(index)
    return numeric


def _first_data(content: list[Row], shape: Shape) -> int:
    passing = (at for at, row in enumerate(content) if shape.is_data(row))
    start = next((at for at in passing if not shape.is_setting(content[at])), len(content))
    for place, row in enumerate(content[start + 1 : start + 30], start + 1):
        if _is_all_words(row, shape):
            if _ends_preamble(content, start, place, shape):
                return place + 1 + is_over_units(content[place:], shape)
            break
    return start


def _is_all_words(row: Row, shape: Shape) -> bool:
    return shape.can_name(row) and not any(map(shape.is_value, row.cells))


def _ends_preamble(content: list[Row], start: int, place: int, shape: Shape) -> bool:
    """Whether the words at `place` are the header, and rows such as "Year,1986" only passed for
    data from `start` on. Otherwise the words are unreadable cells."""
    row, labels = content[place], [other.cells[0] for other in content[start:place]]
    if any(label in MISSING or resembles_number(label) for label in labels):
        return False
    if any(other.cells == row.cells for other in content[:start]):
        return False
    keyed = all(label.endswith(":") for label in labels)
    if 0 in shape.numeric or has_name(row, shape.wanted) or keyed:
        return True
    set_apart = row.line > content[place - 1].line + 1
    return set_apart and not any(_is_all_words(other, shape) for other in content[:start])
