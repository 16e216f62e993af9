"""Rows into blocks of cells, with a message or a note for each row that does not fit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rjmix._common import InputError
from rjmix.readers.layout import TOTAL, Layout, Row
from rjmix.readers.numbers import is_number
from rjmix.readers.table import Block


def gather(name: str, rows: Iterable[Row], layout: Layout, wanted: list[int]) -> Block:
    """The `wanted` cells of those rows that are data, once each row is seen to fit the layout."""
    kept = list(_fitting(name, rows, layout))
    cells = [[row.cells[i] if i < len(row.cells) else "" for row in kept] for i in wanted]
    return Block([row.line for row in kept], list(cells))


def _fitting(name: str, rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    for row in rows:
        count = len(row.cells)
        if row.comment and count == layout.width and any(map(is_number, row.cells)):
            _note_once(layout, "Rows that start with a comment mark were left out", row)
        if not row.is_content:
            continue
        if any(row.cells[layout.width :]) or (count < layout.width and not layout.padded):
            raise InputError(
                f"{name}, line {row.line}: {row.quoted} has {count} cell{'s' * (count != 1)} where "
                f"the table has {layout.width}. Correct the line, or give --separator. For one "
                "list of values with several on a line, give --column all."
            )
        if count < layout.width and count < len(layout.rows[0].cells):
            _note_once(layout, "The last cells of short rows were taken as missing", row)
        yield row


def _note_once(layout: Layout, sentence: str, row: Row) -> None:
    if not any(note.startswith(sentence) for note in layout.notes):
        layout.notes.append(f"{sentence}, first on line {row.line} ({row.quoted}).")


def without_total(blocks: Iterable[Block], layout: Layout) -> Iterator[Block]:
    """Blocks whose first column is the table's, less that column and a last row of totals."""
    held = None
    for block in blocks:
        if block.lines:
            if held is not None:
                yield Block(held.lines, held.cells[1:])
            held = block
    if held is None:
        return
    stop = len(held.lines)
    labels = [str(cell).strip() for cell in held.cells[0]]
    while layout.width > 1 and stop > 1 and TOTAL.fullmatch(labels[stop - 1]):
        stop -= 1
        if labels.count(labels[stop]) > 1:  # the name of a group, not a row of totals
            stop += 1
            break
        layout.notes.append(f"Line {held.lines[stop]}, marked {labels[stop]!r}, was left out.")
    yield Block(held.lines[:stop], [cells[:stop] for cells in held.cells[1:]])
