"""Which of the first rows of a grid are titles, the header, units and data."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rjmix.readers.annotated import is_garbled, is_numeral, resembles_number, unread_form
from rjmix.readers.numbers import MISSING, counts_rows, is_number, is_placeholder, is_whole
from rjmix.readers.table import Column, shorten
from rjmix.readers.units import without_unit

_RULE = re.compile(r"[-=+|:_ \t]*")
_UNIT = re.compile(r"[(\[].*[)\]]|\S+/\S+")
TOTAL = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|somme|mean|median|average|avg)([ :(].*)?", re.IGNORECASE
)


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
    def quoted(self) -> str:
        return repr(shorten(" ".join(filter(None, self.cells))))


@dataclass(frozen=True)
class Layout:
    """`rows` are the first rows of data. `padded` lets a row leave out its last cells.

    `headed` says that there is a header, which is no comment and has no blank line under it.
    """

    width: int
    padded: bool
    names: list[str] | None
    units: list[str] | None
    rows: list[Row]
    notes: list[str]
    headed: bool = False

    def columns(self) -> list[Column]:
        fitting = [row for row in self.rows if self.padded or len(row.cells) == self.width]
        rows = [row.cells + [""] * self.width for row in fitting if not _is_total(row)]
        return [
            Column(
                index,
                None if self.names is None else " ".join(self.names[index].split()),
                None if self.units is None else self.units[index].strip("()[]") or None,
                [cells[index] for cells in rows],
            )
            for index in range(self.width)
        ]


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
    shape = _Shape(width, padded, numeric, body, wanted, _is_measurement if plain else is_numeral)
    if header is False:
        return Layout(width, padded, None, None, content, [])
    start = 1 if header else _first_data(content, shape)
    above, notes = content[:start], list[str]()
    names, units = (content[0], None) if header else _find_header(above, rows, shape, notes)
    if names is None:
        data = [row for row in above if shape.is_blank(row)] + content[start:]
        names = _commented_header(rows, data, shape)
        _note_passed([row for row in above if row not in data and _has_number(row)], notes)
    else:
        data = [row for row in content if row.line > (units or names).line]
    if not data:
        return None
    if names is None and len(data) > 2 and data[0].line + 1 < data[1].line == data[2].line - 1:
        notes.append(
            f"Line {data[0].line} ({data[0].quoted}) stands apart, but was read as data. If it "
            f"is a title, give --skip {data[0].line}."
        )
    if names is not None and padded:
        width = max(width, names.filled)
    headed = bool(names and not names.comment and names.line + 1 in (row.line for row in rows))
    heading = shape.align(names, width), shape.align(units, width)
    return Layout(width, padded, *heading, data, notes, headed)


@dataclass(frozen=True)
class _Shape:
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
        quoted = all(data.starts_quoted for data in self.body) and all(map(is_whole, first))
        return quoted or counts_rows(first) or not any(map(is_number, first))

    def can_name(self, row: Row) -> bool:
        if self.is_blank(row) or self.is_damaged(row):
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


def _first_data(content: list[Row], shape: _Shape) -> int:
    start = next((place for place, row in enumerate(content) if shape.is_data(row)), len(content))
    for place, row in enumerate(content[start + 1 : start + 30], start + 1):
        if _is_all_words(row, shape):
            if _ends_preamble(content, start, place, shape):
                return place + 1
            break
    if start == 0 and _is_numbered_header(content, shape):
        return 1
    return start


def _is_all_words(row: Row, shape: _Shape) -> bool:
    return shape.can_name(row) and not any(map(shape.is_value, row.cells))


def _ends_preamble(content: list[Row], start: int, place: int, shape: _Shape) -> bool:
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


def _is_numbered_header(content: list[Row], shape: _Shape) -> bool:
    """Whether the first row names columns by numbers: "id,2019,2020", or pandas's ",0,1"."""
    first = content[0]
    if shape.width == 1 or len(first.cells) != shape.width:
        return False
    cells = shape.measurements(first)
    words = {
        c for c in cells if c not in MISSING and not (resembles_number(c) or shape.is_value(c))
    }
    if words:
        damaged = shape.is_damaged(first) or all(map(is_placeholder, words))
        if damaged or counts_rows([row.cells[0] for row in content]):
            return False
        return all(is_whole(cell) or cell in words or not cell for cell in cells)
    numbered = [str(index) for index in range(shape.width)]
    if first.cells == ["", *numbered[:-1]]:
        return True
    fractions = [not is_whole(cell) for row in content[1:] for cell in row.cells]
    return first.cells == numbered and bool(fractions) and all(fractions)


