"""Text that is one list of values, with any number of them on a line."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain, islice

import numpy as np

from rjmix.base import InputError
from rjmix.findings import on_files
from rjmix.readers.cells.numbers import Notation, is_whole
from rjmix.readers.grid.layout import Layout
from rjmix.readers.grid.rows import Row
from rjmix.readers.options import Format
from rjmix.readers.source import CHUNK, Source
from rjmix.readers.table.file_table import SAMPLE_ROWS, Block, Column, FileTable
from rjmix.readers.text.lines import is_comment, read_lines

# Beside any of these a comma with no blank after it is part of a number: "1,5; 2,5".
_WIDE_GAP = re.compile(r",?[ \t]*[;|][ \t]*|,?[ \t]+")
_COMMA = re.compile(",")
# What R and numpy print before the values: "[7] ", "c(", "array([".
_OPENING = re.compile(r"\[\d+\] +|c\(|((np\.)?array\()?\[ *")


def list_table(
    source: Source, encoding: str, first: int, form: Format, *, counted: bool = False
) -> FileTable:
    """The values from line `first` on as one column, less the first if that is their count."""

    def blocks(indices: list[int]) -> Generator[Block]:
        drop = int(counted)
        for lines, cells in _values(source, encoding, first, form.separator == ","):
            yield Block(lines[drop:], [cells[drop:] for _ in indices])
            drop = 0

    with closing(blocks([0])) as top:
        sample = list(islice(chain.from_iterable(block.cells[0] for block in top), SAMPLE_ROWS))
    columns = [Column(0, None, None, sample)]
    return FileTable(source.name, columns, blocks, [], form.decimal, is_list=True)


def after_count(source: Source, encoding: str, layout: Layout, form: Format) -> FileTable | None:
    """The values after the first, if the first is their count, as in Nmix's data files."""
    start, rest = layout.rows[0], layout.rows[1:]
    count, alone = int(start.cells[0]), start.filled == 1
    several_a_line = alone and layout.width > 1 and len(start.cells) == 1
    is_dat = source.suffix == ".dat"
    if not (alone or is_dat) or (count < len(rest) and not (several_a_line or is_dat)):
        return None
    found = _count_values(source, encoding, start.line) - 1
    if found != count or count < 2:
        surplus = is_dat and alone and 2 <= count < found and layout.width == 1
        if several_a_line or (surplus and _is_unlike_values(count, rest)):
            raise InputError(
                f"{source.name} starts with {count}, like the count in an Nmix file, but {found} "
                f"values follow. Correct it, give --skip {start.line} and --column all to read "
                "them all, or --no-header if it is a value."
            )
        if surplus and 2 * count >= found:
            layout.notes.append(on_files.first_number_as_value(count, found, start.line))
        return None
    table = list_table(source, encoding, start.line, form, counted=True)
    if not several_a_line:
        sample = table.columns[0].sample
        whole = list(map(int, sample)) if all(map(is_whole, sample)) else []
        if whole and min(whole) <= count <= max(whole) and not is_dat:
            raise InputError(
                f"{source.name} starts with {count}, and {count} values follow. Give "
                f"--skip {start.line} if it is their count, or --no-header if it is a value."
            )
        table.notes.append(on_files.first_number_as_count(count))
    return table


def _is_unlike_values(first: int, rest: list[Row]) -> bool:
    """Whether the first number is the only whole one, or lies well outside the others."""
    cells = [row.cells[0] for row in rest]
    values = Notation().parse(cells)[0]
    values = values[np.isfinite(values)]
    if not any(is_whole(cell.lstrip("-")) for cell in cells) or values.size == 0:
        return True
    return bool(max(values.min() - first, first - values.max()) > np.ptp(values) / 4)


def _count_values(source: Source, encoding: str, first: int) -> int:
    """How many blank-separated values stand from line `first` on."""
    count = 0
    for lines in read_lines(source, encoding, first):
        text = " ".join(lines.texts)
        if any(mark in text for mark in "#%/"):
            text = " ".join(line for line in lines.texts if not is_comment(line))
        count += len(_WIDE_GAP.sub(" ", text).split() if "," in text else text.split())
    return count


def _values(
    source: Source, encoding: str, first: int, commas: bool
) -> Iterator[tuple[list[int], list[str]]]:
    for lines in read_lines(source, encoding, first):
        numbers, cells = list[int](), list[str]()
        for number, text in zip(lines.numbers, lines.texts, strict=True):
            if is_comment(text):
                continue
            for piece in _split(_unwrapped(text), commas):
                numbers += [number] * len(piece)
                cells += piece
                if len(cells) > CHUNK // 8:
                    yield numbers, cells
                    numbers, cells = [], []
        if cells:
            yield numbers, cells


def _unwrapped(text: str) -> str:
    text = text.strip()
    opening = _OPENING.match(text)
    return text[opening.end() if opening else 0 :].lstrip("[ ").rstrip("]), ")


def _split(text: str, commas: bool) -> Iterator[list[str]]:
    """The cells of a line in pieces, so that a line of millions is never held as cells."""
    only_commas = text.count(",") > 1 and not _WIDE_GAP.search(text)
    gap = _COMMA if commas or only_commas else _WIDE_GAP
    start = 0
    while start < len(text):
        cut = gap.search(text, start + CHUNK)
        piece = text[start : cut.start() if cut else len(text)].rstrip(", \t")
        yield [cell.strip().strip('"') for cell in gap.split(piece)]
        start = cut.end() if cut else len(text)
