"""The five kinds of data. They check nothing: `Observations` does that on the way in."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.features import Feature
from rjmix.model.inputs.truncation import Window, is_outside


class Data:
    """Rows of numbers, and how often each was observed. The arrays are read-only.

    What a kind has no field for reads as below, so most code need not ask which kind it has.
    """

    x: FloatArray
    frequencies: IntArray | None = None
    errors: FloatArray | None = None  # a normal standard error for each value
    lower: FloatArray | None = None  # the ends of each row's interval
    upper: FloatArray | None = None
    window: Window | None = None
    resolution: float = 0.0  # the step of rounding, if all values share one
    assumed: bool = False  # whether the rounding was inferred from repeats, and not stated
    variables: tuple[str, ...] = ()
    steps: tuple[float, ...] = ()  # of rounding, for each variable

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                view = vars(self)[name] = value.view()
                view.flags.writeable = False

    def changed(self, **fields: Any) -> Self:
        return replace(self, **fields)  # type: ignore[type-var]

    def take(self, rows: IntArray) -> Self:
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return self.changed(**{name: values[rows] for name, values in arrays.items()})

    @property
    def n(self) -> int:
        return len(self.x) if self.frequencies is None else int(self.frequencies.sum())

    @property
    def times(self) -> FloatArray:
        """How many times each row was observed, as floats, also where there are no frequencies."""
        return np.ones(len(self.x)) if self.frequencies is None else self.frequencies.astype(float)

    @property
    def ends(self) -> tuple[FloatArray, FloatArray]:
        """The lower and the upper end of each row, which for a point are both its value."""
        if self.lower is None or self.upper is None:
            return self.x, self.x
        return self.lower, self.upper

    @property
    def range(self) -> tuple[float, float]:
        """The least and the greatest value: the range R of the prior."""
        values = self.x if self.frequencies is None else self.x[self.frequencies > 0]
        return float(values.min()), float(values.max())

    @property
    def rounding_widths(self) -> FloatArray:
        """For each variable, the usual width of a row's interval. Logarithms vary it."""
        lower, upper = (end[:: len(self.x) // 64 + 1] for end in self.ends)
        return np.median(upper - lower, axis=0) if len(lower) else np.zeros(lower.shape[1:])

    @property
    def is_blurred(self) -> bool:
        """Whether these are rows of a table with gaps or errors: each then has its own law."""
        return False

    @property
    def cost(self) -> int:
        """The work of a row's density, in that of an exact row."""
        return 1 + len(self.variables) if self.is_blurred else 1

    @property
    def exact(self) -> bool:
        """Whether each row gives its true value."""
        return self.errors is None and self.lower is None

    @property
    def features(self) -> set[Feature]:
        """What a family must support to take these data."""
        present = {
            Feature.ERRORS: self.errors is not None and self.errors.any(),
            Feature.ROUNDING: (self.resolution or any(self.steps)) and not self.assumed,
            Feature.TRUNCATION: self.window is not None,
        }
        return {feature for feature, holds in present.items() if holds}

    @property
    def description(self) -> str | None:
        """How the values are known, if not as points."""
        return None

    def columns(self, name: str) -> dict[str, FloatArray]:
        """The values as columns of a table."""
        return {name: self.x}

    def tally(self, rows: np.ndarray | slice = slice(None)) -> tuple[FloatArray, FloatArray]:
        """The distinct values of these rows, and how often each was observed."""
        if self.frequencies is None:
            values, repeats = np.unique(self.x[rows], return_counts=True)
            return values, repeats.astype(np.float64)
        values, which = np.unique(self.x[rows], return_inverse=True)
        totals = np.bincount(which, weights=self.frequencies[rows]).astype(np.float64)
        return values[totals > 0], totals[totals > 0]

    def distinct_rows(self) -> tuple[IntArray, IntArray | slice]:
        """One row for each distinct interval, and what spreads their results back over all rows.

        Intervals are slow to evaluate and, being rounded values as a rule, repeat.
        """
        if self.lower is None or self.errors is not None or self.x.ndim > 1:
            return np.arange(len(self.x)), slice(None)
        import pandas as pd

        codes, distinct = pd.factorize(np.column_stack(self.ends).view(complex).ravel())
        rows = np.empty(len(distinct), dtype=np.intp)
        rows[codes] = np.arange(len(self.x))
        return rows, codes

    def as_points(self) -> "Data":
        """The same values without their rounding."""
        return Points(self.x, self.frequencies, self.errors, self.window)

    def cut_to(self, window: Window) -> Self:
        """With each interval that meets the window cut to it."""
        if self.lower is None:
            return self.changed(window=window)
        outside = is_outside(window, *self.ends)
        lower, upper = (np.where(outside, end, np.clip(end, *window)) for end in self.ends)
        return self.changed(lower=lower, upper=upper, window=window).centered()

    @property
    def log_widths(self) -> FloatArray:
        """What parts a finite interval's log probability from its log mean density; else 0."""
        widths = self.ends[1] - self.ends[0]
        return np.log(np.where((widths > 0) & (widths < np.inf), widths, 1.0))

    @property
    def has_logarithm(self) -> np.ndarray:
        return self.x > 0

    @property
    def log_jacobian(self) -> FloatArray:
        """What turns a row's log-likelihood in logarithms into that in its own unit.

        An interval has one probability on every scale, and so gets 0.
        """
        return -np.log(np.where((self.x > 0) & (self.lower == self.upper), self.x, 1.0))

    def in_logs(self) -> Self:
        """Row for row; one without a logarithm gets a placeholder.

        The ends of intervals map exactly, and one at or below 0 becomes an open end. An error e on
        a value x becomes an error e / x, which is right to first order.
        """
        usable = self.has_logarithm
        changes: dict[str, Any] = {}
        with np.errstate(divide="ignore"):
            if self.lower is not None:
                ends = (np.where(usable, np.maximum(end, 0), 1.0) for end in self.ends)
                changes["lower"], changes["upper"] = map(np.log, ends)
            if self.window is not None:
                window = tuple(np.log(np.maximum(self.window, 0)).tolist())
                changes["window"] = None if window == (-np.inf, np.inf) else window
        if self.resolution:
            changes["resolution"] = 0.0  # on the new scale the steps differ
        x = np.log(np.where(usable & (self.x > 0), self.x, 1.0))
        logs = self.changed(x=x, **changes).centered()
        return logs if self.errors is None else logs.changed(errors=self.errors / np.exp(logs.x))

    def centered(self) -> Self:
        """With `x` brought in line with ends that have moved, if it follows from them."""
        return self


@dataclass(frozen=True, eq=False)
class Points(Data):
    """Values that are exact, or that have normal errors."""

    x: FloatArray
    frequencies: IntArray | None = None
    errors: FloatArray | None = None
    window: Window | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Rounded(Points):
    """Each value stands for an interval around it, which holds the true value plus its error."""

    lower: FloatArray
    upper: FloatArray
    resolution: float = 0.0
    assumed: bool = False

    @property
    def description(self) -> str:
        if self.resolution:
            return f"rounded to a step of {self.resolution:g}"
        return "with repeats taken as rounded"


@dataclass(frozen=True, eq=False, kw_only=True)
class Intervals(Points):
    """Bins, limits and points, given by their ends. `x` holds their `middles`."""

    lower: FloatArray
    upper: FloatArray

    description = "with intervals or limits"

    @property
    def range(self) -> tuple[float, float]:
        ends = np.concatenate([end[self.times > 0] for end in self.ends])
        return float(ends[np.isfinite(ends)].min()), float(ends[np.isfinite(ends)].max())

    @property
    def features(self) -> set[Feature]:
        wide = (self.lower < self.upper).any()
        return super().features | ({Feature.INTERVALS} if wide else set())

    def columns(self, name: str) -> dict[str, FloatArray]:
        return {"lower": self.lower, "upper": self.upper}

    @property
    def has_logarithm(self) -> np.ndarray:
        return (self.upper > 0) & ((self.lower > 0) | np.isfinite(self.upper))

    def centered(self) -> Self:
        return self.changed(x=middles(self.lower, self.upper))


@dataclass(frozen=True, eq=False)
class Counts(Data):
    """Whole numbers. Each is also the interval of width 1 around it, so that bins can take it."""

    x: FloatArray
    frequencies: IntArray | None = None

    resolution, exact, description = 1.0, True, "as counts"
    lower = property(lambda self: self.x - 0.5)
    upper = property(lambda self: self.x + 0.5)


@dataclass(frozen=True, eq=False)
class Vectors(Data):
    """Rows of several variables. If they are rounded, each stands for the box around it.

    A gap is NaN. `errors` has an sd for each cell or a covariance for each row, with 0 at gaps.
    """

    x: FloatArray
    frequencies: IntArray | None = None
    variables: tuple[str, ...] = ()
    steps: tuple[float, ...] = ()
    lower: FloatArray | None = None
    upper: FloatArray | None = None
    assumed: bool = False
    errors: FloatArray | None = None

    @cached_property
    def gaps(self) -> int:
        """The number of missing cells."""
        return int(np.isnan(self.x).sum())

    @cached_property
    def is_blurred(self) -> bool:
        return self.gaps > 0 or Feature.ERRORS in self.features

    @property
    def rounding_widths(self) -> FloatArray:
        if not self.gaps:
            return super().rounding_widths
        columns = [widths[~np.isnan(widths)] for widths in (self.ends[1] - self.ends[0]).T]
        some = [widths[:: len(widths) // 64 + 1] for widths in columns]
        return np.array([np.median(widths) if widths.size else 0.0 for widths in some])

    @property
    def error_sds(self) -> FloatArray:
        """For each cell."""
        if self.errors is None or self.errors.ndim == 2:
            return np.zeros(self.x.shape) if self.errors is None else self.errors
        return np.sqrt(np.diagonal(self.errors, axis1=1, axis2=2))

    def error_covariances(self, rows: Any) -> FloatArray:
        """As (row, variable, variable)."""
        if self.errors is not None and self.errors.ndim == 3:
            return self.errors[rows]
        sds = np.zeros(self.x[rows].shape) if self.errors is None else self.errors[rows]
        return sds[..., None] ** 2 * np.eye(self.x.shape[1])

    def scaled_errors(self, factors: FloatArray) -> FloatArray | None:
        """The errors of cells that are multiplied by these, one for each cell or each variable."""
        if self.errors is None or self.errors.ndim == 2:
            return None if self.errors is None else self.errors * factors
        return self.errors * factors[..., None] * factors[..., None, :]

    @property
    def description(self) -> str | None:
        if any(self.steps):
            return f"rounded to steps of {', '.join(f'{step:g}' for step in self.steps)}"
        return None if self.lower is None else "with repeats taken as rounded"

    def columns(self, name: str) -> dict[str, FloatArray]:
        return {f"{name}[{each}]": x for each, x in zip(self.variables, self.x.T, strict=True)}

    def margin(self, at: int) -> Data:
        """The cells of one variable, with their rounding."""
        has, step = ~np.isnan(self.x[:, at]), self.steps[at]
        x = self.x[has, at]
        frequencies = None if self.frequencies is None else self.frequencies[has]
        if not step:
            return Points(x, frequencies)
        return Rounded(x, frequencies, lower=x - step / 2, upper=x + step / 2, resolution=step)

    def as_points(self) -> Self:
        return self.changed(lower=None, upper=None, steps=(0.0,) * len(self.variables))

    @property
    def log_widths(self) -> FloatArray:
        """A row's likelihood is a density already: its box counts as a normal error."""
        return np.zeros(len(self.x))

    @property
    def has_logarithm(self) -> np.ndarray:
        return np.count_nonzero(self.x <= 0, axis=1) == 0

    @property
    def log_jacobian(self) -> FloatArray:
        return -np.log(np.where(self.x > 0, self.x, 1.0)).sum(axis=1)

    def in_logs(self) -> Self:
        """No box reaches beyond half or twice its value, as one around a low floor would."""
        x = np.where(self.x <= 0, 1.0, self.x)
        logs = self.changed(x=np.log(x), errors=self.scaled_errors(np.nan_to_num(1 / x)))
        if self.lower is None or self.upper is None:
            return logs
        reach = (self.upper - self.lower) / 2
        lower, upper = np.log(np.maximum(x - reach, x / 2)), np.log(np.minimum(x + reach, 2 * x))
        return logs.changed(lower=lower, upper=upper)


def middles(lower: FloatArray, upper: FloatArray) -> FloatArray:
    """The middle of each interval, or its one finite end."""
    return np.where(np.isinf(lower), upper, lower) / 2 + np.where(np.isinf(upper), lower, upper) / 2
