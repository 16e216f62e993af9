"""The data: exact values, values with errors, rounded values, intervals, counts and tables."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray, finite_number
from rjmix.model import table
from rjmix.model.arrays import as_counts, as_row_numbers
from rjmix.model.quantities import in_unit
from rjmix.model.repeated_rows import without_copies
from rjmix.model.repeats import Repeats
from rjmix.model.rounding_step import merge_noise
from rjmix.model.table_rounding import find_boxes, is_automatic
from rjmix.model.truncation import Window, is_outside, outside_window, warning_of_cut_after_rounding
from rjmix.model.values import Values

if TYPE_CHECKING:
    import pandas as pd

# Variances in the user's units, and their squares, must fit in a float.
_WIDEST, _NARROWEST = 1e75, 1e-75


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Observations:
    """Measurements of one quantity or of several, one entry for each input row.

    Parameters
    ----------
    x
        The values; or a data frame or (rows, variables) array, whose rows with a missing cell are
        left out. Such a table takes no errors or truncation.
    errors
        A known normal standard error for each value, or one for all. 0 marks an exact value.
    resolution
        The step to which the values were rounded; 0 for exact values. With "auto", values are
        exact unless some repeat, and then the step is inferred. A table may have a step for each
        variable, and keeps them in `steps`.
    counts
        How many times each row was observed.
    truncation
        (low, high), if only measurements in this window could be seen at all; an end may be ±inf.
        Intervals, rounding included, are cut to it.
    name, unit
        For labels. Quantities of astropy or pint are converted to `unit`, which is by default
        that of `x`.
    variables
        The names of a table's columns, by default a data frame's own. Empty for one quantity.
    rows, notes
        Each row's number, by default its position or its whole-numbered pandas index; and
        sentences that a fit should warn of.

    A pandas Series of errors or counts is matched to a Series of values by index.
    `lower` and `upper` hold each row's interval, rounding included, or None if all are points.
    """

    x: FloatArray
    errors: FloatArray | None = None
    counts: IntArray | None = None
    lower: FloatArray | None = None
    upper: FloatArray | None = None
    rows: IntArray | None = None
    resolution: float = 0.0
    name: str | None = None
    unit: str | None = None
    truncation: Window | None = None
    variables: tuple[str, ...] = ()
    steps: tuple[float, ...] = ()
    _index: pd.Index | None = None  # of the rows, where `rows` cannot hold it
    _given_notes: tuple[str, ...] = ()
    _own_notes: tuple[str, ...] = ()
    _kind: Literal["points", "assumed", "rounded", "intervals", "counts"] = "points"

    def __init__(
        self,
        x: Any,
        errors: Any = None,
        resolution: float | Sequence[float] | Literal["auto"] = "auto",
        counts: Any = None,
        *,
        truncation: Any = None,
        name: str | None = None,
        unit: str | None = None,
        rows: Any = None,
        notes: Iterable[str] = (),
        variables: Sequence[str] | None = None,
    ) -> None:
        if table.is_table(x) or variables is not None:
            refuse_beside_table(errors=errors, truncation=truncation)
            self._set(name=None if name is None else str(name), _given_notes=tuple(notes))
            given = table.Table.read("The data", x, unit, variables)
            self._take_table(given, resolution, counts, rows)
            return
        values = Values.read("The data", x, unit)
        self._set(x=values.x)
        self._describe(values, counts, _name_of(x) if name is None else name, rows, notes)
        if errors is not None:
            self._take_errors(values.errors(errors))
        self._round(resolution if isinstance(resolution, str) else values.step(resolution))
        self._truncate(values.window(truncation))

    @classmethod
    def between(
        cls,
        lower: Any,
        upper: Any,
        counts: Any = None,
        *,
        errors: Any = None,
        truncation: Any = None,
        name: str | None = None,
        unit: str | None = None,
        rows: Any = None,
        notes: Iterable[str] = (),
    ) -> Observations:
        """Values known only to lie in intervals. Open ends are ±inf; equal ends, an exact value.

        `errors` apply before the interval, as for rounding: it holds the value plus its error.
        So equal ends with an error are a measurement, and can stand beside limits with error 0.
        """
        if table.is_table(lower):
            refuse_beside_table(limits=lower)
        values = Values.read("lower", lower, unit, open_end=-np.inf)
        low, high = values.x, values.upper_ends(upper)
        if low.size != high.size:
            raise InputError(f"There are {low.size:,} lower ends but {high.size:,} upper ends.")
        for fault, bad in (
            ("has its lower end above its upper end", low > high),
            ("is open at both ends, so it says nothing", np.isinf(low) & np.isinf(high)),
        ):
            if bad.any():
                at = int(np.argmax(bad))
                raise InputError(
                    f"The interval at position {at}, {low[at]:g} to {high[at]:g}, {fault}."
                )
        self = object.__new__(cls)
        self._set(x=middles(low, high), lower=low, upper=high, _kind="intervals")
        self._describe(values, counts, _name_of(lower) if name is None else name, rows, notes)
        sharp = low == high
        if errors is not None:
            sizes = values.errors(errors)
            # An interval with error 0 is no exact value, so it is kept out of the note on those.
            self._take_errors(np.where(sharp | (sizes > 0), sizes, 1.0))
            self._set(errors=sizes)
            sharp &= sizes == 0
        self._widen_repeats(sharp)
        self._truncate(values.window(truncation))
        return self

    @property
    def n(self) -> int:
        """The number of observations, counts included."""
        return len(self.x) if self.counts is None else int(self.counts.sum())

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or noticed about these data."""
        return self._given_notes + self._own_notes

    def __repr__(self) -> str:
        traits = {
            f"n={self.n}": True,
            f"name={self.name!r}": self.name is not None,
            f"variables={self.variables}": bool(self.variables),
            "with errors": self.errors is not None,
            f"rounded to {self.resolution:g}": self.resolution > 0,
            "with intervals": self.lower is not None and not (self.resolution or self.steps),
            f"truncated to {self.truncation}": self.truncation is not None,
        }
        return f"Observations({', '.join(trait for trait, holds in traits.items() if holds)})"

    def _set(self, **fields: Any) -> None:
        for field, value in fields.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, field, value)

    def _describe(
        self, values: Values, counts: Any, name: Any, rows: Any, notes: Iterable[str]
    ) -> None:
        """Take what every kind of observation has, and refuse data that cannot be fitted."""
        self._set(_given_notes=tuple(notes))
        self._set(name=None if name is None else str(name), unit=values.unit)
        if rows is not None:
            self._set(rows=as_row_numbers(values.matched("rows", rows), self.x.size))
        elif values.index is not None:
            self._take_index(values.index)
        if counts is not None:
            bare = in_unit("counts", values.matched("counts", counts), None, difference=False)
            self._set(counts=as_counts(bare, self.x.size))
        if self.n < 2:
            found = "The data is empty" if self.n == 0 else "The data holds one value"
            raise InputError(f"{found}. A mixture needs at least two.")
        low, high = value_range(self)
        if low == high:
            raise InputError(
                f"All {self.n:,} values are equal ({low:g}): there is no spread to fit."
            )
        if not _NARROWEST <= high - low <= _WIDEST:
            raise InputError(
                f"The values run from {low:g} to {high:g}. A range outside {_NARROWEST:g} to "
                f"{_WIDEST:g} has variances that floats cannot hold. Rescale the values, or remove "
                "any that stand for missing data."
            )

    def _take_table(self, given: table.Table, resolution: Any, counts: Any, rows: Any) -> None:
        """Keep the complete rows, with their counts, labels and rounding."""
        length, beside = len(given.x), Values(given.x, given.unit, given.index, given.unit)
        kept = ~np.isnan(given.x).any(axis=1)
        self._set(x=given.x[kept], variables=given.variables, unit=given.unit)
        if rows is not None:
            self._set(rows=as_row_numbers(beside.matched("rows", rows), length)[kept])
        elif given.index is not None:
            self._take_index(given.index[kept])
        elif not kept.all():
            self._set(rows=np.flatnonzero(kept))
        if counts is not None:
            self._set(counts=as_counts(beside.matched("counts", counts), length)[kept])
        if sentence := table.note_on_missing(given, self.n):
            self._set(_given_notes=(*self._given_notes, sentence))
        table.check_shape(self.n, len(given.variables), length)
        if is_automatic(resolution) and counts is None and (found := without_copies(self.x)):
            self._set(counts=found[0], _given_notes=(*self._given_notes, found[1]))
        boxes = find_boxes(self.x, row_counts(self), self.variables, resolution)
        self._set(**boxes.as_fields(self.x))

    def _take_index(self, index: pd.Index) -> None:
        """Keep the labels of the rows, so that results line up with the data frame."""
        labels = np.asarray(index if index.nlevels == 1 else ())
        whole = labels.dtype.kind in "iu"
        if not (whole and labels.min(initial=0) >= 0 and labels.max(initial=0) < 2**63):
            self._set(_index=index)
        elif not np.array_equal(labels, np.arange(labels.size)):
            self._set(rows=labels.astype(np.int64))

    def _note(self, sentence: str) -> None:
        self._set(_own_notes=(*self._own_notes, sentence))

    def _take_errors(self, errors: FloatArray) -> None:
        if errors.max() > _WIDEST:
            raise InputError(f"An error of {errors.max():g} is too large. Leave that row out.")
        exact = int(row_counts(self)[errors == 0].sum())
        if exact:
            self._note(f"{exact:,} of {self.n:,} errors are 0: those values are taken as exact.")
        self._set(errors=errors)

    def _round(self, resolution: Any) -> None:
        automatic = is_automatic(resolution)
        step = 0.0 if automatic else finite_number('resolution, unless "auto",', resolution)
        if not 0 <= step <= _WIDEST:
            raise InputError(f"resolution must be a step above 0, or 0 if exact, not {step:g}.")
        if step:
            self._set(_kind="rounded")
            self._round_to(step)
        # An error bar already keeps a component from shrinking onto its point.
        sharp = np.ones(self.x.size, dtype=bool) if self.errors is None else self.errors == 0
        if automatic:
            self._widen_repeats(sharp)
        elif (repeats := self._repeats(sharp)) and not step and not repeats.by_chance:
            self._note(repeats.warning_if_exact())

    def _round_to(self, step: float | FloatArray) -> None:
        lower, upper = row_ends(self)
        # A fill value such as 1e20 would swallow half a step, and be an exact repeat again.
        half = np.maximum(step / 2, 4 * np.spacing(np.abs(self.x)) * (np.asarray(step) > 0))
        self._set(lower=lower - half, upper=upper + half)
        if np.ndim(step) == 0:
            self._set(resolution=float(step))

    def _repeats(self, sharp: np.ndarray) -> Repeats | None:
        """The tally of the values, if any of the `sharp` rows repeat. Heaps are noted."""
        values, times = tally(self, sharp)
        if not np.any(times > 1):
            return None
        if self._kind != "intervals" and not sharp.all():
            values, times = tally(self, slice(None))
        repeats = Repeats(*merge_noise(values, times))
        if warning := repeats.warning_of_heaps():
            self._note(warning)
        return repeats

    def _widen_repeats(self, sharp: np.ndarray) -> None:
        """Take the values as rounded if any of the `sharp` rows repeat."""
        if not (repeats := self._repeats(sharp)):
            return
        if self._kind == "intervals":
            step, clause = repeats.within(*value_range(self)).rounding(self.x)
            remedy = "Give those rows intervals of their own to override this."
        else:
            step, clause = repeats.rounding(self.x)
            remedy = "Set resolution (--resolution) to the true step, or to 0 for exact values."
            self._set(_kind="assumed")
        for_all = self._kind == "assumed" and np.ndim(step) == 0
        self._round_to(step if for_all else np.where(sharp, step, 0.0))
        if not repeats.by_chance:
            self._note(f"{repeats.in_words}{clause} {remedy}")

    def _truncate(self, window: Window | None) -> None:
        if window is None:
            return
        # Rounding that was only assumed does not excuse a value beyond the window.
        lower, upper = (self.x, self.x) if self._kind == "assumed" else row_ends(self)
        outside = is_outside(window, lower, upper)
        if (bad := outside & (row_counts(self) > 0)).any():
            at = int(np.argmax(bad))
            found = f"the value {self.x[at]:.10g}"
            if self._kind == "intervals" and lower[at] < upper[at]:
                found = f"the interval {lower[at]:.10g} to {upper[at]:.10g}"
            row = f"row {at if self.rows is None else self.rows[at]} (counted from 0)"
            if self._index is not None:
                row = f"row {self._index[at : at + 1].tolist()[0]!r:.60}"
            raise outside_window(window, bad, found, row)
        self._set(truncation=window)
        if self.lower is not None:
            lower, upper = (np.where(outside, e, np.clip(e, *window)) for e in row_ends(self))
            self._set(lower=lower, upper=upper)
            if self._kind == "intervals":
                self._set(x=middles(lower, upper))
        if self.resolution and (
            doubt := warning_of_cut_after_rounding(
                window, self.resolution, self.x, row_counts(self)
            )
        ):
            self._note(doubt)


