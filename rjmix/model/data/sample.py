"""Data with their labels, and with what was noticed on their way in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rjmix.base import InputError, IntArray
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data, Intervals

if TYPE_CHECKING:
    import pandas as pd


class RowError(InputError):
    """It holds the `position` of the row at fault. A reader puts its line before `unplaced`."""

    def __init__(self, message: str, position: int = 0, unplaced: str = "") -> None:
        super().__init__(message)
        self.position, self.unplaced = position, unplaced


@dataclass(frozen=True, eq=False)
class Sample:
    """`rows` numbers the rows, unless their positions do. `index` holds any other labels.

    `remarks` came with the data, from a user or a reader. `assumptions` are on errors and
    rounding, and go when those do.
    """

    data: Data
    name: str | None = None
    unit: str | None = None
    rows: IntArray | None = None
    index: pd.Index | None = None
    remarks: tuple[Finding, ...] = ()
    assumptions: tuple[Finding, ...] = ()

    def __post_init__(self) -> None:
        if self.rows is not None:
            self.rows.flags.writeable = False

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.remarks + self.assumptions

    def with_data(self, data: Data, *assumptions: Finding | None) -> Sample:
        return replace(self, data=data, assumptions=(*self.assumptions, *filter(None, assumptions)))

    def with_index(self, index: pd.Index) -> Sample:
        """Keep the labels of the rows, so that results line up with the data frame."""
        labels = np.asarray(index if index.nlevels == 1 else ())
        whole = labels.dtype.kind in "iu"
        if not (whole and labels.min(initial=0) >= 0 and labels.max(initial=0) < 2**63):
            return replace(self, index=index)
        if np.array_equal(labels, np.arange(labels.size)):
            return self
        return replace(self, rows=labels.astype(np.int64))

    def row_index(self) -> pd.Index:
        """The input's pandas index, or else the position of each row in it, counted from 0."""
        import pandas as pd

        if self.index is not None:
            return self.index.copy()
        if self.rows is None:
            return pd.RangeIndex(len(self.data.x), name="row")
        return pd.Index(self.rows, name="row")

    def row_label(self, at: int) -> int | str:
        """The number of the row at this position, or its label as text."""
        if self.index is not None:
            return str(self.index[at : at + 1].tolist()[0])
        return int(at if self.rows is None else self.rows[at])

    def cell(self, at: int, variable: int = 0) -> dict[str, Any]:
        """The figures by which a finding names one value."""
        name = self.data.variables[variable] if self.data.variables else None
        value = float(np.atleast_1d(self.data.x[at])[variable])
        return {"value": value, "variable": name, "row": self.row_label(at)}

    def value_in_words(self, at: int) -> str:
        """The value of one variable at this position, or its interval if it was given one."""
        lower, upper = (end[at] for end in self.data.ends)
        if isinstance(self.data, Intervals) and lower < upper:
            return f"the interval {lower:.10g} to {upper:.10g}"
        return f"the value {self.data.x[at]:.10g}"
