"""Tables as CSV files that are safe to open in a spreadsheet."""

from typing import Any

import pandas as pd

from rjmix.base import PathLike
from rjmix.model.data.kinds import Data
from rjmix.runs.overwriting import overwrite_table
from rjmix.runs.progress import tracked

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 50_000
# With this ending a carriage return inside a cell is quoted, and starts no new row.
_STYLE: dict[str, Any] = {"index": False, "lineterminator": "\r\n", "errors": "backslashreplace"}


def write_csv(
    frame: pd.DataFrame | pd.Series, path: PathLike, kind: str, progress: bool | None = False
) -> None:
    """Write a table atomically, with its index if that has a name.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers do not.
    `kind`, a key of `overwriting.TABLE_HEADERS`, says which old tables need not be kept.
    """
    table = pd.DataFrame(frame)
    if table.columns.name is not None:
        table = table.add_prefix(f"{table.columns.name}_")
    if any(name is not None for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)
    table = table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(position, table.iloc[:, position].map(_inert))
    header = [_inert(str(name)) for name in table.columns]
    with overwrite_table(path, kind) as scratch:
        table.head(0).to_csv(scratch, header=header, **_STYLE)
        for start in tracked(range(0, len(table), _ROWS_AT_ONCE), f"writing {kind}", progress):
            rows = table.iloc[start : start + _ROWS_AT_ONCE]
            rows.to_csv(scratch, mode="a", header=False, **_STYLE)


def all_cutoffs(of_peaks: pd.DataFrame, of_groups: pd.DataFrame) -> pd.DataFrame:
    return pd.concat({"peaks": of_peaks, "groups": of_groups}, names=["between"])


def with_values(memberships: pd.DataFrame, data: Data) -> pd.DataFrame:
    """Memberships with each row's value, by which to check a join to the input."""
    table = memberships.add_prefix(f"{memberships.columns.name}_").rename_axis(columns=None)
    if not any(table.index.names):
        table.index = table.index.to_flat_index().rename("row")
    return table.assign(**data.columns("value"))


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip(" \n").startswith(FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell
