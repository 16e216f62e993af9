"""Text that is one list of values, with any number of them on a line."""

from __future__ import annotations

import re
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain, islice

from rjmix.readers.lines import is_comment, read_lines
from rjmix.readers.options import Format
from rjmix.readers.source import CHUNK, Source
from rjmix.readers.table import SAMPLE_ROWS, Block, Column, Table

# Beside any of these a comma with no blank after it is part of a number: "1,5; 2,5".
_WIDE_GAP = re.compile(r",?[ \t]*[;|][ \t]*|,?[ \t]+")
_COMMA = re.compile(",")


def list_table(
    source: Source, encoding: str, first: int, form: Format, *, counted: bool = False
) -> Table:
    """The values from line `first` on as one column, less the first if that is their count."""

    def blocks(indices: list[int]) -> Generator[Block]:
        drop = int(counted)
        for lines, cells in _values(source, encoding, first, form.separator == ","):
            yield Block(lines[drop:], [cells[drop:] for _ in indices])
            drop = 0

    with closing(blocks([0])) as top:
        sample = list(islice(chain.from_iterable(block.cells[0] for block in top), SAMPLE_ROWS))
    columns = [Column(0, None, None, sample)]
    return Table(source.name, columns, blocks, [], form.decimal, is_list=True)


def count_values(source: Source, encoding: str, first: int) -> int:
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
            for piece in _split(text.strip().strip("[]").removesuffix(","), commas):
                numbers += [number] * len(piece)
                cells += piece
                if len(cells) > CHUNK // 8:
                    yield numbers, cells
                    numbers, cells = [], []
        if cells:
            yield numbers, cells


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
