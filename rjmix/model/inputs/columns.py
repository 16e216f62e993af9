"""A table of any library as its columns. None of the libraries is imported."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.model.inputs.arrays import as_array, as_floats, is_pandas
from rjmix.model.inputs.quantities import in_unit, unit_of
from rjmix.model.inputs.variables import numbered, with_unit

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Columns:
    """Each column is still of its library, so it has its unit, and may be no numbers at all."""

    columns: Sequence[Any]
    labels: Sequence[str] | None = None
    index: pd.Index | None = None

    def numbers(self, name: str, names: Sequence[str], units: Sequence[str | None]) -> FloatArray:
        """As (row, column), each in its one of `units`, with NaN for a missing cell."""
        if len({column.dims for column in self.columns if hasattr(type(column), "dims")}) > 1:
            raise InputError(f"The variables of {name.lower()} must all lie along one dimension.")
        found = []
        for label, column, unit in zip(names, self.columns, units, strict=True):
            what = f"The column {label}"
            bare = in_unit(what, column, unit, difference=False)
            try:
                cells = as_floats(what, bare)
            except InputError as error:
                raise InputError(f"{error} Leave that column out.") from None
            found.append(cells.reshape(-1))
            if cells.size not in (1, *cells.shape[:1]) or cells.size != found[0].size:
                raise InputError(f"{what} must have one number for each row of {name.lower()}.")
            if np.isinf(cells).any():
                raise InputError(
                    f"{name} has an infinite value in {label}, in row {np.isinf(cells).argmax()} "
                    "(counted from 0). Leave such rows out first."
                )
        return np.column_stack(found) if found else np.empty((0, 0))


def labelled_columns(table: Any, wanted: Sequence[str] = ()) -> Columns | None:
    """The columns, if they have labels. `wanted` may tell which axis of an array has them."""
    if is_pandas(table):
        if table.ndim == 1:
            return None
        return _labelled(list(table.items()), table.index.copy(deep=True))
    # xarray's Dataset is a mapping of columns. SciPy's sparse dok_array is a mapping of cells.
    if isinstance(table, Mapping) and not hasattr(type(table), "shape"):
        if table and all(is_pandas(each) and each.ndim == 1 for each in table.values()):
            import pandas as pd

            return labelled_columns(pd.DataFrame(table))  # which lines up their rows
        return _labelled(list(table.items()))
    if hasattr(table, "dims"):
        return _along_names(table, wanted) if table.ndim == 2 else None
    if hasattr(table, "column_names"):  # pyarrow
        return Columns(table.columns, table.column_names)
    if hasattr(type(table), "collect"):  # a lazy frame of polars
        table = table.collect()
    if hasattr(table, "colnames") and hasattr(table, "table"):  # astropy's Row drops the units
        table = table.table[[table.index]]
    if isinstance(table, list | tuple) and table and all(hasattr(row, "keys") for row in table):
        rows = [dict(row) for row in table]
        labels = dict.fromkeys(label for row in rows for label in row)
        return _labelled([(label, [row.get(label) for row in rows]) for label in labels])
    fields = getattr(getattr(table, "dtype", None), "names", None)  # numpy and astropy
    names = fields or getattr(table, "columns", None)
    return None if names is None else _labelled([(name, table[name]) for name in names])


def _labelled(pairs: list[tuple[Any, Any]], index: pd.Index | None = None) -> Columns:
    return Columns([column for _, column in pairs], [str(label) for label, _ in pairs], index)


def _along_names(array: Any, wanted: Sequence[str]) -> Columns | None:
    """A DataArray's names are on its last axis, or on its first if that cannot be of rows."""
    for axis in reversed(array.dims):
        labels = array[axis].to_numpy().tolist()  # positions, where there is no coordinate
        on_first = set(wanted) & set(labels) if wanted else len(labels) < array.shape[-1]
        if (axis == array.dims[-1] or on_first) and set(map(type, labels)) == {str}:
            return Columns([array.isel({axis: at}) for at in range(len(labels))], labels)
    return None


