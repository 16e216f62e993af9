"""The names and units among the rows of words above the data."""

import re

from rjmix.findings import on_files
from rjmix.findings.finding import Finding
from rjmix.readers.cells.numbers import MISSING, is_number, is_placeholder
from rjmix.readers.grid.rows import Row, Shape, has_name, has_single_words
from rjmix.readers.table.units import COMMON_UNIT

_UNIT = re.compile(r"[(\[].*[)\]]|\S+/\S+")


def find_header(
    above: list[Row], rows: list[Row], shape: Shape, notes: list[Finding]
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
            if _holds_only_words(names, shape):
                units = names
                notes.append(on_files.words_taken_for_units(units.line, units.text))
            names = before
        elif _could_name(before, shape):
            notes.append(
                on_files.title_above_header(before.line, before.text, names.line, names.text)
            )
    return names, units


def _could_name(before: Row, shape: Shape) -> bool:
    """Whether the line before the header could be names as well as a title."""
    if shape.width > 1 and shape.padded:
        return len(set(before.cells) - {""}) >= shape.width - 1 and before.filled == shape.width
    return has_single_words(before)


def _is_damaged_data(row: Row, before: Row, shape: Shape) -> bool:
    """Whether a row of words under a row of names is a first row of data with a bad cell."""
    if any(re.search(r"\d[.,]\d", cell) for cell in shape.measurements(row)):
        return True
    numbered = any(re.search(r"\W\d+$", cell) for cell in row.cells)
    distinct = shape.padded and len(set(before.cells) - {""}) == shape.width > 1
    return _could_name(before, shape) and (numbered or (distinct and has_single_words(before)))


def _holds_only_words(row: Row, shape: Shape) -> bool:
    """Whether there are words over all of several columns of numbers, which is no slip."""
    cells = shape.measurements(row)
    return len(cells) > 1 and all(re.fullmatch(r"\D+", c) and not is_placeholder(c) for c in cells)


def is_over_units(rows: list[Row], shape: Shape) -> bool:
    return len(rows) > 1 and not shape.is_data(rows[1]) and _names_units(rows[1], shape)


def _names_units(row: Row, shape: Shape) -> bool:
    """Whether half of the cells over numbers are common units, or are written as units are."""
    cells = [cell for cell in shape.measurements(row) if cell not in MISSING]
    if len(row.cells) == 1 and len(row.cells[0]) == 1:
        return False  # under a title, g or K is a name
    known = sum(bool(COMMON_UNIT.fullmatch(cell) or _UNIT.fullmatch(cell)) for cell in cells)
    return 2 * known >= len(cells) > 0 and not has_name(row, shape.wanted)


def _holds_units(row: Row, before: Row, shape: Shape, ruled: bool) -> bool:
    if before.filled < row.filled:
        return False
    unnamed = any(name and not cell for name, cell in zip(before.cells, row.cells, strict=False))
    under_names = ruled and (shape.width > 1 or " " not in before.cells[0])
    return unnamed or under_names or _names_units(row, shape)


def commented_header(rows: list[Row], data: list[Row], shape: Shape) -> Row | None:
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
