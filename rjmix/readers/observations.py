"""Which columns of a file are read as `Observations`, whole or group by group."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from rjmix.base import InputError, PathLike
from rjmix.findings import on_files
from rjmix.model.data.observations import Observations
from rjmix.model.features import Feature
from rjmix.readers.cells.numbers import is_whole
from rjmix.readers.chosen_columns import ChosenColumns, Groups, Resolution
from rjmix.readers.formats import as_table
from rjmix.readers.options import Format
from rjmix.readers.source import open_source
from rjmix.readers.table.columns import (
    all_plausible,
    find_column,
    fold,
    only_plausible,
)
from rjmix.readers.table.rechecks import limit_flags, note_doubtful_header, other_columns
from rjmix.readers.table.totals import without_totals
from rjmix.readers.table.units import is_wider_than_standard
from rjmix.readers.text.delimited import EVERY_COLUMN

Choice = str | int | None


def read(
    path: PathLike,
    column: Choice = None,
    *,
    columns: Sequence[str | int] | Literal["all"] | None = None,
    errors: Choice = None,
    lower: Choice = None,
    upper: Choice = None,
    counts: Choice = None,
    resolution: Resolution = "auto",
    truncation: Any = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip: int = 0,
    sheet: Choice = None,
) -> Observations:
    """Read measurements from text, xlsx, Parquet, .npy, FITS, ECSV, VOTable, MRT, IPAC or LaTeX.

    Parameters
    ----------
    path
        The file, which may be compressed, or "-" for standard input.
    column, errors, lower, upper, counts
        Columns, each by name in any letter case or by position from 1. `column` is needed only
        where several could be the data. An empty cell of `lower` or `upper` is an open end.
    columns
        In place of `column`, several variables to be fitted together; "all" for every column of
        measurements.
    resolution, truncation
        As for `Observations`.
    separator, decimal, encoding, header, skip, sheet
        Needed only where the file is ambiguous, and the error then names the one to give.

    A cell may hold an error ("12.3 ± 0.4"), a limit ("<0.5") or the unit of its column. Errors and
    upper ends are converted to the unit of the values or of the lower ends.

    Rows with a missing cell are left out. The result's `notes` say so, and what was assumed.
    """
    form = Format(separator, decimal, encoding, header, skip, sheet)
    others = {"errors": errors, "lower": lower, "upper": upper, "counts": counts}
    return _load(path, form, column, columns, others, resolution, truncation, by=None).whole()


def read_groups(path: PathLike, by: str | int, column: Choice = None, **options: Any) -> Groups:
    """Each value of the column `by`, in order of appearance, with its rows or what spoils them.

    A fault of the whole file is raised at once. The other arguments are those of `read`.
    """
    others = {role: options.pop(role, None) for role in ("errors", "lower", "upper", "counts")}
    stated = options.pop("resolution", "auto"), options.pop("truncation", None)
    columns = options.pop("columns", None)
    return _load(path, Format(**options), column, columns, others, *stated, by).groups()


def _load(
    path: PathLike,
    form: Format,
    column: Choice,
    columns: Any,
    others: dict[str, Choice],
    resolution: Resolution,
    truncation: Any,
    by: Choice,
) -> ChosenColumns:
    variables = _listed_variables(column, columns)
    given = {role: choice for role, choice in others.items() if choice is not None}
    _check_roles(variables, given, resolution)
    named = [str(choice) for choice in (*variables, *given.values(), by) if choice is not None]
    says_all = [str(choice).casefold() for choice in variables] == [EVERY_COLUMN]
    beyond_first = any(is_whole(name) and int(name) > 1 for name in named)
    several = beyond_first or len(named) > len(variables[:1]) or (says_all and column is None)
    with open_source(path) as source:
        table = as_table(source, form, named, several=several)
        if says_all and EVERY_COLUMN not in (fold(each.name) for each in table.columns):
            variables = [] if column is None or table.is_list else variables
        group = None if by is None else find_column(table, by)
        measured = [find_column(table, choice) for choice in variables]
        uses = [(role, find_column(table, choice)) for role, choice in given.items()]
        taken = [*measured, *(each for _, each in uses), *([group] if group else [])]
        for each in taken:
            if taken.count(each) > 1:
                raise InputError(f"{each.label} is named for two uses. Give each its own column.")
        if not measured and "lower" not in given:
            measured = all_plausible(table, taken) if says_all else [only_plausible(table, taken)]
        asked = {Feature.ERRORS: given.get("errors"), Feature.INTERVALS: given.get("lower")}
        for feature, choice in (asked | {Feature.TRUNCATION: truncation}).items():
            if choice is not None and len(measured) > 1:
                raise feature.refusal("Several variables")
        watches = limit_flags(table, measured)
        if len(measured) == 1 and not variables:
            watches = other_columns(table, measured[0], taken) + watches
        uses = [*(("x", each) for each in measured), *uses]
        numeric = [each for _, each in uses]
        cells = table.read(numeric, group, watches, tolerant=by is not None, annotations=True)
    data = without_totals(table, cells.numbers[: len(measured)], cells.lines)
    if form.header is None and not data.start:
        note_doubtful_header(table, measured, [x[: data.stop] for x in cells.numbers], named)
    if (errors := dict(uses).get("errors")) and is_wider_than_standard(errors.name or ""):
        table.note(on_files.errors_named_wider(errors.label))
    return ChosenColumns(table, uses, cells, data, resolution, truncation)


def _listed_variables(column: Choice, columns: Any) -> list[Any]:
    if columns is None:
        return [] if column is None else [column]
    if column is not None:
        raise InputError("Give --column for one variable or --columns for several, but not both.")
    if isinstance(columns, str) and columns.casefold() == EVERY_COLUMN:
        return [columns]
    if isinstance(columns, str | bytes) or not np.iterable(columns) or not (names := list(columns)):
        raise InputError(f"columns must list names or positions, as ['a', 'b'], not {columns!r}.")
    return names


def _check_roles(variables: list[Any], given: dict[str, Any], resolution: Resolution) -> None:
    if ("lower" in given) != ("upper" in given):
        raise InputError("Give both --lower and --upper. An empty cell in either is an open end.")
    if "lower" in given and (len(variables) == 1 or "errors" in given or resolution != "auto"):
        raise InputError(
            "--lower and --upper take the place of --column, --errors and --resolution. "
            "For an exact value, make the two ends equal."
        )
