"""The cells of a file's chosen columns as `Observations`, with each fault named by its line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray
from rjmix.model.data.observations import Observations
from rjmix.model.data.sample import RowError
from rjmix.model.inputs.arrays import WEIGHTS_ARE_NOT_COUNTS, as_step, is_automatic
from rjmix.model.inputs.units import convert
from rjmix.readers.cells.annotated import Annotated
from rjmix.readers.table.columns import note_lookalikes
from rjmix.readers.table.file_table import Cells, Column, FileTable
from rjmix.readers.table.units import may_be_relative, stated_unit

Resolution = float | Sequence[float] | Literal["auto"]
Groups = Iterator[tuple[str, Observations | InputError]]
Use = tuple[str, Column]  # a column, and the argument of `Observations` that it fills


class Stated(NamedTuple):
    """The arguments of `Observations` that no column fills."""

    resolution: Resolution = "auto"
    truncation: Any = None
    missing: Literal["drop", "keep"] = "drop"


@dataclass
class _Part:
    """Some rows of a chosen column. `annotated` has its cells with more than a number, by place."""

    role: str
    column: Column
    values: FloatArray
    unit: str | None
    annotated: dict[int, Annotated]

    def stated(self, field: Literal["error", "side"]) -> FloatArray:
        """This of each annotated cell, and 0 where a cell has none."""
        found = np.zeros(self.values.size)
        found[list(self.annotated)] = [getattr(c, field) or 0 for c in self.annotated.values()]
        return found


@dataclass(frozen=True)
class ChosenColumns:
    """The chosen columns of a file, the variables first. `data` omits any totals."""

    table: FileTable
    uses: list[Use]
    cells: Cells
    data: range
    stated: Stated
    pairs: list[tuple[int, int]]  # the two variables of each column of correlations

    def whole(self) -> Observations:
        empty = np.array(self.table.empty_lines, dtype=int)
        last = self.cells.lines[self.data.stop - 1]
        return self._observations(np.arange(self.data.start, self.data.stop), empty[empty < last])

    def groups(self) -> Groups:
        members = self.cells.by_text()
        note_lookalikes(self.table, members)
        faults = {
            self.cells.texts[row]: why for row, why in sorted(self.cells.faults.items())[::-1]
        }
        for label, rows in members.items():
            rows = rows[(self.data.start <= rows) & (rows < self.data.stop)]
            if not rows.size:
                continue
            result: Observations | InputError
            try:
                if not label:
                    first = self.table.at(self.cells.lines[rows[0]])
                    raise InputError(f"{first}: the group is empty here ({rows.size:,} in all).")
                if label in faults:
                    raise InputError(faults[label])
                result = self._observations(rows, empty_lines=rows[:0])
            except InputError as error:
                result = error
            yield label or "(no group)", result

    def _observations(self, rows: IntArray, empty_lines: IntArray) -> Observations:
        lines = self.cells.lines[rows]
        parts = [self._part(index, rows) for index in range(len(self.uses))]
        for role, base in (("errors", "x"), ("upper", "lower")):
            for pair in zip(_of(role, parts), _of(base, parts), strict=False):
                self._convert(*pair)
        values = {part.role: part.values for part in parts}
        variables, gaps = _of("x", parts), np.zeros((len(rows), 1), bool)
        if len(variables) == 1:
            self._take_annotations(values, variables[0])
        if len(variables) > 1:
            values = self._as_table(parts)
            gaps = np.isnan(values["x"])
            missing = gaps.all(axis=1) if self.stated.missing == "keep" else gaps.any(axis=1)
            missing |= np.isnan(values.get("counts", 0.0))
        else:
            missing = np.zeros(len(rows), bool)
            if "lower" in values:
                values["lower"] = np.where(np.isnan(values["lower"]), -np.inf, values["lower"])
                values["upper"] = np.where(np.isnan(values["upper"]), np.inf, values["upper"])
                missing = np.isneginf(values["lower"]) & np.isposinf(values["upper"])
            missing |= np.isnan(list(values.values())).any(axis=0)
        for part in parts:  # by line, which `Observations` does not know
            for bad, fault in _faults(part.role, part.values, values):
                for at in np.flatnonzero(bad & ~missing)[:1]:
                    cell = f"{part.values[at]:g} in {part.column.label}"
                    raise InputError(f"{self.table.at(lines[at])}: {cell} {fault}")
        notes, dropped = list(self.table.notes), np.concatenate([lines[missing], empty_lines])
        if dropped.size:
            total = lines.size + empty_lines.size
            blamed = parts if len(variables) < 2 else variables + _of("counts", parts)
            partly = self.stated.missing == "drop" and bool((gaps.any(1) & ~gaps.all(1)).any())
            notes.append(
                self.table.missing_rows(dropped, total, (p.column for p in blamed), partly)
            )
            values = {role: each[~missing] for role, each in values.items()}
            rows, lines = rows[~missing], lines[~missing]
        given: dict[str, Any] = {"notes": notes, "truncation": self.stated.truncation}
        given |= values | self._labels(variables or _of("lower", parts))
        if dropped.size or self.cells.texts or self.data.start:
            given["rows"] = rows + np.searchsorted(self.table.empty_lines, lines)
        try:
            if "x" in values:
                return Observations(
                    **given, resolution=self.stated.resolution, missing=self.stated.missing
                )
            return Observations.between(**given)
        except RowError as error:
            raise InputError(f"{self.table.at(lines[error.position])}: {error.unplaced}") from None
        except InputError as error:
            raise InputError(f"{self.table.name}: {error}") from error

    def _as_table(self, parts: list[_Part]) -> dict[str, FloatArray]:
        """The arguments of several variables. An empty column is refused by its name."""
        variables = _of("x", parts)
        for part in variables:
            if np.isnan(part.values).all():
                raise InputError(f"{self.table.name}: {part.column.label} is empty. Leave it out.")
        values = {part.role: part.values for part in _of("counts", parts)}
        values["x"] = np.column_stack([part.values for part in variables])
        errors = [part.values for part in _of("errors", parts)]
        sds = np.column_stack(errors or [part.stated("error") for part in variables])
        if errors or sds.any():
            values["errors"] = self._with_correlations(sds, _of("correlations", parts))
        return values

    def _with_correlations(self, sds: FloatArray, correlations: list[_Part]) -> FloatArray:
        """The covariances, if there are correlations. One beside an exact cell may be missing."""
        if not correlations:
            return sds
        products = sds[:, None] * sds[..., None]
        covariances = np.where(np.eye(sds.shape[1]), products, 0.0)
        for (i, j), part in zip(self.pairs, correlations, strict=True):
            own = np.where(products[:, i, j] > 0, products[:, i, j] * part.values, 0.0)
            covariances[:, i, j] = covariances[:, j, i] = own
        return covariances

    def _labels(self, parts: list[_Part]) -> dict[str, Any]:
        """The name and unit of one variable, or the names of several, each with its unit."""
        if len(parts) == 1:
            column, unit = parts[0].column, parts[0].unit
            name = column.name if parts[0].role == "x" else None
            # A unit in the brackets of the name already labels the values.
            in_name = unit == self._unit(column)
            return {"name": name or None, "unit": column.unit if in_name else unit}
        headings, names = [part.column.name or part.column.label for part in parts], []
        for heading, part in zip(headings, parts, strict=True):
            name = f"{heading}_{part.column.index + 1}" if headings.count(heading) > 1 else heading
            if part.unit and (part.column.unit or not self._unit(part.column)):
                name += f" ({part.unit})"
            names.append(name)
        return {"variables": names}

    def _unit(self, column: Column) -> str | None:
        return stated_unit(column, self.table.columns)

    def _part(self, index: int, rows: IntArray) -> _Part:
        """These rows of a chosen column, if its errors, limits and units agree with each other."""
        role, column = self.uses[index]
        values, cells = self.cells.numbers[index][rows], self.cells.annotated[index]
        if cells:
            cells = {at: cells[row] for at, row in enumerate(rows.tolist()) if row in cells}
        if not cells:
            return _Part(role, column, values, self._unit(column), {})
        lines, roles = self.cells.lines[rows], [role for role, _ in self.uses]
        plain = [at for at in np.flatnonzero(np.isfinite(values)).tolist() if at not in cells]
        unit = None if plain else Counter(c.unit for c in cells.values()).most_common(1)[0][0]
        stated = [cell.error is not None for cell in cells.values() if not cell.side]
        has_errors = not plain and 2 * sum(stated) > len(stated)
        other = f"{self.table.row_word} {lines[plain[0]]}" if plain else "the rest of the column"
        for at, cell in cells.items():
            if role == "x" and roles.count("x") > 1 and cell.side:
                fault = "Several variables cannot be fitted with limits. Fit one column at a time."
            elif role != "x" and (cell.side or cell.error is not None or role == "counts"):
                fault = f"A cell of --{role} must be a plain number."
            elif "errors" in roles and cell.error is not None:
                fault = "It has an error of its own. Leave out --errors."
            elif cell.unit != unit:
                own, others = (f"the unit {u!r}" if u else "no unit" for u in (cell.unit, unit))
                fault = f"It has {own}, and {other} has {others}. Write one unit throughout."
            elif not cell.side and (cell.error is not None) != has_errors:
                fault = f"Either it or {other} lacks a ± error. Write ± 0 for an exact value."
            else:
                continue
            where = self.table.at(lines[at])
            raise InputError(f"{where}: cannot read {cell.text!r} in {column.label}. {fault}")
        return _Part(role, column, values, unit or self._unit(column), cells)

    def _convert(self, part: _Part, base: _Part) -> None:
        """Put errors in the unit of the values, or upper ends in that of the lower ends."""
        what, is_error = f"the column {part.column.label}", part.role == "errors"
        headings = (f"{each.column.name or ''};{each.unit or ''}" for each in (part, base))
        if is_error and may_be_relative(*headings):
            raise InputError(
                f"{self.table.name}: {what} may be relative to each value. Give the errors in "
                "the unit of the values. If both are percentages, name both with % alone."
            )
        try:
            part.values = convert(part.values, part.unit, base.unit, what, difference=is_error)
        except InputError as error:
            raise InputError(f"{self.table.name}: {error}") from error

    def _take_annotations(self, values: dict[str, FloatArray], x: _Part) -> None:
        """Add the errors in the cells of x, and put intervals in its place if it has limits."""
        if any(cell.error is not None for cell in x.annotated.values()):
            values["errors"] = x.stated("error")
        if not (side := x.stated("side")).any():
            return
        del values["x"]
        step = 0 if is_automatic(self.stated.resolution) else as_step(self.stated.resolution)
        half = np.where(side == 0, step / 2, 0)
        values["lower"] = np.where(side < 0, -np.inf, x.values - half)
        values["upper"] = np.where(side > 0, np.inf, x.values + half)
        if (errors := values.get("errors")) is not None:  # a limit needs none
            values["errors"] = np.where(np.isnan(errors) & (side != 0), 0, errors)


def _of(role: str, parts: list[_Part]) -> list[_Part]:
    return [part for part in parts if part.role == role]


def _faults(
    role: str, own: FloatArray, values: dict[str, FloatArray]
) -> Iterator[tuple[np.ndarray, str]]:
    """Which of a column's `own` values cannot be, and why."""
    mend = "Correct it, or write NA for a missing value."
    if role == "lower":
        above = (own > values["upper"]) | np.isposinf(own)
        yield above, "lies above the upper end. Check the order of --lower and --upper."
    elif role == "upper":
        yield np.isneginf(own), f"cannot be an upper end. {mend}"
    else:
        yield np.isinf(own), f"is not a finite number. {mend}"
    if role in ("errors", "counts"):
        yield own < 0, f"is negative, which {role} cannot be. {mend}"
    if role == "correlations":
        yield np.abs(own) > 1, "is no correlation, which lies from -1 to 1."
    if role == "counts":
        yield own != np.floor(own), f"is not a whole count. {WEIGHTS_ARE_NOT_COUNTS}"
