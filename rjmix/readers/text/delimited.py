"""Text files as tables."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

from rjmix.findings import on_files
from rjmix.readers.cells.annotated import resembles_number
from rjmix.readers.cells.numbers import is_whole
from rjmix.readers.grid.layout import Layout
from rjmix.readers.options import ONE_COLUMN, Format
from rjmix.readers.source import Source
from rjmix.readers.table.file_table import SAMPLE_ROWS, Block, FileTable, shorten
from rjmix.readers.text.lines import (
    LEGACY_ENCODING,
    Lines,
    check_length,
    find_encoding,
    is_comment,
    read_lines,
    split_plain,
)
from rjmix.readers.text.lists import after_count, list_table
from rjmix.readers.text.separators import HASH_LABEL, Split, best_split, split_rows

_SAMPLE_CHARACTERS = 100_000
_WIDEST_ROW = 4_000_000
_STATED_SEPARATOR = re.compile(r'"?sep=([,;|\t])"?')  # Excel's first line
_PRINTED_BY_R = re.compile(r" *\[1\] +([-\d]|NA)")
EVERY_COLUMN = "all"


def text_table(source: Source, form: Format, wanted: Sequence[str], several: bool) -> FileTable:
    """Read the top of a text file to learn its layout.

    `wanted` are the columns that the user named, and `several` says that there must be two or more.
    """
    check_length(source)
    encoding = form.encoding or find_encoding(source)
    top = _top_lines(source, encoding, form.skip + 1)
    opening = top.texts[0] if top.texts else ""
    if _PRINTED_BY_R.match(opening) and not several:
        return list_table(source, encoding, top.numbers[0], form)
    if stated := _STATED_SEPARATOR.fullmatch(opening):
        form = replace(form, separator=stated[1] if form.separator is None else form.separator)
        top = Lines(top.numbers[1:], top.texts[1:])
    split = best_split(source.name, top, form, wanted, several)
    layout = split.layout
    if not several and (listed := _as_list(source, encoding, layout, form, wanted)):
        return listed
    foreign = [name for name in layout.names or () if not name.isascii()]
    if foreign and form.encoding is None and encoding == LEGACY_ENCODING:
        layout.notes.append(on_files.encoding_assumed(shorten(foreign[0])))
    if split.separator == ONE_COLUMN and form.separator is None:
        _note_row_names(layout)

    def read(indices: list[int]) -> Iterator[Block]:
        # Empty and commented rows count from the header on, which may itself span several lines.
        first = layout.header_line or layout.rows[0].line
        for lines in read_lines(source, encoding, first, split.separator):
            if layout.header_line in lines.numbers[:1]:
                lines = Lines(lines.numbers[1:], lines.texts[1:])
            yield _block(source.name, lines, split, indices)

    return layout.table(source.name, read, decimal=form.decimal, separator=split.separator)


def _top_lines(source: Source, encoding: str, first: int) -> Lines:
    numbers, texts, size, count = list[int](), list[str](), 0, 0
    with closing(read_lines(source, encoding, first)) as blocks:
        pairs = (pair for lines in blocks for pair in zip(lines.numbers, lines.texts, strict=True))
        for number, text in pairs:
            numbers.append(number)
            texts.append(text)
            if not is_comment(text) or HASH_LABEL.match(text):
                size, count = size + len(text), count + 1
            if count >= SAMPLE_ROWS or (size > _SAMPLE_CHARACTERS and count >= 20):
                break
            if size > 2 * _WIDEST_ROW:
                break
    # One or two lines are a list, whose start shows enough. The rows of a table must stay whole.
    most = _SAMPLE_CHARACTERS if count < 3 else _WIDEST_ROW
    return Lines(numbers, [text[:most] for text in texts])


def _as_list(
    source: Source, encoding: str, layout: Layout, form: Format, wanted: Sequence[str]
) -> FileTable | None:
    """The file as one list of values, if it is Nmix's, or one line, or the user says so."""
    names = [name.casefold() for name in layout.names or ()]
    start = layout.rows[0]
    if [name.casefold() for name in wanted] == [EVERY_COLUMN] and EVERY_COLUMN not in names:
        return list_table(source, encoding, start.line, form)
    if layout.names is None and form.header is None and is_whole(start.cells[0]):
        counted = after_count(source, encoding, layout, form)
        if counted is not None:
            return counted
    one_line = len(layout.rows) == 1 and layout.width > 1 and layout.names is None
    if one_line and any(map(resembles_number, start.cells)):
        return list_table(source, encoding, start.line, form)
    return None


def _note_row_names(layout: Layout) -> None:
    """R writes the rows kept from a larger table as "4 172", "9 350", which pass for thousands."""
    pairs = [re.fullmatch(r"([0-9]{1,3}) [0-9]{3}", row.cells[0]) for row in layout.rows]
    firsts = [int(pair[1]) for pair in pairs if pair]
    if len(firsts) == len(pairs) > 3 and all(a < b for a, b in pairwise(firsts)):
        layout.notes.append(on_files.thousands_assumed(layout.rows[0].text))


def _block(name: str, lines: Lines, split: Split, wanted: list[int]) -> Block:
    width = split.layout.width
    cells = split_plain(lines.texts, split.separator, width)
    if cells:
        return Block(lines.numbers, [cells[index::width] for index in wanted])
    rows = list(split_rows(lines, split.separator, split.hash_labels))
    for row, text in zip(rows, lines.texts, strict=True):
        if not row.comment and HASH_LABEL.match(text):
            split.layout.note_once(on_files.commented_rows_read, row)
    return split.layout.gather(name, rows, wanted)