def has_name(row: Row, wanted: Sequence[str]) -> bool:
    return not {cell.casefold() for cell in row.cells}.isdisjoint(map(str.casefold, wanted))


def _find_header(
    above: list[Row], rows: list[Row], shape: _Shape, notes: list[str]
) -> tuple[Row | None, Row | None]:
    """The rows of names and of units among those `above` the data."""
    candidates = [row for row in above if shape.can_name(row)]
    if not candidates:
        return None, None
    names, units = candidates[-1], None
    if len(candidates) > 1 and candidates[-2].line == names.line - 1:
        before = candidates[-2]
        ruled = any(row.is_rule and row.line == names.line + 1 for row in rows)
        if _holds_units(names, before, shape, ruled):
            names, units = before, names
        elif has_name(names, shape.wanted):
            pass
        elif has_name(before, shape.wanted) or _is_damaged_data(names, before, shape):
            names = before
        elif _could_name(before, shape):
            notes.append(
                f"Line {before.line} ({before.quoted}) was taken for a title, and line "
                f"{names.line} ({names.quoted}) for the header. --skip and --header settle it."
            )
    _note_passed([row for row in above if row.line < names.line and shape.is_data(row)], notes)
    return names, units


def _has_number(row: Row) -> bool:
    return any(map(resembles_number, row.cells))


def _note_passed(passed: list[Row], notes: list[str]) -> None:
    if passed:
        notes.append(
            f"Line {passed[0].line} ({passed[0].quoted}) holds a number, but was left out as part "
            "of the title. If it is data, give --no-header."
        )


def _could_name(before: Row, shape: _Shape) -> bool:
    """Whether the line before the header could be names as well as a title."""
    if shape.width > 1 and shape.padded:
        return len(set(before.cells) - {""}) >= shape.width - 1 and before.filled == shape.width
    return is_terse(before)


def is_terse(row: Row) -> bool:
    """Whether each cell is one word, with or without a unit in brackets."""
    return not any(" " in without_unit(cell) for cell in row.cells)


def _is_damaged_data(row: Row, before: Row, shape: _Shape) -> bool:
    """Whether a row of words under a row of names is a first row of data with a bad cell."""
    if any(re.search(r"\d[.,]\d", cell) for cell in shape.measurements(row)):
        return True
    numbered = any(re.search(r"\W\d+$", cell) for cell in row.cells)
    distinct = shape.padded and len(set(before.cells) - {""}) == shape.width > 1
    return _could_name(before, shape) and (numbered or (distinct and is_terse(before)))


def _holds_units(row: Row, before: Row, shape: _Shape, ruled: bool) -> bool:
    if before.filled < row.filled:
        return False
    if all(_UNIT.fullmatch(cell) for cell in row.cells if cell):
        return True
    unnamed = any(name and not cell for name, cell in zip(before.cells, row.cells, strict=False))
    return unnamed or (ruled and shape.width > 1) or (ruled and " " not in before.cells[0])


def _commented_header(rows: list[Row], data: list[Row], shape: _Shape) -> Row | None:
    """The comment just above the data, if it has a word for each column as numpy writes it."""
    comments = [row for row in rows if row.comment and data and row.line < data[0].line]
    comments = [row for row in comments if any(row.cells) and not row.is_rule]
    if not comments:
        return None
    last = comments[-1]
    words = Row(last.line, re.findall(r"[^,;\s]+", " ".join(last.cells)))
    sought = [name for name in shape.wanted if not has_name(last, [name])]
    if len(words.cells) == shape.width and has_name(words, sought):
        last = words  # typed by hand, with a separator of its own
    if len(last.cells) != shape.width:
        return None
    is_sentence = shape.width == 1 and len(last.cells[0].split()) > 3
    return None if is_sentence or any(map(is_number, last.cells)) else last


def _is_total(row: Row) -> bool:
    return len(row.cells) > 1 and TOTAL.fullmatch(next(filter(None, row.cells), "")) is not None


def has_row_index(layout: Layout) -> bool:
    return layout.width > 1 and counts_rows([row.cells[0] for row in layout.rows])
