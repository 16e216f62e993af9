"""Rows into blocks of cells, with a message or a note for each row that does not fit."""

from collections.abc import Iterable, Iterator
from typing import Any

from rjmix.base import InputError, counted
from rjmix.findings import on_files
from rjmix.readers.cells.numbers import is_number
from rjmix.readers.grid.layout import Layout
from rjmix.readers.grid.row import Row
from rjmix.readers.table.file_table import Block, FileTable, Reader
from rjmix.readers.table.totals import without_footer


def grid_table(name: str, layout: Layout, read: Reader, **traits: Any) -> FileTable:
    """The table of the blocks that `read` gives for some columns, less any footer."""
    traits |= {"is_grid": True, "empty_lines": layout.empty_lines}
    table = FileTable(name, layout.columns(), read, layout.notes, **traits)
    return without_footer(table, layout.rows[0].cells[: layout.width])


def gather(name: str, rows: Iterable[Row], layout: Layout, wanted: list[int]) -> Block:
    """The `wanted` cells of those rows that are data, once each row is seen to fit the layout."""
    kept = list(_fitting(name, rows, layout))
    cells = [[row.cells[i] if i < len(row.cells) else "" for row in kept] for i in wanted]
    return Block([row.line for row in kept], list(cells))


def _fitting(name: str, rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    for row in rows:
        count = len(row.cells)
        if row.comment and count == layout.width and any(map(is_number, row.cells)):
            layout.note_once(on_files.commented_rows_left_out, row)
        if row.cells and not any(row.cells) and not row.comment:
            layout.empty_lines.append(row.line)
        if not row.is_content:
            continue
        if any(row.cells[layout.width :]) or (count < layout.width and not layout.padded):
            raise InputError(
                f"{name}, line {row.line}: {row.text!r} has {counted(count, 'cell')} where "
                f"the table has {layout.width}. Correct the line, or give --separator. For one "
                "list of values with several on a line, give --column all."
            )
        if count < layout.width and count < len(layout.rows[0].cells):
            layout.note_once(on_files.short_rows, row)
        yield row
