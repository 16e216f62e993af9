"""Formats that a library reads: xlsx, Parquet, .npy, FITS, ECSV and VOTable."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rjmix._common import InputError
from rjmix.readers.choosing import find_name, listing
from rjmix.readers.gathering import gather, without_total
from rjmix.readers.layout import Layout, Row, find_layout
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

    def blocks(indices: list[int]) -> Iterator[Block]:
        cells = [_as_cells(column(index, None)) for index in indices]
        if len(set(map(len, cells))) > 1:
            raise InputError(f"The columns of {name} differ in length.")
        yield Block(range(1, len(cells[0]) + 1), cells)

    samples = [as_text(_as_cells(column(index, SAMPLE_ROWS))) for index in range(len(labels))]
    columns = [
        Column(index, label, units[index] if units else None, samples[index])
        for index, label in enumerate(labels)
    ]
    return Table(name, columns, blocks, [], form.decimal, row_word="row")


def _as_cells(values: Any) -> Sequence[str] | NDArray[Any]:
    """Numbers as an array, with NaN where masked; anything else as text."""
    array = np.asarray(values)
    if array.ndim != 1:
        return ["(array)"] * len(array)
    missing = np.ma.getmaskarray(values) if np.ma.isMaskedArray(values) else None
    if array.dtype.kind in "iuf":
        return array if missing is None or not missing.any() else np.where(missing, np.nan, array)
    cells = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in array]
    if missing is not None:
        cells = [None if masked else cell for cell, masked in zip(cells, missing, strict=True)]
    return ["" if cell is None else str(cell) for cell in cells]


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
        with blaming(source.name, "Parquet"):
            cells = (
                top[index] if rows else file.read([names[index]], use_threads=False)[names[index]]
            )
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
    return tables.Table.read(part, unit_parse_strict="silent")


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

    def blocks(indices: list[int]) -> Iterator[Block]:
        with blaming(source.name, "an xlsx workbook"):
            rows = _sheet_rows(sheet, layout.rows[0].line, layout.width)
            block = gather(source.name, rows, layout, [0, *indices])
        return without_total([block], layout)

    return Table(source.name, layout.columns(), blocks, layout.notes, form.decimal, row_word="row")


def _sheet_layout(sheet: Any, form: Format, wanted: Sequence[str]) -> Layout | None:
    sheet.reset_dimensions()  # some programs state a size that cuts the table short
    top = list(
        islice(filter(lambda row: row.filled, _sheet_rows(sheet, form.skip + 1)), SAMPLE_ROWS)
    )
    width = max((row.filled for row in top), default=0)
    rows = [Row(row.line, (row.cells + [""] * width)[:width], row.comment) for row in top]
    return find_layout(rows, padded=True, header=form.header, wanted=wanted)


def _sheet_rows(sheet: Any, first: int, width: int | None = None) -> Iterator[Row]:
    rows = sheet.iter_rows(min_row=first, max_col=width, values_only=True)
    for number, values in enumerate(rows, first):
        cells = ["" if value is None else str(value).strip() for value in values]
        yield Row(number, cells, comment=bool(cells) and cells[0].startswith("# "))