def refuse_beside_table(**given: Any) -> None:
    """Refuse, by its name, whatever is given that several variables cannot have."""
    for name, value in given.items():
        if value is not None:
            raise InputError(
                f"Several variables cannot be fitted with {name}. Leave that out, or fit one "
                "column at a time."
            )


def middles(lower: FloatArray, upper: FloatArray) -> FloatArray:
    """The middle of each interval, or its one finite end."""
    return np.where(np.isinf(lower), upper, lower) / 2 + np.where(np.isinf(upper), lower, upper) / 2


def as_observations(data: Any) -> Observations:
    """`data` itself if it is `Observations`, else its values with the default treatment of ties."""
    return data if isinstance(data, Observations) else Observations(data)


def _name_of(values: Any) -> Any:
    # A data frame offers its columns as attributes, and "name" may be one.
    return None if hasattr(values, "columns") else getattr(values, "name", None)


def row_counts(observations: Observations) -> FloatArray:
    """How often each row was observed."""
    counts = observations.counts
    return np.ones(len(observations.x)) if counts is None else counts.astype(np.float64)


def row_ends(observations: Observations) -> tuple[FloatArray, FloatArray]:
    """The lower and the upper end of each row, which for a point are both its value."""
    if observations.lower is None or observations.upper is None:
        return observations.x, observations.x
    return observations.lower, observations.upper


