"""A file as `Observations`, whole or group by group."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray, PathLike, finite_number
from rjmix.model.arrays import WEIGHTS_ARE_NOT_COUNTS
from rjmix.model.observations import Observations, refuse_beside_table
from rjmix.model.truncation import OutsideWindow
from rjmix.model.units import convert
from rjmix.readers.annotated import Annotated
from rjmix.readers.columns import find_column, note_lookalikes, only_plausible
from rjmix.readers.delimited import EVERY_COLUMN
from rjmix.readers.formats import as_table
from rjmix.readers.numbers import is_whole
from rjmix.readers.options import Format
from rjmix.readers.rechecks import note_odd_top, with_limit_flags, with_rechecks
from rjmix.readers.source import open_source
from rjmix.readers.table import Cells, Column, Table
from rjmix.readers.units import is_wider_than_standard, may_be_relative, stated_unit

Choice = str | int | None
Resolution = float | Sequence[float] | Literal["auto"]
Groups = Iterator[tuple[str, Observations | InputError]]

_VARIABLE = "variable "  # and a number: the role of each column of a table


def read(
    path: PathLike,
    column: Choice = None,
    *,
    columns: Sequence[str | int] | None = None,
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
        In place of `column`, several variables to be fitted together.
    resolution, truncation
        As for `Observations`.
    separator, decimal, encoding, header, skip, sheet
        Needed only where the file is ambiguous, and the error then names the one to give.

    A cell may hold an error ("12.3 ± 0.4"), a limit ("<0.5") or the unit of its column. Errors and
    upper ends are converted to the unit of the values or of the lower ends.

    Rows with a missing cell are left out. The result's `notes` say so, and what was assumed.
    """
    form = Format(separator, decimal, encoding, header, skip, sheet)
    beside = {"errors": errors, "lower": lower, "upper": upper, "counts": counts}
    choices = _value_roles(column, columns) | beside
    return _load(path, form, choices, resolution, truncation, by=None).observations(slice(None))


def read_groups(path: PathLike, by: str | int, column: Choice = None, **options: Any) -> Groups:
    """Each value of the column `by`, in order of appearance, with its rows or what spoils them.

    A fault of the whole file is raised at once. The other arguments are those of `read`.
    """
    choices = {role: options.pop(role, None) for role in ("errors", "lower", "upper", "counts")}
    stated = options.pop("resolution", "auto"), options.pop("truncation", None)
    choices = _value_roles(column, options.pop("columns", None)) | choices
    return _load(path, Format(**options), choices, *stated, by).groups()


def _value_roles(column: Choice, columns: Any) -> dict[str, Choice]:
    if columns is None:
        return {"x": column}
    if column is not None:
        raise InputError("Give --column for one variable or --columns for several, but not both.")
    if isinstance(columns, str | bytes) or not np.iterable(columns) or not (names := list(columns)):
        raise InputError(f"columns must list names or positions, as ['a', 'b'], not {columns!r}.")
    if len(names) == 1:
        return {"x": names[0]}
    return {f"{_VARIABLE}{number}": name for number, name in enumerate(names, start=1)}


def _variables(roles: Iterable[str]) -> list[str]:
    return [role for role in roles if role.startswith(_VARIABLE)]


def _load(
    path: PathLike,
    form: Format,
    choices: dict[str, Choice],
    resolution: Resolution,
    truncation: Any,
    by: Choice,
) -> _Loaded:
    given = {role: choice for role, choice in choices.items() if choice is not None}
    if _variables(given):
        limits = given.get("lower", given.get("upper"))
        refuse_beside_table(errors=given.get("errors"), limits=limits, truncation=truncation)
    _check_roles(given, resolution)
    named = [str(choice) for choice in (*given.values(), by) if choice is not None]
    beyond_first = any(is_whole(name) and int(name) > 1 for name in named)
    several = beyond_first or by is not None or bool(given.keys() - {"x"})
    with open_source(path) as source:
        table = as_table(source, form, [n for n in named if not is_whole(n)], several=several)
        group = None if by is None else find_column(table, by)
        roles = _find_roles(table, given, group)
        if "x" in roles and "x" not in given:
            table = with_rechecks(table, roles["x"], [*roles.values(), group])
        for role in ["x"] if "x" in roles else _variables(roles):
            table = with_limit_flags(table, roles[role])
        cells = table.read(list(roles.values()), group, tolerant=by is not None, annotations=True)
    if "x" in roles and form.header is None:
        note_odd_top(table, roles["x"], cells.numbers[list(roles).index("x")], named)
    if "errors" in roles and is_wider_than_standard(roles["errors"].name or ""):
        table.note(
            f"{roles['errors'].label} was read as one standard error, though its name says more. "
            "If so, divide it: by 2 for 2σ, by 1.96 for half a 95% interval."
        )
    return _Loaded(table, roles, cells, resolution, truncation)


