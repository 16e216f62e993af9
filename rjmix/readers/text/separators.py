"""Which separator explains the top of a text file best.

The header decides: rows are not split into more cells than it names, and never inside a value.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rjmix.base import InputError
from rjmix.findings import on_files
from rjmix.readers.cells.annotated import (
    LIMIT_IN_WORDS,
    has_error_or_limit,
    is_numeral,
    is_one_value,
    match_annotated,
    resembles_number,
    unread_form,
)
from rjmix.readers.cells.numbers import MISSING, is_number
from rjmix.readers.grid.layout import Layout, find_layout
from rjmix.readers.grid.rows import Row, has_name, has_single_words
from rjmix.readers.options import ONE_COLUMN, WHITESPACE, Format
from rjmix.readers.table.file_table import SAMPLE_ROWS, shorten
from rjmix.readers.table.units import are_alike
from rjmix.readers.text.lines import ALIGNED, BETWEEN_VALUES, BLANKS, Lines, is_comment, split_line

# In order of preference, where two fit equally well.
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE, ALIGNED, BETWEEN_VALUES, ONE_COLUMN)
_COLUMN_MARKS = ("\t", ";", "|")  # unlike commas and blanks, these never stand inside a value
_ROWS_JUDGED = 50
_BLANK_IN_VALUE = re.compile(r"[<>≤≥=] |\d +([^\s\d.+-]|\+[/-]|\d+/)")
HASH_LABEL = re.compile(r" *#( ?|[^\W\d]+-?)\d[\w.-]*")


@dataclass(frozen=True)
class Split:
    """The top of a file under one separator. `hash_labels` makes rows such as "#1,5.2" data."""

    separator: str
    layout: Layout
    hash_labels: bool

    def rank(self, lines: int, wanted: Sequence[str]) -> tuple[float, ...]:
        """How well this explains that many `lines`; earlier entries outweigh later ones."""
        layout, names = self.layout, self.layout.names or []
        whole = not any(map(self._holds_several, self._cells()[:SAMPLE_ROWS]))
        fitting = sum(self._fits(row) and self._holds_values(row) for row in layout.rows)
        named = layout.names is not None
        regular = self.divides_rows and len({len(row.cells) for row in layout.rows}) == 1
        certain = self.separator in _COLUMN_MARKS and regular and fitting > 1 and whole
        if self.separator in (WHITESPACE, ALIGNED) and not has_name(Row(0, names), wanted):
            whole = whole and not self._divides_a_value()
        header = self._header_fit() if whole else 0
        share = round((fitting + named) / lines, 1)
        return certain, header, share, whole, named or layout.has_row_index

    @property
    def divides_rows(self) -> bool:
        """A mark that stands only in the header may be part of a name."""
        return any(len(row.cells) > 1 for row in self.layout.rows)

    def _cells(self) -> list[str]:
        return [cell for row in self.layout.rows[:_ROWS_JUDGED] for cell in row.cells]

    def _fits(self, row: Row) -> bool:
        if self.layout.padded and self.layout.names is not None and all(self.layout.names[:2]):
            return row.filled <= self.layout.width
        return len(row.cells) == self.layout.width

    def _holds_values(self, row: Row) -> bool:
        if self.separator in BLANKS and any(map(self._holds_several, row.cells)):
            return False
        if self.layout.width == 1:  # a whole line starts as a number does if its first cell is one
            return any(resembles_number(c) or is_one_value(c) or c in MISSING for c in row.cells)
        return any(map(is_numeral, row.cells)) or not MISSING.isdisjoint(row.cells)

    def _holds_several(self, cell: str) -> bool:
        """Whether a cell is several values that another separator would divide."""
        if is_one_value(cell):
            return False
        if self.separator in BLANKS and re.search(r"\d[,;|\t]|[,;|\t]\d", cell):
            return True
        parts = re.split(r",?[ \t;|]+", cell, maxsplit=_ROWS_JUDGED)[:_ROWS_JUDGED]
        return len(parts) > 1 and all(map(is_numeral, parts)) and any(map(is_number, parts))

    def _header_fit(self) -> int:
        """2 if a header names each of several columns, 1 if it names the only one, else 0."""
        names, first = self.layout.names, self.layout.rows[0]
        if names is None or not self.layout.headed or len(first.cells) > len(names):
            return 0
        if len(first.cells) < len(names) and self.separator not in _COLUMN_MARKS:
            return 0
        if len(names) == 1:
            cells = self._cells()
            known = 2 * sum(is_one_value(cell) and not is_number(cell) for cell in cells)
            return int(known > len(cells))
        if not (all(names) or (self.layout.padded and sum(map(bool, names)) > 1)):
            return 0
        return 2 if self.divides_rows else 1

    def _divides_a_value(self) -> bool:
        """Whether blanks divide what is one value, such as "12.3 ± 0.4", "29 1/4" or "7 kg"."""
        rows = [row.cells for row in self.layout.rows[:_ROWS_JUDGED]]
        units = _units(" ".join(cells[-2:]) for cells in rows)
        cut = [_is_cut_value(cells[-3:]) or _is_cut_value(cells[-2:]) for cells in rows]
        return 2 * sum(cut) > len(rows) or (all(units) and are_alike(units))


def _units(cells: Iterable[str]) -> set[str]:
    """The units of these cells, with "" for those that have none."""
    return {(match and match["unit"]) or "" for match in map(match_annotated, cells)}


def _is_cut_value(cells: list[str]) -> bool:
    text = " ".join(cells)
    return not all(map(is_number, cells)) and bool(has_error_or_limit(text) or unread_form(text))


def split_rows(lines: Lines, separator: str, hash_labels: bool = False) -> Iterator[Row]:
    for number, text in zip(lines.numbers, lines.texts, strict=True):
        if is_comment(text) and not (hash_labels and _has_hash_label(text, separator)):
            bare = text.lstrip().lstrip("#%/").lstrip(" ")
            yield Row(number, split_line(bare, separator), comment=True)
        else:
            yield Row(number, split_line(text, separator), starts_quoted=text.startswith('"'))


def _are_comments(hashed: list[list[str]], others: list[list[str]]) -> bool:
    """Whether rows such as "#2" or "#S2" are commented out, being among 1 and 3, or S1 and S3."""
    stems = {_stem(cells[0]) for cells in hashed}
    alike = stems if stems <= {_stem(cells[0]) for cells in others} else set()
    if hashed and len(others) > 1 and set(map(_kinds, hashed)).isdisjoint(map(_kinds, others)):
        return True  # remarks such as "#run2 at 5 K"
    bare = sum(is_number(cells[0]) or _stem(cells[0]) in alike for cells in others)
    return 2 * bare >= max(len(others), 1)


def _kinds(cells: list[str]) -> tuple[bool, ...]:
    """Which of the cells after the label are values."""
    return tuple(is_numeral(cell) or cell in MISSING for cell in cells[1:])


def _stem(label: str) -> str:
    return re.sub(r"[#\d ]", "", label)


def _has_hash_label(text: str, separator: str) -> bool:
    if not HASH_LABEL.match(text):
        return False
    cells = split_line(text.lstrip(), separator) or [""]
    return bool(HASH_LABEL.fullmatch(cells[0])) and any(_kinds(cells))


def _split(top: Lines, separator: str, form: Format, wanted: Sequence[str]) -> Split | None:
    if separator == BETWEEN_VALUES and not _BLANK_IN_VALUE.search("\n".join(top.texts)):
        return None
    rows = list(split_rows(top, separator))
    hashed = [split_line(text, separator) for text in top.texts if _has_hash_label(text, separator)]
    hash_labels = not _are_comments(hashed, [row.cells for row in rows if row.is_content])
    if hash_labels and hashed:
        rows = list(split_rows(top, separator, hash_labels))
    layout = find_layout(rows, padded=separator not in BLANKS, header=form.header, wanted=wanted)
    if layout and separator == BETWEEN_VALUES and not _names_whole_values(layout):
        return None
    if layout and separator == ONE_COLUMN and form.separator is None and _ends_in_labels(layout):
        return None
    if layout and (layout.width > 1 or separator in (ONE_COLUMN, form.separator)):
        return Split(separator, layout, hash_labels)
    return None


def _ends_in_labels(layout: Layout) -> bool:
    """Whether the words in lines such as "12.3 Vega" are too various to be units."""
    lines = [row.cells[0] for row in layout.rows[:_ROWS_JUDGED] if " " in row.cells[0]]
    words = _units(lines) - {""}
    return len(words) > max(2, len(lines) / 2) and not are_alike(words)


def _names_whole_values(layout: Layout) -> bool:
    """Whether a header shows that blanks lie within cells, and their last words are units."""
    names = layout.names or [""]
    if not all(names) or names[-1].lower() in ("unit", "units"):
        return False
    rows = [row.cells for row in layout.rows[:_ROWS_JUDGED]]
    stated = layout.headed or any(has_error_or_limit(cell) for cells in rows for cell in cells)
    joined = any(" " in cell and is_one_value(cell) for cells in rows for cell in cells)
    return stated and joined and are_alike(_units(cells[-1] for cells in rows) - {""})


def best_split(name: str, top: Lines, form: Format, wanted: Sequence[str], several: bool) -> Split:
    """`wanted` are the names that are sought; `several` says that there must be two columns."""
    text = "\n".join(top.texts)
    tried = [mark for mark in _SEPARATORS if mark in text or mark == BETWEEN_VALUES]
    tried = tried if form.separator is None else [form.separator]
    splits = [split for mark in tried if (split := _split(top, mark, form, wanted))]
    if not splits:
        start = next((text for text in top.texts if not is_comment(text)), None)
        found = f" It starts {shorten(start.strip())!r}." if start else ""
        where = f" up to line {top.numbers[-1]:,}" if len(top.texts) >= SAMPLE_ROWS else ""
        if any(map(is_comment, top.texts)):
            found += " Lines that start with #, % or // are comments."
        raise InputError(
            f"{name} has no rows of numbers{where}.{found} Give a table or a list of "
            "numbers; --separator and --skip help with an unusual one."
        )
    if several:
        splits = [split for split in splits if split.layout.width > 1] or splits
    by_mark = {split.separator: split for split in splits}
    lines = max(len(split.layout.rows) for split in splits) + 1
    best = max(splits, key=lambda split: split.rank(lines, wanted))
    if best.separator == ",":
        best = next((other for other in splits if _has_commas_in_values(name, other, best)), best)
    commas, spaced, whole = (by_mark.get(mark) for mark in (",", WHITESPACE, ONE_COLUMN))
    if best is whole and spaced and _is_numbered(spaced):
        return spaced
    if commas and whole and (best is commas or best is whole):
        return _one_column_or_two(name, commas, whole, form, best)
    if best.separator in BLANKS and form.separator is None and not several:
        _check_title_is_no_header(name, top, best.layout)
    return best


def _check_title_is_no_header(name: str, top: Lines, layout: Layout) -> None:
    """One name above rows that blanks divide may be a title, or head one column of phrases.

    It is a header if all rows have the same words, as in "less than 5" or "5 ft 11 in".
    """
    first = layout.rows[0]
    above = dict(zip(top.numbers, top.texts, strict=True)).get(first.line - 1, "").strip()
    if layout.names or layout.width == 1:
        return
    if re.search(LIMIT_IN_WORDS + r"\S+$", " ".join(first.cells)) and layout.width > 3:
        raise InputError(
            f"{name}, line {first.line}: {first.text!r} ends in a limit. Write <5 or >5."
        )
    if not has_single_words(Row(0, [above])):
        return
    words = [set(column.sample) - MISSING for column in layout.columns()]
    words = [cells for cells in words if not all(map(is_number, cells))]
    if not words or not above[:1].isalpha():
        return
    if len(words) > 1 and all(len(cells) == 1 for cells in words):
        raise InputError(
            f"{name}, line {first.line}: cannot read {first.text!r} as one number under "
            f"{shorten(above)!r}. Correct it, or give --skip {first.line - 1} if that is a title."
        )
    layout.notes.append(
        on_files.title_above_words(shorten(above), first.line, first.text, layout.width)
    )


def _is_numbered(spaced: Split) -> bool:
    """Whether lines such as "1 740" and "2 495" are numbered rows, and not thousands."""
    rows = spaced.layout.rows
    return spaced.layout.has_row_index and all(is_number(row.cells[-1]) for row in rows)


def _has_commas_in_values(name: str, other: Split, commas: Split) -> bool:
    """Whether the commas belong to the values of another split, as in "G1;9,17"."""
    if other.separator in (",", ONE_COLUMN) or not other.divides_rows:
        return False
    cells = [cell for row in other.layout.rows for cell in row.cells if "," in cell]
    if 2 * sum(map(is_one_value, cells)) <= len(cells):
        return False
    if other.separator not in BLANKS:
        return True
    if all(commas.layout.names or [""]):
        return False
    if other.layout.names is None:
        row = other.layout.rows[0]
        raise InputError(
            f"{name}, line {row.line}: {row.text!r} is ambiguous. Give --separator comma if "
            "commas divide the columns, or --separator space if blanks do."
        )
    return True


def _one_column_or_two(name: str, commas: Split, whole: Split, form: Format, best: Split) -> Split:
    """Choose between two columns and one, where each line also reads as one value: "9,172"."""
    cells = [row.cells[0] for row in whole.layout.rows]
    values = sum(map(is_one_value, cells))
    if 2 * values <= len(cells):
        return best
    numerals = [heading for heading in whole.layout.names or () if re.match(r"-?[\d.]+,", heading)]
    if any("," in cell and not is_one_value(cell) for cell in cells + numerals):
        return commas
    first = commas.layout.rows[0].line
    if all(commas.layout.names or [""]) and first >= whole.layout.rows[0].line:
        return commas
    if commas.layout.has_row_index and len(cells) >= 10 and form.decimal is None:
        return commas
    if whole.layout.names is not None:
        heading = whole.layout.names[0]  # ",x" and "x," leave one of two columns unnamed
        return whole if heading == heading.strip(",") else commas
    if not all(is_one_value(cell) or cell in MISSING for cell in cells):
        return best
    with_comma = [cell for cell in cells if "," in cell]
    padded = any(re.search(r",0\d($|\d\d)", cell) for cell in with_comma)
    if form.decimal is not None or padded or len(with_comma) < values:
        return whole
    row = next(row for row in whole.layout.rows if is_one_value(row.cells[0]))
    raise InputError(
        f"{name}, line {row.line}: {row.text!r} is ambiguous. Give --decimal comma if the comma "
        "is a decimal mark, --decimal point if it marks thousands, or --separator comma if it "
        "divides columns."
    )
