"""Rows into blocks of cells, with a message or a note for each row that does not fit."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from rjmix.base import InputError
from rjmix.readers.layout import TOTAL, Layout, Row
from rjmix.readers.numbers import is_number
from rjmix.readers.table import Block, shorten

_LONGEST_FOOTER = 12
_LABEL_COLUMNS = 3
_SUBTOTALS = {"Total", "TOTAL", "total", "Subtotal", "SUBTOTAL", "subtotal", "Sum", "Mean"}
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
            note_once(layout, "Rows that start with a comment mark were left out", row)
        if not row.is_content:
            continue
        if any(row.cells[layout.width :]) or (count < layout.width and not layout.padded):
            raise InputError(
                f"{name}, line {row.line}: {row.quoted} has {count} cell{'s' * (count != 1)} where "
                f"the table has {layout.width}. Correct the line, or give --separator. For one "
                "list of values with several on a line, give --column all."
            )
        if count < layout.width and count < len(layout.rows[0].cells):
            note_once(layout, "The last cells of short rows were taken as missing", row)
        yield row


def note_once(layout: Layout, sentence: str, row: Row) -> None:
    if not any(note.startswith(sentence) for note in layout.notes):
        layout.notes.append(f"{sentence}, first on line {row.line} ({row.quoted}).")


def without_total(
    read: Callable[[list[int]], Iterable[Block]], layout: Layout, wanted: list[int]
) -> Iterator[Block]:
    """The `wanted` columns of the blocks that `read` gives, less any footer of totals."""
    margin = next(at for at, cell in enumerate(layout.rows[0].cells) if cell)
    leading = min(margin + _LABEL_COLUMNS, layout.width) if layout.width > 1 else 0

    def data(block: Block, stop: int) -> Block:
        _note_subtotal(block.lines, [cells[:stop] for cells in block.cells[:leading]], layout)
        return Block(block.lines[:stop], [cells[:stop] for cells in block.cells[leading:]])

    held = None
    for block in read([*range(leading), *wanted]):
        if held is not None and len(block.lines) < _LONGEST_FOOTER:  # a footer is judged whole
            cells = [[*a, *b] for a, b in zip(held.cells, block.cells, strict=True)]
            held = Block([*held.lines, *block.lines], list(cells))
        elif block.lines:
            if held is not None:
                yield data(held, len(held.lines))
            held = block
    if held is None:
        return
    rows = zip(*held.cells[:leading], strict=True)
    labels = [next(filter(None, map(str.strip, cells)), "") for cells in rows]
    stop = _footer_start(Block(held.lines, held.cells[leading:]), labels)
    for line, label in zip(held.lines[stop:], labels[stop:], strict=True):
        layout.notes.append(f"Line {line}, marked {shorten(label)!r}, was left out.")
    _note_rows_apart(held.lines[:stop], layout)
    yield data(held, stop)


def _note_subtotal(lines: Sequence[int], leading: Sequence[Iterable[str]], layout: Layout) -> None:
    for cells in leading:
        if not _SUBTOTALS.isdisjoint(cells):
            line, label = next(
                pair for pair in zip(lines, cells, strict=False) if pair[1] in _SUBTOTALS
            )
            note_once(
                layout, "Rows marked as a total or mean were read as data", Row(line, [label])
            )


def _footer_start(block: Block, labels: list[str]) -> int:
    """Where the last rows begin that are statistics or remarks, if one is plainly a total."""
    start = len(block.lines)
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
        elif start < len(labels) or any(is_number(str(cells[at])) for cells in block.cells):
            break
    return start


def _note_rows_apart(lines: Sequence[int], layout: Layout) -> None:
    """A few rows below the only blank line are often results, not data."""
    last = lines[-4 * _LONGEST_FOOTER :]
    gaps = [at for at in range(1, len(last)) if last[at] > last[at - 1] + 1]
    if len(gaps) == 1 and len(last) - gaps[0] <= min(3, len(last) // 8):
        layout.notes.append(
            f"Line {last[gaps[0]]} and any below it stand apart, but were read as data. If they "
            "hold a total or a mean, remove them."
        )
