"""Formats that a library reads: .npy, Parquet, and the tables of astropy."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rjmix.base import InputError
from rjmix.findings import on_files
from rjmix.readers.cells.numbers import RawCells, StoredNumber
from rjmix.readers.options import Format
from rjmix.readers.source import Source, check_rows
from rjmix.readers.table.columns import find_name, listing
from rjmix.readers.table.file_table import SAMPLE_ROWS, Block, Column, FileTable, as_text, shorten
from rjmix.readers.text.lines import find_encoding

_MOST_COLUMNS = 100_000
_SAMPLE_CELLS = 400_000
Sheet = TypeVar("Sheet")


@contextmanager
def library_errors(name: str, kind: str) -> Iterator[None]:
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


def require(module: str, extra: str, name: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'Reading {name} needs {module.split(".")[0]}. Install it: pip install "rjmix[{extra}]"'
        ) from error


def choose_sheet(name: str, sheets: Sequence[tuple[str, Sheet]], form: Format) -> Sheet:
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
) -> FileTable:
    """A table whose `column(index, rows)` gives the first rows of a column, or all for None."""

    def read(index: int, rows: int | None) -> RawCells:
        with library_errors(name, "a table"):
            return _as_cells(column(index, rows))

    def blocks(indices: list[int]) -> Iterator[Block]:
        cells = [read(index, None) for index in indices]
        if len(set(map(len, cells))) > 1:
            raise InputError(f"The columns of {name} differ in length.")
        yield Block(range(1, len(cells[0]) + 1), cells)

    sampled = min(SAMPLE_ROWS, max(_SAMPLE_CELLS // max(len(labels), 1), 20))
    samples = [as_text(read(index, sampled)) for index in range(len(labels))]
    columns = [
        Column(index, label, units[index] if units else None, samples[index])
        for index, label in enumerate(labels)
    ]
    return FileTable(name, columns, blocks, [], form.decimal, row_word="row")


def _as_cells(values: Any) -> RawCells:
    """Numbers as an array, with NaN where masked; anything else as text."""
    if np.shape(values)[1:] == (1,):
        values = values[:, 0]
    array = np.asarray(values)
    if array.ndim != 1:
        return ["(array)"] * len(array)
    missing = np.ma.getmaskarray(values) if np.ma.isMaskedArray(values) else None
    if array.dtype.kind in "iuf" and (missing is None or not missing.any()):
        return array
    # Whole numbers that a float would round go as text, so that labels stay distinct.
    if array.dtype.kind == "f" or (array.dtype.kind in "iu" and np.all(abs(array / 2**53) < 1)):
        return np.where(np.asarray(missing), np.nan, array)
    cells = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in array]
    if missing is not None:
        cells = [None if masked else cell for cell, masked in zip(cells, missing, strict=True)]
    return list(map(cell_text, cells))


def cell_text(value: object) -> str:
    if isinstance(value, float | Decimal):
        return StoredNumber(value)
    return "" if value is None else str(value).strip()


def mapping_table(
    name: str, columns: Mapping[Any, Any], form: Format, units: Sequence[str | None] = ()
) -> FileTable:
    arrays = list(columns.values())
    check_rows(name, max(map(len, arrays), default=0))
    return array_table(name, list(map(str, columns)), lambda i, rows: arrays[i][:rows], form, units)


def npy_table(source: Source, form: Format) -> FileTable:
    with library_errors(source.name, "a .npy array"):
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


def parquet_table(source: Source, form: Format) -> FileTable:
    parquet = require("pyarrow.parquet", "parquet", source.name)
    with library_errors(source.name, "Parquet"):
        file = parquet.ParquetFile(source.rewound())
        check_rows(source.name, file.metadata.num_rows)
        schema = file.schema_arrow
        top = next(file.iter_batches(SAMPLE_ROWS, use_threads=False), None)
        described = (schema.metadata or {}).get(b"table_meta_yaml", b"").decode()
        units = _described_units(described)
    if top is None:
        raise InputError(f"{source.name} has no rows of data.")
    # astropy keeps the mask of a column X in a column X.mask.
    places = {name: place for place, name in enumerate(schema.names)}
    masks = {f"{name}.mask" for name in places if described} & places.keys()
    fields = [(place, field) for place, field in enumerate(schema) if field.name not in masks]

    def stored(place: int, rows: int | None) -> Any:
        name = schema.field(place).name
        return _from_arrow(
            top[place][:rows] if rows else file.read([name], use_threads=False)[name]
        )

    def column(index: int, rows: int | None) -> Any:
        place, field = fields[index]
        if (mask := f"{field.name}.mask") not in masks:
            return stored(place, rows)
        return np.ma.masked_array(stored(place, rows), stored(places[mask], rows))

    def unit(field: Any) -> str | None:
        own = (field.metadata or {}).get(b"unit") or (field.metadata or {}).get(b"units")
        return own.decode(errors="replace") if own else (units or {}).get(field.name)

    names = [field.name for _, field in fields]
    table = array_table(source.name, names, column, form, [unit(field) for _, field in fields])
    if units is None:
        table.note(on_files.units_not_read())
    return table


def _described_units(described: str) -> dict[str, str | None] | None:
    """The units that astropy describes in a Parquet file; None if it is not there to read them."""
    if "unit:" not in described:
        return {}
    try:
        from astropy.table.meta import get_header_from_yaml
    except ImportError:
        return None
    columns = get_header_from_yaml(described.splitlines())["datatype"]
    return {column["name"]: column.get("unit") or None for column in columns}


def _from_arrow(cells: Any) -> Any:
    """A column of pyarrow as an array, masked where it is null."""
    from pyarrow import types

    if types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if cells.null_count == 0:
        return cells.to_numpy(zero_copy_only=False)
    filled = cells.fill_null(0) if types.is_integer(cells.type) else cells
    nulls = cells.is_null().to_numpy(zero_copy_only=False)
    return np.ma.masked_array(filled.to_numpy(zero_copy_only=False), nulls)


def astropy_table(source: Source, form: Format, kind: str) -> FileTable:
    """`kind` is FITS, VOTable, ECSV, MRT or IPAC."""
    tables = require("astropy.table", "astropy", source.name)
    with library_errors(source.name, kind):
        if kind in ("FITS", "VOTable"):
            table = _fits(source, form, tables) if kind == "FITS" else _votable(source, form)
        else:
            text = source.rewound().read().decode(form.encoding or find_encoding(source))
            lines = text.removeprefix("\ufeff").splitlines()
            if kind == "IPAC":
                _check_under_bars(source.name, lines)
            table = tables.Table.read(lines, format=f"ascii.{kind.lower()}", guess=False)
        units = [str(getattr(column, "unit", None) or "") or None for column in table.itercols()]
        return mapping_table(source.name, table.columns, form, units)


def _check_under_bars(name: str, lines: list[str]) -> None:
    """astropy drops what stands under the bars of an IPAC header, be it a sign or a digit."""
    bars = [at for at, mark in enumerate(next(x for x in lines if x[:1] == "|")) if mark == "|"]
    for number, line in enumerate(lines, 1):
        if line[:1] not in "|\\" and any(line[at : at + 1].strip() for at in bars):
            raise InputError(
                f"{name}, line {number}: a cell runs under a bar of the IPAC header. Align it."
            )


def _fits(source: Source, form: Format, tables: Any) -> Any:
    from astropy.io import fits

    # From bytes, since astropy closes or maps a file that it is handed.
    parts = fits.HDUList.fromstring(source.rewound().read(), uint=True)
    found = [
        (part.name or f"HDU {index}", part)
        for index, part in enumerate(parts)
        if isinstance(part, fits.BinTableHDU | fits.TableHDU)
    ]
    part = choose_sheet(source.name, found, form)
    check_rows(source.name, part.header["NAXIS2"])
    is_text = isinstance(part, fits.TableHDU)
    table = tables.Table() if is_text else tables.Table.read(part, unit_parse_strict="silent")
    for column in part.columns:
        scaled = column.bscale not in (None, 1) or column.bzero not in (None, 0)
        if is_text or (scaled and column.null is not None and column.name in table.columns):
            values = part.data[column.name]
            missing = _fits_nulls(np.asarray(part.data)[column.name], values, column.null)
            table[column.name] = tables.MaskedColumn(values, mask=missing, unit=column.unit)
    return table


def _fits_nulls(stored: NDArray[Any], values: NDArray[Any], null: Any) -> NDArray[np.bool_]:
    """Where a cell is blank, or equals TNULL before scaling, as the FITS standard has it."""
    if stored.dtype.kind == "S":
        return np.isin(np.char.strip(stored), [b"", str(null or "").strip().encode()])
    missing = stored == null
    # For unsigned integers astropy itself writes the TNULL of the scaled values.
    return values == null if values.dtype.kind == "u" and not missing.any() else missing


def _votable(source: Source, form: Format) -> Any:
    from astropy.io import votable

    document = votable.parse(source.rewound().read, verify="ignore", filename=source.name)
    found = [(table.name or table.ID or "table", table) for table in document.iter_tables()]
    return choose_sheet(source.name, found, form).to_table(use_names_over_ids=True)
