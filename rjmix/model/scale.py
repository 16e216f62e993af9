"""The scale of the mixture: that of the values, or of their natural logarithms."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.findings import on_data
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data, Vectors
from rjmix.model.data.sample import Sample

LARGE_RELATIVE_ERROR = 0.3


@dataclass(frozen=True)
class Scale:
    log: bool
    name: str  # as matplotlib has it
    figures: tuple[str, str]  # those that best give a group's place and width
    in_words: str = ""  # after a noun
    of_what: str = ""  # after "density"

    def modelled(self, data: Data) -> Data:
        """The data on this scale, row for row."""
        return data.in_logs() if self.log else data

    @np.errstate(over="ignore")
    def in_user_units(self, places: Any) -> Any:
        return np.exp(places) if self.log else places

    def representable(self, places: FloatArray) -> FloatArray:
        """Those places that floats can hold in the user's units."""
        return places[np.abs(places) < 700] if self.log else places

    def geometric(self, **figures: FloatArray) -> dict[str, FloatArray]:
        """Figures of the logarithms as `geometric_mean` and the like; on a plain scale, none."""
        if not self.log:
            return {}
        return {f"geometric_{name}": self.in_user_units(each) for name, each in figures.items()}

    def possible(self, data: Data) -> np.ndarray:
        """Which rows have a place on this scale."""
        return data.has_logarithm if self.log else np.ones(len(data.x), dtype=bool)

    def log_jacobian(self, data: Data) -> FloatArray:
        """What turns each row's log-likelihood on this scale into that in its own unit."""
        return data.log_jacobian if self.log else np.zeros(len(data.x))

    def check(self, sample: Sample) -> None:
        """Refuse a row that has no place on this scale, unless it was observed 0 times."""
        if not (bad := ~self.possible(sample.data) & (sample.data.times > 0)).any():
            return
        at = int(np.argmax(bad))
        lead = f"A log scale needs values above 0, but {int(bad.sum()):,} of {len(bad):,} rows"
        if sample.data.variables:
            cell = on_data.cell_in_words(**sample.cell(at, int(np.nanargmin(sample.data.x[at]))))
            raise InputError(
                f"{lead} have one that is zero or negative: the first is {cell}. "
                "Fit without --log, or take the logarithms of some columns yourself."
            )
        raise InputError(
            f"{lead} are zero or negative: the first is {sample.value_in_words(at)}, in "
            f"{on_data.row_in_words(sample.row_label(at))}. If they mean that nothing was "
            "detected, give them as upper limits: <0.5 in the file, or --lower and --upper. If "
            "they stand for missing data, leave them out. Otherwise fit without --log."
        )

    def doubt(self, data: Data) -> Finding | None:
        """A warning if this scale takes the data only roughly."""
        if not self.log or data.errors is None:
            return None
        sds = data.error_sds if isinstance(data, Vectors) else data.errors
        cells = sds > LARGE_RELATIVE_ERROR * data.x, ~np.isnan(data.x)
        large, total = (int(np.sum(data.times @ each)) for each in cells)
        return on_data.large_errors(large, total, LARGE_RELATIVE_ERROR) if large else None


PLAIN = Scale(False, "linear", ("mean", "sd"))
LOG = Scale(True, "log", ("median", "geometric_sd"), " on a log scale", " of ln value")
