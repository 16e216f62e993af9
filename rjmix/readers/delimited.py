"""Text files as tables."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import pairwise

from rjmix.readers.annotated import resembles_number
from rjmix.readers.blocks import gather, note_once, without_total
from rjmix.readers.layout import Layout
from rjmix.readers.lines import (
    LEGACY_ENCODING,
    Lines,
    check_length,
    find_encoding,
    is_comment,
    read_lines,
    split_plain,
)
from rjmix.readers.lists import after_count, list_table
from rjmix.readers.numbers import is_whole
from rjmix.readers.options import ONE_COLUMN, Format
from rjmix.readers.separators import HASH_LABEL, Split, best_split, split_rows
from rjmix.readers.source import Source
from rjmix.readers.table import SAMPLE_ROWS, Block, Table, shorten

_SAMPLE_CHARACTERS = 100_000
_WIDEST_ROW = 4_000_000
_STATED_SEPARATOR = re.compile(r'"?sep=([,;|\t])"?')  # Excel's first line
_PRINTED_BY_R = re.compile(r" *\[1\] +([-\d]|NA)")
EVERY_COLUMN = "all"


def text_table(source: Source, form: Format, wanted: Sequence[str], several: bool) -> Table:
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
    if not several and (listed := _as_list(source, encoding, split, form, wanted)):
        return listed
    if form.encoding is None and encoding == LEGACY_ENCODING:
        _note_code_page(layout)
    if split.separator == ONE_COLUMN and form.separator is None:
        _note_row_names(layout)

    # Start at any comments under the header, so that rows commented out there are noted too.
    start = layout.rows[0].line
    pairs = zip(top.numbers, top.texts, strict=True)
    above = [number for number, text in pairs if number < start and not is_comment(text)]
    first = above[-1] + 1 if above and layout.headed else start

    def read(indices: list[int]) -> Iterator[Block]:
        for lines in read_lines(source, encoding, first):
            yield _block(source.name, lines, split, indices)

    columns, blocks = layout.columns(), partial(without_total, read, layout)
    return Table(
        source.name, columns, blocks, layout.notes, form.decimal, split.separator, is_grid=True
    )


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
    source: Source, encoding: str, split: Split, form: Format, wanted: Sequence[str]
) -> Table | None:
    """The file as one list of values, if it is Nmix's, or one line, or the user says so."""
    layout = split.layout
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
        layout.notes.append(
            f"Lines such as {layout.rows[0].quoted} were read as one number. If the first part "
            "numbers the row, give --separator space --column 2."
        )


def _note_code_page(layout: Layout) -> None:
    foreign = [name for name in layout.names or () if not name.isascii()]
    if foreign:
        layout.notes.append(
            f"The file is not UTF-8, and was read as Windows-1252. If the name "
            f"{shorten(foreign[0])!r} looks wrong, give --encoding; the numbers are the same."
        )


def _block(name: str, lines: Lines, split: Split, wanted: list[int]) -> Block:
    width = split.layout.width
    cells = split_plain(lines.texts, split.separator, width)
    if cells:
        return Block(lines.numbers, [cells[index::width] for index in wanted])
    rows = list(split_rows(lines, split.separator, split.hash_labels))
    for row, text in zip(rows, lines.texts, strict=True):
        if not row.comment and HASH_LABEL.match(text):
            note_once(split.layout, "Rows whose label starts with a comment mark were read", row)
    return gather(name, rows, split.layout, wanted)
