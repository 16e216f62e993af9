"""The measured values, and the columns beside them brought to the same unit and order of rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.model.inputs.arrays import as_column, as_floats, is_pandas, per_row
from rjmix.model.inputs.columns import one_column
from rjmix.model.inputs.quantities import in_unit, unit_of
from rjmix.model.inputs.truncation import Window, as_window, window_ends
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
        return per_row("errors", self._difference("errors", errors), self.x.size)

    def upper_ends(self, upper: Any) -> FloatArray:
        """The upper ends of the intervals of which these values are the lower."""
        ends = self._in_unit("upper", self.matched("upper", upper), False, open_end=np.inf)
        return as_column("upper", ends, open_end=np.inf)

    def step(self, resolution: Any) -> Any:
        """The step to which the values were rounded, as a bare number, or a word."""
        if isinstance(resolution, str):
            return resolution
        step = self._difference("resolution", resolution)
        return step[()] if isinstance(step, np.ndarray) else step

    def window(self, truncation: Any) -> Window | None:
        """The window of a truncated sample, as bare numbers."""
        if truncation is None:
            return None
        ends = window_ends(truncation)
        if unit_of(ends) is None:
            as_window(ends)  # names a bad end before it is taken for a number
        return as_window(self._in_unit("truncation", ends, False, open_end=np.inf))

    def matched(self, name: str, column: Any) -> Any:
        """`column` in the order of the values: by index if both have one, else as it stands."""
        column = one_column(name, column)[0]
        if self.index is None or not is_pandas(column):
            return column
        labels = _with_levels_like(column.index, self.index)
        if labels.equals(self.index):
            return column
        if not (self.index.is_unique and labels.is_unique):
            raise _unmatched(name, "the two indexes differ and some labels repeat")
        if labels.nlevels != self.index.nlevels:
            raise _unmatched(name, "the two indexes have different numbers of levels")
        # As objects, so that a number never matches an interval, nor text a date.
        if labels.dtype == self.index.dtype and labels.dtype.kind in "iufMm":
            positions = labels.get_indexer(self.index)
        else:
            positions = _as_objects(labels).get_indexer(_as_objects(self.index))
        if (absent := positions < 0).any():
            first = self.index[absent][:1].tolist()[0]
            found = f"{int(absent.sum()):,} of the values' labels, such as {first!r:.60}"
            raise _unmatched(name, f"the index of {name} lacks {found}")
        return column.iloc[positions]

    def _difference(self, name: str, column: Any) -> Any:
        """Errors, or a step of rounding, in the unit and the order of the values."""
        column = self.matched(name, column)
        if self.unit is None and is_percentage(unit_of(column)):
            raise InputError(
                f"Cannot use {name} in '%' beside values without a unit: a percentage may be "
                f"relative to each value. Give {name} as bare numbers on the scale of the values."
            )
        return self._in_unit(name, column, True)

    def _in_unit(
        self, name: str, column: Any, difference: bool, open_end: float | None = None
    ) -> Any:
        numbers = in_unit(name, column, self.unit, difference=difference, open_end=open_end)
        if unit_of(column) is None and not same_unit(self.original_unit, self.unit):
            bare = as_floats(name, numbers, open_end)
            if np.any(np.isfinite(bare) & ((bare != 0) | (not difference))):
                raise InputError(
                    f"The values are converted from '{self.original_unit}' to '{self.unit}', and "
                    f"{name} could be in either. Give {name} a unit too."
                )
        return numbers


def _with_levels_like(index: pd.Index, model: pd.Index) -> pd.Index:
    """`index` with its levels in the order of `model`, if the two name the same levels."""
    names = set(model.names) - {None}
    alike = len(names) == model.nlevels == index.nlevels > 1 and set(index.names) == names
    return index.reorder_levels(model.names) if alike else index


def _as_objects(index: pd.Index) -> pd.Index:
    return index if index.nlevels > 1 else index.astype(object)


def _unmatched(name: str, cause: str) -> InputError:
    return InputError(
        f"Cannot match {name} to the values by index: {cause}. Take both from one data frame, "
        f"or give {name}.to_numpy() to match by position."
    )
