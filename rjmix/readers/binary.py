"""Formats that a library reads: xlsx, Parquet, .npy, FITS, ECSV and VOTable."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from importlib import import_module
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rjmix._common import InputError
from rjmix.readers.choosing import find_name, listing
from rjmix.readers.gathering import gather, note_once, without_total
from rjmix.readers.layout import Layout, Row, find_layout
from rjmix.readers.numbers import Stored, is_number
from rjmix.readers.options import Format
from rjmix.readers.source import Source, check_rows
from rjmix.readers.table import SAMPLE_ROWS, Block, Column, Table, as_text, shorten

_MOST_COLUMNS = 16_384
Sheet = TypeVar("Sheet")


@contextmanager
def blaming(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file, which may be anything, into a message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        cause = shorten(" ".join(str(error).split()), 120) or type(error).__name__
        raise InputError(
            f"{name} cannot be read as {kind} ({cause}). Save it again, or as CSV."
        ) from error


def _require(module: str, extra: str, name: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'Reading {name} needs {module.split(".")[0]}. Install it: pip install "rjmix[{extra}]"'
        ) from error


def _choose_sheet(name: str, sheets: Sequence[tuple[str, Sheet]], form: Format) -> Sheet:
    titles = [title for title, _ in sheets]
    if not sheets:
        raise InputError(f"{name} holds no table of numbers.")
    if form.sheet is None and len(sheets) > 1:
        raise InputError(
            f"{name} has {len(sheets)} tables ({listing(titles)}). Choose one with --sheet."
        )
    return sheets[0 if form.sheet is None else find_name(name, titles, form.sheet, "sheet")][1]


def array_table(
    name: str,
    labels: Sequence[str | None],
    column: Callable[[int, int | None], Any],
    form: Format,
    units: Sequence[str | None] = (),
) -> Table:
    """A table whose `column(index, rows)` gives the first rows of a column, or all for None."""

    def read(index: int, rows: int | None) -> Sequence[str] | NDArray[Any]:
        with blaming(name, "a table"):
            return _as_cells(column(index, rows))

    def blocks(indices: list[int]) -> Iterator[Block]:
        cells = [read(index, None) for index in indices]
        if len(set(map(len, cells))) > 1:
            raise InputError(f"The columns of {name} differ in length.")
        yield Block(range(1, len(cells[0]) + 1), cells)

    samples = [as_text(read(index, SAMPLE_ROWS)) for index in range(len(labels))]
    columns = [
        Column(index, label, units[index] if units else None, samples[index])
        for index, label in enumerate(labels)
    ]
    return Table(name, columns, blocks, [], form.decimal, row_word="row")


def _as_cells(values: Any) -> Sequence[str] | NDArray[Any]:
    """Numbers as an array, with NaN where masked; anything else as text."""
    if np.shape(values)[1:] == (1,):
        values = values[:, 0]
    array = np.asarray(values)
    if array.ndim != 1:
        return ["(array)"] * len(array)
    missing = np.ma.getmaskarray(values) if np.ma.isMaskedArray(values) else None
    if array.dtype.kind in "iuf":
        return array if missing is None or not missing.any() else np.where(missing, np.nan, array)
    cells = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in array]
    if missing is not None:
        cells = [None if masked else cell for cell, masked in zip(cells, missing, strict=True)]
    return list(map(_cell_text, cells))


def _cell_text(value: object) -> str:
    if isinstance(value, float | Decimal):
        return Stored(value)
    return "" if value is None else str(value).strip()


def mapping_table(
    name: str, columns: Mapping[Any, Any], form: Format, units: Sequence[str | None] = ()
) -> Table:
    arrays = list(columns.values())
    check_rows(name, max(map(len, arrays), default=0))
    return array_table(name, list(map(str, columns)), lambda i, rows: arrays[i][:rows], form, units)


def npy_table(source: Source, form: Format) -> Table:
    with blaming(source.name, "a .npy array"):
        stream = source.rewound()
        old = np.lib.format.read_magic(stream) == (1, 0)
        reader = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape = reader(stream)[0]
        check_rows(source.name, max(shape, default=0))
        array = np.atleast_1d(np.load(source.rewound(), allow_pickle=False).squeeze())
    if array.dtype.names and array.ndim == 1:
        return mapping_table(source.name, {name: array[name] for name in array.dtype.names}, form)
    if array.ndim > 2 or array.size == 0 or (array.ndim == 2 and array.shape[1] > _MOST_COLUMNS):
        raise InputError(f"{source.name} has shape {shape}. Save a list, or a table of columns.")
    matrix = array.reshape(len(array), -1)
    return array_table(source.name, [None] * matrix.shape[1], lambda i, n: matrix[:n, i], form)


def parquet_table(source: Source, form: Format) -> Table:
    parquet = _require("pyarrow.parquet", "parquet", source.name)
    with blaming(source.name, "Parquet"):
        file = parquet.ParquetFile(source.rewound())
        check_rows(source.name, file.metadata.num_rows)
        names = file.schema_arrow.names
        top = next(file.iter_batches(SAMPLE_ROWS, use_threads=False), None)
    if top is None:
        raise InputError(f"{source.name} has no rows of data.")

    def column(index: int, rows: int | None) -> Any:
        cells = top[index] if rows else file.read([names[index]], use_threads=False)[names[index]]
        return cells.to_numpy(zero_copy_only=False)

    return array_table(source.name, names, column, form)


def astropy_table(source: Source, form: Format, kind: str) -> Table:
    """`kind` is FITS, ECSV or VOTable."""
    tables = _require("astropy.table", "astropy", source.name)
    with blaming(source.name, kind):
        if kind == "ECSV":
            text = source.rewound().read().decode(form.encoding or "utf-8-sig")
            table = tables.Table.read(text.splitlines(), format="ascii.ecsv")
        else:
            table = _fits(source, form, tables) if kind == "FITS" else _votable(source, form)
        units = [str(getattr(column, "unit", None) or "") or None for column in table.itercols()]
        return mapping_table(source.name, table.columns, form, units)


def _fits(source: Source, form: Format, tables: Any) -> Any:
    from astropy.io import fits

    # From bytes, since astropy closes or maps a file that it is handed.
    parts = fits.HDUList.fromstring(source.rewound().read())
    found = [
        (part.name or f"HDU {index}", part)
        for index, part in enumerate(parts)
        if isinstance(part, fits.BinTableHDU | fits.TableHDU)
    ]
    part = _choose_sheet(source.name, found, form)
    check_rows(source.name, part.header["NAXIS2"])
    if isinstance(part, fits.TableHDU):
        return tables.Table([_ascii_column(part, column, tables) for column in part.columns])
    return tables.Table.read(part, unit_parse_strict="silent")


def _ascii_column(part: Any, column: Any, tables: Any) -> Any:
    """Masked where the text is blank or the stated null, which astropy may turn into 0."""
    texts = np.char.strip(np.asarray(part.data)[column.name])
    missing = np.isin(texts, [b"", str(column.null or "").strip().encode()])
    return tables.MaskedColumn(part.data[column.name], column.name, missing, unit=column.unit)


def _votable(source: Source, form: Format) -> Any:
    from astropy.io import votable

    document = votable.parse(source.rewound().read, verify="ignore", filename=source.name)
    found = [(table.name or table.ID or "table", table) for table in document.iter_tables()]
    return _choose_sheet(source.name, found, form).to_table(use_names_over_ids=True)


def excel_table(source: Source, form: Format, wanted: Sequence[str]) -> Table:
    openpyxl = _require("openpyxl", "excel", source.name)
    with blaming(source.name, "an xlsx workbook"):
        book = openpyxl.load_workbook(source.rewound(), read_only=True, data_only=True)
        sheets = [(s.title, (s, _sheet_layout(s, form, wanted))) for s in book.worksheets]
    if form.sheet is None:
        sheets = [(title, found) for title, found in sheets if found[1] is not None]
    sheet, layout = _choose_sheet(source.name, sheets, form)
    if layout is None:
        raise InputError(f"The sheet {sheet.title!r} of {source.name} has no rows of numbers.")

    def read(indices: list[int]) -> list[Block]:
        with blaming(source.name, "an xlsx workbook"):
            return [gather(source.name, _rows_within(sheet, layout), layout, indices)]

    blocks = partial(without_total, read, layout)
    return Table(
        source.name,
        layout.columns(),
        blocks,
        layout.notes,
        form.decimal,
        row_word="row",
        is_grid=True,
    )


def _sheet_layout(sheet: Any, form: Format, wanted: Sequence[str]) -> Layout | None:
    sheet.reset_dimensions()  # some programs state a size that cuts the table short
    top = list(
        islice(filter(lambda row: row.filled, _sheet_rows(sheet, form.skip + 1)), SAMPLE_ROWS)
    )
    width = max((row.filled for row in top), default=0)
    rows = [_resized(row, width) for row in top]
    return find_layout(rows, padded=True, header=form.header, wanted=wanted)


def _rows_within(sheet: Any, layout: Layout) -> Iterator[Row]:
    for row in _sheet_rows(sheet, layout.rows[0].line):
        if any(map(is_number, row.cells[layout.width :])):
            note_once(layout, "Numbers to the right of the table were left out", row)
        yield _resized(row, layout.width)


def _resized(row: Row, width: int) -> Row:
    return Row(row.line, (row.cells + [""] * width)[:width], row.comment)


def _sheet_rows(sheet: Any, first: int) -> Iterator[Row]:
    for number, values in enumerate(sheet.iter_rows(min_row=first, values_only=True), first):
        cells = list(map(_cell_text, values))
        yield Row(number, cells, comment=bool(cells) and cells[0].startswith("# "))
