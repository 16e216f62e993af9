"""Which columns of a file are read as `Observations`, whole or group by group."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from rjmix.base import InputError, PathLike
from rjmix.findings import on_data, on_files
from rjmix.model.data.observations import Observations
from rjmix.model.data.table import keeps_gaps
from rjmix.model.features import Feature
from rjmix.readers.cells.numbers import is_whole
from rjmix.readers.chosen_columns import ChosenColumns, Groups, Resolution, Stated
from rjmix.readers.formats import as_table
from rjmix.readers.options import Format
from rjmix.readers.rechecks import limit_flags, note_doubtful_header, other_columns
from rjmix.readers.source import open_source
from rjmix.readers.table.columns import (
    all_plausible,
    correlation_columns,
    find_column,
    fold,
    listing,
    only_plausible,
)
from rjmix.readers.table.totals import without_totals
from rjmix.readers.table.units import is_wider_than_standard
from rjmix.readers.text.delimited import EVERY_COLUMN

Choice = str | int | None


def read(
    path: PathLike,
    column: Choice = None,
    *,
    columns: Sequence[str | int] | Literal["all"] | None = None,
    errors: Choice | Sequence[str | int] = None,
    lower: Choice = None,
    upper: Choice = None,
    counts: Choice = None,
    resolution: Resolution = "auto",
    truncation: Any = None,
    missing: Literal["drop", "keep"] = "drop",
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
        measurements. `errors` then lists a column for each. The correlation between the errors of
        `a` and `b` is taken from a column named `a_b_corr`, as Gaia's tables have them.
    resolution, truncation, missing
        As for `Observations`.
    separator, decimal, encoding, header, skip, sheet
        Needed only where the file is ambiguous, and the error then names the one to give.

    Returns
    -------
    Observations
        Its `notes` say which rows were left out, and what was assumed.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in two ways. The message names the line or the
        option to give.

    Notes
    -----
    A cell may hold an error ("12.3 ± 0.4"), a limit ("<0.5") or the unit of its column. Errors and
    upper ends are converted to the unit of the values or of the lower ends.
    """
    form = Format(separator, decimal, encoding, header, skip, sheet)
    others = {"errors": errors, "lower": lower, "upper": upper, "counts": counts}
    stated = Stated(resolution, truncation, missing)
    return _load(path, form, column, columns, others, stated, by=None).whole()


def read_groups(path: PathLike, by: str | int, column: Choice = None, **options: Any) -> Groups:
    """Each value of the column `by`, in order of appearance, with its rows or what spoils them.

    A fault of the whole file is raised at once. The other arguments are those of `read`.
    """
    others = {role: options.pop(role, None) for role in ("errors", "lower", "upper", "counts")}
    stated = Stated(**{name: options.pop(name) for name in Stated._fields if name in options})
    columns = options.pop("columns", None)
    return _load(path, Format(**options), column, columns, others, stated, by).groups()


def _load(
    path: PathLike,
    form: Format,
    column: Choice,
    columns: Any,
    others: Mapping[str, Any],
    stated: Stated,
    by: Choice,
) -> ChosenColumns:
    variables = _listed_variables(column, columns)
    given = {role: choice for role, choice in others.items() if choice is not None}
    _check_roles(variables, given, stated.resolution)
    keeps_gaps(stated.missing)
    roles = [(role, each) for role, choice in given.items() for each in _listed(role, choice)]
    choices = (*variables, *(each for _, each in roles), by)
    named = [str(choice) for choice in choices if choice is not None]
    says_all = [str(choice).casefold() for choice in variables] == [EVERY_COLUMN]
    beyond_first = any(is_whole(name) and int(name) > 1 for name in named)
    several = beyond_first or len(named) > len(variables[:1]) or (says_all and column is None)
    with open_source(path) as source:
        table = as_table(source, form, named, several=several)
        if says_all and EVERY_COLUMN not in (fold(each.name) for each in table.columns):
            variables = [] if column is None or table.is_list else variables
        group = None if by is None else find_column(table, by)
        measured = [find_column(table, choice) for choice in variables]
        uses = [(role, find_column(table, choice)) for role, choice in roles]
        taken = [*measured, *(each for _, each in uses), *([group] if group else [])]
        for each in taken:
            if taken.count(each) > 1:
                raise InputError(f"{each.label} is named for two uses. Give each its own column.")
        if not measured and "lower" not in given:
            measured = all_plausible(table, taken) if says_all else [only_plausible(table, taken)]
        asked = {Feature.INTERVALS: given.get("lower"), Feature.TRUNCATION: stated.truncation}
        for feature, choice in asked.items():
            if choice is not None and len(measured) > 1:
                raise feature.refusal("Several variables")
        errors = [each for role, each in uses if role == "errors"]
        if errors and len(errors) != len(measured):
            raise InputError(
                f"--errors must list one column for each variable, in their order: {len(measured)} "
                f"for {listing([each.label for each in measured])}, not {len(errors)}."
            )
        pairs = correlation_columns(table, measured) if errors else {}
        if both := [each.label for each in pairs.values() if each in measured]:
            raise InputError(f"{both[0]} holds correlations of errors. List the --columns to fit.")
        uses += [("correlations", each) for each in pairs.values()]
        watches = limit_flags(table, measured)
        if len(measured) == 1 and not variables:
            watches = other_columns(table, measured[0], taken) + watches
        uses = [*(("x", each) for each in measured), *uses]
        numeric = [each for _, each in uses]
        cells = table.read(numeric, group, watches, annotations=True)
    data = without_totals(table, cells.numbers[: len(measured)], cells.lines)
    if form.header is None and not data.start:
        note_doubtful_header(table, measured, [x[: data.stop] for x in cells.numbers], named)
    for each in errors:
        if is_wider_than_standard(each.name or ""):
            table.note(on_files.errors_named_wider(each.label))
    if pairs:
        table.note(on_data.correlated_errors([each.label for each in pairs.values()]))
    return ChosenColumns(table, uses, cells, data, stated, list(pairs))


def _listed(role: str, choice: Any) -> list[Any]:
    several = role == "errors" and np.iterable(choice) and not isinstance(choice, str | bytes)
    return list(choice) if several else [choice]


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