def _check_roles(given: dict[str, str | int], resolution: Resolution) -> None:
    if ("lower" in given) != ("upper" in given):
        raise InputError("Give both --lower and --upper. An empty cell in either is an open end.")
    if "lower" in given and ("x" in given or "errors" in given or resolution != "auto"):
        raise InputError(
            "--lower and --upper take the place of --column, --errors and --resolution. "
            "For an exact value, make the two ends equal."
        )


def _find_roles(
    table: Table, given: dict[str, str | int], group: Column | None
) -> dict[str, Column]:
    if table.is_list and str(given.get("x")).casefold() == EVERY_COLUMN:
        given = {}
    roles = {role: find_column(table, choice) for role, choice in given.items()}
    taken = [*roles.values(), *([group] if group else [])]
    for column in taken:
        if taken.count(column) > 1:
            raise InputError(f"{column.label} is named for two uses. Give each its own column.")
    if "x" not in roles and "lower" not in roles and not _variables(roles):
        roles = {"x": only_plausible(table, taken), **roles}
    return roles


@dataclass(frozen=True)
class _Loaded:
    """The chosen columns of a file, by their role in `Observations`."""

    table: Table
    roles: dict[str, Column]
    cells: Cells
    resolution: Resolution
    truncation: Any

    def groups(self) -> Groups:
        faults = {
            self.cells.texts[row]: why for row, why in sorted(self.cells.faults.items())[::-1]
        }
        members = self.cells.by_text()
        note_lookalikes(self.table, members)
        for label, rows in members.items():
            result: Observations | InputError
            try:
                if not label:
                    first = self.table.at(self.cells.lines[rows[0]])
                    raise InputError(f"{first}: the group is empty here ({rows.size:,} in all).")
                if label in faults:
                    raise InputError(faults[label])
                result = self.observations(rows)
            except InputError as error:
                result = error
            yield label or "(no group)", result

    def observations(self, rows: IntArray | slice) -> Observations:
        lines = self.cells.lines[rows]
        values = {role: self.cells.numbers[at][rows] for at, role in enumerate(self.roles)}
        annotated = {role: self._annotated(role, rows, values[role], lines) for role in values}
        units = {role: self._unit(role, annotated[role]) for role in values}
        self._convert(values, units)
        self._take_annotations(values, annotated.get("x", {}))
        if "lower" in values:
            values["lower"] = np.where(np.isnan(values["lower"]), -np.inf, values["lower"])
            values["upper"] = np.where(np.isnan(values["upper"]), np.inf, values["upper"])
        missing = _missing(values)
        notes, kept = list(self.table.notes), None if isinstance(rows, slice) else rows
        if missing.any():
            notes.append(self.table.say_missing(missing, lines, self.roles.values()))
            kept = np.flatnonzero(~missing) if kept is None else kept[~missing]
            values, lines = {role: v[~missing] for role, v in values.items()}, lines[~missing]
        self._check(values, lines)
        build = self._as_table if _variables(values) else self._as_list
        try:
            return build(values, units, kept, notes)
        except OutsideWindow as error:
            raise InputError(f"{self.table.at(lines[error.position])}: {error.unplaced}") from None
        except InputError as error:
            raise InputError(f"{self.table.name}: {error}") from error

    def _as_list(
        self, values: dict[str, FloatArray], units: dict[str, Any], rows: Any, notes: list[str]
    ) -> Observations:
        role = "x" if "x" in self.roles else "lower"
        column = self.roles[role]
        name = column.name or None if role == "x" else None
        # A unit in the brackets of the name already labels the values.
        in_name = units[role] == stated_unit(column, self.table.columns)
        unit = column.unit if in_name else units[role]
        given: dict[str, Any] = {"name": name, "unit": unit, "rows": rows, "notes": notes}
        given |= values | {"truncation": self.truncation}
        if "x" in values:
            return Observations(**given, resolution=self.resolution)
        return Observations.between(**given)

    def _as_table(
        self, values: dict[str, FloatArray], units: dict[str, Any], rows: Any, notes: list[str]
    ) -> Observations:
        roles = _variables(values)
        x, columns = np.column_stack([values[r] for r in roles]), [self.roles[r] for r in roles]
        names = [column.name or column.label for column in columns]
        # A unit that is no part of a name is kept there, since each variable has its own.
        for at, (column, role) in enumerate(zip(columns, roles, strict=True)):
            if units[role] and (column.unit or not stated_unit(column, self.table.columns)):
                names[at] += f" ({units[role]})"
        given: dict[str, Any] = {"rows": rows, "notes": notes, "variables": names}
        return Observations(x, None, self.resolution, values.get("counts"), **given)

    def _annotated(
        self, role: str, rows: IntArray | slice, values: FloatArray, lines: IntArray
    ) -> dict[int, Annotated]:
        """The cells with more than a number, by place among `rows`, if they agree with the rest."""
        cells = self.cells.annotated[list(self.roles).index(role)]
        if cells and not isinstance(rows, slice):
            cells = {at: cells[row] for at, row in enumerate(rows.tolist()) if row in cells}
        if not cells:
            return cells
        plain = [at for at in np.flatnonzero(np.isfinite(values)).tolist() if at not in cells]
        unit = None if plain else Counter(c.unit for c in cells.values()).most_common(1)[0][0]
        stated = [cell.error is not None for cell in cells.values() if not cell.side]
        has_errors = not plain and 2 * sum(stated) > len(stated)
        other = f"{self.table.row_word} {lines[plain[0]]}" if plain else "the rest of the column"
        for at, cell in cells.items():
            if _variables([role]) and (cell.side or cell.error is not None):
                kind = "limits" if cell.side else "errors"
                fault = f"Several variables cannot be fitted with {kind}. Fit one column at a time."
            elif role != "x" and (cell.side or cell.error is not None or role == "counts"):
                fault = f"A cell of --{role} must be a plain number."
            elif "errors" in self.roles and cell.error is not None:
                fault = "It has an error of its own. Leave out --errors."
            elif cell.unit != unit:
                own, others = (f"the unit {u!r}" if u else "no unit" for u in (cell.unit, unit))
                fault = f"It has {own}, and {other} has {others}. Write one unit throughout."
            elif not cell.side and (cell.error is not None) != has_errors:
                fault = f"Either it or {other} lacks a ± error. Write ± 0 for an exact value."
            else:
                continue
            label = self.roles[role].label
            raise InputError(
                f"{self.table.at(lines[at])}: cannot read {cell.text!r} in {label}. {fault}"
            )
        return cells

    def _unit(self, role: str, cells: dict[int, Annotated]) -> str | None:
        typed = next(iter(cells.values())).unit if cells else None
        return typed or stated_unit(self.roles[role], self.table.columns)

    def _convert(self, values: dict[str, FloatArray], units: dict[str, str | None]) -> None:
        """Put errors in the unit of the values, and upper ends in that of the lower ends."""
        for role, base in (("errors", "x"), ("upper", "lower")):
            if role not in values:
                continue
            what, is_error = f"the column {self.roles[role].label}", role == "errors"
            headings = (f"{self.roles[r].name or ''};{units[r] or ''}" for r in (role, base))
            if is_error and may_be_relative(*headings):
                raise InputError(
                    f"{self.table.name}: {what} may be relative to each value. Give the errors in "
                    "the unit of the values. If both are percentages, name both with % alone."
                )
            try:
                values[role] = convert(
                    values[role], units[role], units[base], what, difference=is_error
                )
            except InputError as error:
                raise InputError(f"{self.table.name}: {error}") from error

    def _take_annotations(self, values: dict[str, FloatArray], cells: dict[int, Annotated]) -> None:
        """Add the errors in the cells of x, and put intervals in its place if it has limits."""
        if any(cell.error is not None for cell in cells.values()):
            values["errors"] = np.zeros(values["x"].size)
            values["errors"][list(cells)] = [cell.error or 0 for cell in cells.values()]
        if any(cell.side for cell in cells.values()):
            x = values.pop("x")
            side = np.zeros(x.size)
            side[list(cells)] = [cell.side for cell in cells.values()]
            step = 0 if self.resolution == "auto" else finite_number("resolution", self.resolution)
            if step < 0:
                raise InputError(f"resolution must be a step above 0, or 0 if exact, not {step:g}.")
            if "errors" in values:  # a limit needs none
                values["errors"] = np.where(
                    np.isnan(values["errors"]) & (side != 0), 0, values["errors"]
                )
            half = np.where(side == 0, step / 2, 0)
            values["lower"] = np.where(side < 0, -np.inf, x - half)
            values["upper"] = np.where(side > 0, np.inf, x + half)

    def _check(self, values: dict[str, FloatArray], lines: IntArray) -> None:
        """Name the line of a value that `Observations` could only name by its position."""
        for role, bad, fault in _faults(values):
            if bad.any():
                at = int(np.argmax(bad))
                raise InputError(
                    f"{self.table.at(lines[at])}: {values[role][at]:g} in "
                    f"{(self.roles.get(role) or self.roles['x']).label} {fault}"
                )


def _missing(values: dict[str, FloatArray]) -> np.ndarray:
    missing = np.logical_or.reduce([np.isnan(column) for column in values.values()])
    if "lower" in values:
        missing |= np.isneginf(values["lower"]) & np.isposinf(values["upper"])
    return missing


def _faults(values: dict[str, FloatArray]) -> Iterator[tuple[str, np.ndarray, str]]:
    mend = "Correct it, or write NA for a missing value."
    for role in ("x", *_variables(values), "errors", "counts"):
        if role in values:
            yield role, np.isinf(values[role]), f"is not a finite number. {mend}"
        if role in values and role in ("errors", "counts"):
            yield role, values[role] < 0, f"is negative, which {role} cannot be. {mend}"
    if "counts" in values:
        yield "counts", values["counts"] % 1 != 0, f"is not a whole count. {WEIGHTS_ARE_NOT_COUNTS}"
    if "lower" in values:
        above = (values["lower"] > values["upper"]) | np.isposinf(values["lower"])
        yield "lower", above, "lies above the upper end. Check the order of --lower and --upper."
        yield "upper", np.isneginf(values["upper"]), f"cannot be an upper end. {mend}"
