"""The scale of the mixture: that of the values, or of their natural logarithms."""

from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.findings import on_data
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data, Vectors
from rjmix.model.data.sample import Sample

LARGE_RELATIVE_ERROR = 0.3


class Scale:
    """The values as they are."""

    name = "linear"  # as matplotlib has it
    in_words = ""  # after a noun
    of_what = ""  # after "density"
    figures = ("mean", "sd")  # those that best give a group's place and width

    def modelled(self, data: Data) -> Data:
        """The data on this scale, row for row."""
        return data

    def in_user_units(self, places: Any) -> Any:
        return places

    def representable(self, places: FloatArray) -> FloatArray:
        """Those places that floats can hold in the user's units."""
        return places

    def geometric(self, **figures: FloatArray) -> dict[str, FloatArray]:
        """Figures of the logarithms as `geometric_mean` and the like; on this scale, none."""
        return {}

    def possible(self, data: Data) -> np.ndarray:
        """Which rows have a place on this scale."""
        return np.ones(len(data.x), dtype=bool)

    def log_jacobian(self, data: Data) -> FloatArray:
        """What turns each row's log-likelihood on this scale into that in its own unit."""
        return np.zeros(len(data.x))

    def check(self, sample: Sample) -> None:
        """Refuse a row that has no place on this scale, unless it was observed 0 times."""

    def doubt(self, data: Data) -> Finding | None:
        """A warning if this scale takes the data only roughly."""
        return None


class LogScale(Scale):
    name, in_words, of_what = "log", " on a log scale", " of ln value"
    figures = ("median", "geometric_sd")

    def modelled(self, data: Data) -> Data:
        return data.in_logs()

    def in_user_units(self, places: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(places)

    def representable(self, places: FloatArray) -> FloatArray:
        return places[np.abs(places) < 700]

    def geometric(self, **figures: FloatArray) -> dict[str, FloatArray]:
        return {f"geometric_{name}": self.in_user_units(each) for name, each in figures.items()}

    def possible(self, data: Data) -> np.ndarray:
        return data.has_logarithm

    def log_jacobian(self, data: Data) -> FloatArray:
        return data.log_jacobian

    def check(self, sample: Sample) -> None:
        data = sample.data
        if not (bad := ~data.has_logarithm & (data.times > 0)).any():
            return
        at = int(np.argmax(bad))
        lead = f"A log scale needs values above 0, but {int(bad.sum()):,} of {len(bad):,} rows"
        if data.variables:
            cell = on_data.cell_in_words(**sample.cell(at, int(np.nanargmin(data.x[at]))))
            raise InputError(
                f"{lead} have one that is zero or negative: the first is {cell}. "
                "Fit without --log, or take the logarithms of some columns yourself."
            )
        raise InputError(
            f"{lead} are zero or negative: the first is "
            f"{sample.value_in_words(at)}, in {on_data.row_in_words(sample.row_label(at))}. If "
            "they mean that nothing was detected, give them as upper limits: <0.5 in the file, or "
            "--lower and --upper. If they stand for missing data, leave them out. Otherwise fit "
            "without --log."
        )

    def doubt(self, data: Data) -> Finding | None:
        if data.errors is None:
            return None
        sds = data.error_sds if isinstance(data, Vectors) else data.errors
        cells = sds > LARGE_RELATIVE_ERROR * data.x, ~np.isnan(data.x)
        large, total = (int(np.sum(data.times @ each)) for each in cells)
        return on_data.large_errors(large, total, LARGE_RELATIVE_ERROR) if large else None


PLAIN, LOG = Scale(), LogScale()
