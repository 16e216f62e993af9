"""Rows into blocks of cells, with a message or a note for each row that does not fit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from rjmix._common import InputError
from rjmix.readers.layout import TOTAL, Layout, Row
from rjmix.readers.numbers import is_number
from rjmix.readers.table import Block, shorten

_LONGEST_FOOTER = 12
_STATISTIC = re.compile(
    r"(n|count|min(imum)?|max(imum)?|range|var(iance)?|cv"
    r"|s\.?[de]\.?m?|st(d|andard)?\.? ?(dev|err).*):?",
    re.IGNORECASE,
)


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
    """Blocks whose first column is the table's, less that column and any footer of totals."""
    held = None
    for block in blocks:
        if block.lines:
            if held is not None:
                yield Block(held.lines, held.cells[1:])
            held = block
    if held is None:
        return
    stop = _footer_start(held) if layout.width > 1 else len(held.lines)
    for at in range(stop, len(held.lines)):
        label = shorten(str(held.cells[0][at]).strip())
        layout.notes.append(f"Line {held.lines[at]}, marked {label!r}, was left out.")
    _note_stragglers(held.lines[:stop], layout)
    yield Block(held.lines[:stop], [cells[:stop] for cells in held.cells[1:]])


def _footer_start(block: Block) -> int:
    """Where the last rows begin that are statistics or remarks, if one is plainly a total."""
    labels = [str(cell).strip() for cell in block.cells[0]]
    start = len(labels)
    for at in range(len(labels) - 1, max(len(labels) - _LONGEST_FOOTER, 0), -1):
        label = labels[at]
        if label and labels.count(label) > 1:  # the name of a group
            break
        if TOTAL.fullmatch(label):
            start = at
        elif _STATISTIC.fullmatch(label):
            # SD may be South Dakota, so above the total it counts only after a blank line.
            if start < len(labels) and block.lines[at] > block.lines[at - 1] + 1:
                start = at
        elif start < len(labels) or any(is_number(str(cells[at])) for cells in block.cells[1:]):
            break
    return start


def _note_stragglers(lines: Sequence[int], layout: Layout) -> None:
    """A few rows below the only blank line are often results, not data."""
    last = lines[-4 * _LONGEST_FOOTER :]
    gaps = [at for at in range(1, len(last)) if last[at] > last[at - 1] + 1]
    if len(gaps) == 1 and len(last) - gaps[0] <= min(3, len(last) // 8):
        layout.notes.append(
            f"Line {last[gaps[0]]} and any below it stand apart, but were read as data. If they "
            "hold a total or a mean, remove them."
        )