def columns_of(name: str, table: Any, wanted: Sequence[str] = ()) -> Columns:
    """The columns of any table. A flat sequence is one column."""
    if found := labelled_columns(table, wanted):
        return found
    if _is_list_of_rows(table):
        if len(set(map(_length, table))) > 1:
            raise InputError(f"{name} must be one flat sequence, or rows of equal length.")
        fields = getattr(table[0], "_fields", None) if wanted else None
        return Columns(list(zip(*table, strict=True)), fields)
    array = table if unit_of(table) or np.ma.is_masked(table) else as_array(name, table)
    if np.ndim(array) > 2:
        raise InputError(f"{name} has {np.ndim(array)} axes. Give a table of (rows, variables).")
    return Columns([array[:, at] for at in range(array.shape[1])] if array.ndim == 2 else [array])


def one_row(row: Any) -> Columns | None:
    """A flat sequence as a row, with the labels of a Series, a DataArray or a named tuple."""
    if is_pandas(row):
        return labelled_columns(row.to_frame().T) if row.ndim == 1 else None
    if isinstance(row, list | tuple):
        flat = not _is_list_of_rows(row)
        return Columns(row, getattr(row, "_fields", None)) if flat else None
    if len(getattr(row, "shape", ())) != 1 or labelled_columns(row):
        return None
    if hasattr(row, "dims"):
        return _along_names(row.expand_dims("_row"), ()) or Columns(list(row))
    return Columns(list(row))


def _is_list_of_rows(x: Any) -> bool:
    return isinstance(x, list | tuple) and len(x) > 0 and _length(x[0]) > 0


def _length(cells: Any) -> int:
    """0 for a single cell."""
    is_cell = isinstance(cells, str | bytes) or not np.iterable(cells)
    return len(cells) if isinstance(cells, Sized) and not is_cell else 0


def is_table(x: Any) -> bool:
    """Whether `x` has several rows and several columns. One row, or one column, is a list."""
    shape = getattr(x, "shape", ())
    if found := labelled_columns(x):
        shape = max(map(_length, found.columns), default=0), len(found.columns)
    elif _is_list_of_rows(x):
        shape = len(x), len(x[0])
    return len(shape) == 2 and min(shape) > 1


def one_column(name: str, values: Any) -> tuple[Any, str | None]:
    """The column of a table that has only one, with its label. Other values have none."""
    found = labelled_columns(values)
    if found is None or (isinstance(values, Mapping) and not hasattr(values, "dims")):
        return list(values) if isinstance(values, Iterator) else values, None
    assert found.labels is not None
    if len(found.columns) == 1:
        return found.columns[0], found.labels[0]
    return found.numbers(name, found.labels, [None] * len(found.labels)), None


@dataclass(frozen=True, eq=False)
class NamedMatrix:
    """`x` is (row, variable). `unit` is that of all variables; one of their own is in the name."""

    x: FloatArray
    variables: tuple[str, ...]
    unit: str | None
    index: pd.Index | None

    @classmethod
    def read(cls, table: Any, unit: Any = None, variables: Any = None) -> NamedMatrix:
        """`variables` names the columns, in place of their labels."""
        given = columns_of("The data", table)
        names = _names(given.labels if variables is None else variables, len(given.columns))
        unit = ("" if unit is None else str(unit)) or unit_of(table)
        x = given.numbers("The data", names, [unit] * len(names))
        own = [unit_of(column) for column in given.columns]
        if unit is None and given.index is None:
            names = _names(map(with_unit, names, own), len(names))
        elif unit is None and len(set(own)) == 1:  # programs rely on a pandas frame's own names
            unit = own[0]
        return cls(x, names, unit, given.index)


def _names(given: Any, count: int) -> tuple[str, ...]:
    if given is None:
        return numbered(count)
    names = tuple(map(str, given)) if np.iterable(given) and not isinstance(given, str) else ()
    if len(names) != count:
        raise InputError(f"variables must list a name for each of the {count} columns.")
    if len(set(names)) < count:
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Several columns are named {twice!r}. Give each its own name.")
    return names