def given_as_intervals(observations: Observations) -> bool:
    """Whether the user gave intervals, and not values that may have been widened by rounding."""
    return observations._kind == "intervals"


def are_counts(observations: Observations) -> bool:
    """Whether the values are counts, as Poisson components take them."""
    return observations._kind == "counts"


def rounding_is_assumed(observations: Observations) -> bool:
    """Whether any rounding was inferred from repeats, and not stated."""
    return observations._kind == "assumed"


def row_index(observations: Observations) -> pd.Index:
    """The input's pandas index, or else the position of each row in it, counted from 0."""
    import pandas as pd

    if observations._index is not None:
        return observations._index.copy()
    if observations.rows is None:
        return pd.RangeIndex(len(observations.x), name="row")
    return pd.Index(observations.rows, name="row")


def altered(observations: Observations, **fields: Any) -> Observations:
    """A copy with these fields replaced. Nothing is checked, or inferred again."""
    result = copy.copy(observations)
    result._set(**fields)
    return result


def value_range(observations: Observations) -> tuple[float, float]:
    """The least and greatest value, or finite end of an interval: the range R of the prior."""
    seen = slice(None) if observations.counts is None else observations.counts > 0
    values = observations.x[seen]
    if given_as_intervals(observations):
        values = np.concatenate([end[seen] for end in row_ends(observations)])
        values = values[np.isfinite(values)]
    return float(values.min()), float(values.max())


def tally(observations: Observations, chosen: np.ndarray | slice) -> tuple[FloatArray, FloatArray]:
    """The distinct values of the `chosen` rows, and how often each was observed."""
    if observations.counts is None:
        values, repeats = np.unique(observations.x[chosen], return_counts=True)
        return values, repeats.astype(np.float64)
    values, which = np.unique(observations.x[chosen], return_inverse=True)
    totals = np.bincount(which, weights=observations.counts[chosen]).astype(np.float64)
    return values[totals > 0], totals[totals > 0]


def as_exact(observations: Observations) -> Observations:
    """These observations without the rounding that "auto" assumed."""
    if observations._kind != "assumed":
        return observations
    labels: dict[str, Any] = {
        "name": observations.name,
        "unit": observations.unit,
        "rows": observations.rows,
    }
    exact = Observations(
        observations.x,
        observations.errors,
        0,
        observations.counts,
        notes=observations._given_notes,
        **labels,
    )
    exact._set(_index=observations._index)
    return exact
