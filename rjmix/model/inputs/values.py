"""The measured values, and the columns beside them brought to the same unit and order of rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.model.inputs.arrays import as_column, as_floats, is_pandas, per_row
from rjmix.model.inputs.columns import one_column
from rjmix.model.inputs.quantities import in_unit, unit_of
from rjmix.model.inputs.units import is_percentage, same_unit
from rjmix.model.inputs.variables import are_automatic

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Values:
    """Numbers `x` in `unit`, with the pandas index, the unit and the label that they came with."""

    x: FloatArray
    unit: str | None
    index: pd.Index | None
    original_unit: str | None
    label: Any = None

    @classmethod
    def read(cls, name: str, values: Any, unit: Any, *, open_end: float | None = None) -> Values:
        """`values` converted to `unit`, or in their own unit if that is None."""
        values, label = one_column(name, values)
        if label is None:
            label = getattr(values, "name", None)
        elif are_automatic([label]):
            label = None
        name = name if label in (None, "") else f"{name} (column {label})"
        original = unit_of(values)
        unit = ("" if unit is None else str(unit)) or original
        numbers = in_unit(name, values, unit, difference=False, open_end=open_end)
        x = as_column(name, numbers, open_end=open_end)
        has_index = is_pandas(values) and len(values.index) == x.size
        index = values.index.copy(deep=True) if has_index else None
        return cls(x, unit, index, original, None if label == "" else label)

    def errors(self, errors: Any) -> FloatArray | None:
        """A standard error for each value, if any are given."""
        if errors is None:
            return None
        return per_row("errors", self.beside("errors", errors, difference=True), self.x.size)

    def beside(self, name: str, column: Any, *, difference: bool) -> Any:
        """Errors or a step (a `difference`), or else ends, in the unit and order of the values."""
        column, open_end = matched(name, column, self.index), None if difference else np.inf
        if difference and self.unit is None and is_percentage(unit_of(column)):
            raise InputError(
                f"Cannot use {name} in '%' beside values without a unit: a percentage may be "
                f"relative to each value. Give {name} as bare numbers on the scale of the values."
            )
        numbers = in_unit(name, column, self.unit, difference=difference, open_end=open_end)
        if unit_of(column) is None and not same_unit(self.original_unit, self.unit):
            bare = as_floats(name, numbers, open_end)
            if np.any(np.isfinite(bare) & ((bare != 0) | (not difference))):
                raise InputError(
                    f"The values are converted from '{self.original_unit}' to '{self.unit}', and "
                    f"{name} could be in either. Give {name} a unit too."
                )
        return numbers


def matched(name: str, column: Any, index: pd.Index | None) -> Any:
    """`column` in the order of the values' `index` if both have one, else as it stands."""
    column = one_column(name, column)[0]
    if index is None or not is_pandas(column):
        return column
    labels, names = column.index, set(index.names) - {None}
    if len(names) == index.nlevels == labels.nlevels > 1 and set(labels.names) == names:
        labels = labels.reorder_levels(index.names)
    if labels.equals(index):
        return column
    if not (index.is_unique and labels.is_unique):
        raise _unmatched(name, "the two indexes differ and some labels repeat")
    if labels.nlevels != index.nlevels:
        raise _unmatched(name, "the two indexes have different numbers of levels")
    if index.nlevels > 1 or (labels.dtype == index.dtype and labels.dtype.kind in "iufMm"):
        positions = labels.get_indexer(index)
    else:  # as objects, so that a number never matches an interval, nor text a date
        positions = labels.astype(object).get_indexer(index.astype(object))
    if (absent := positions < 0).any():
        first = index[absent][:1].tolist()[0]
        found = f"{int(absent.sum()):,} of the values' labels, such as {first!r:.60}"
        raise _unmatched(name, f"the index of {name} lacks {found}")
    return column.iloc[positions]


def _unmatched(name: str, cause: str) -> InputError:
    return InputError(
        f"Cannot match {name} to the values by index: {cause}. Take both from one data frame, "
        f"or give {name}.to_numpy() to match by position."
    )
