"""The data: exact values, values with errors, rounded values, intervals and counts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rjmix._common import FloatArray, InputError, IntArray, finite_number
from rjmix.model.arrays import as_column, per_row
from rjmix.model.repeats import Repeats
from rjmix.model.ties import merge_noise

MOST_OBSERVATIONS = 10**12
# Variances in the user's units, and their squares, must fit in a float.
_WIDEST, _NARROWEST = 1e75, 1e-75
_ARRAYS = ("x", "errors", "counts", "lower", "upper", "rows")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Observations:
    """Measurements of one quantity, one entry for each input row.

    Parameters
    ----------
    x
        The values.
    errors
        A known normal standard error for each value, or one for all. 0 marks an exact value.
    resolution
        The step to which the values were rounded; 0 for exact values. With "auto", values are
        exact unless some repeat, and then the step is inferred.
    counts
        How many times each row was observed.
    name, unit
        For labels.
    rows, notes
        Each row's number, by default its position or its whole-numbered pandas index; and
        sentences that a fit should warn of.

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
    _given_notes: tuple[str, ...] = ()
    _own_notes: tuple[str, ...] = ()
    _kind: Literal["points", "assumed", "rounded", "intervals"] = "points"

    def __init__(
        self,
        x: Any,
        errors: Any = None,
        resolution: float | Literal["auto"] = "auto",
        counts: Any = None,
        *,
        name: str | None = None,
        unit: str | None = None,
        rows: Any = None,
        notes: Iterable[str] = (),
    ) -> None:
        self._set(x=as_column("The data", x))
        self._describe(x, counts, name, unit, rows, notes)
        if errors is not None:
            self._take_errors(per_row("errors", errors, self.x.size))
        self._round(resolution)

    @classmethod
    def between(
        cls,
        lower: Any,
        upper: Any,
        counts: Any = None,
        *,
        name: str | None = None,
        unit: str | None = None,
        rows: Any = None,
        notes: Iterable[str] = (),
    ) -> Observations:
        """Values known only to lie in intervals. Open ends are ±inf; equal ends, an exact value."""
        low = as_column("lower", lower, open_end=-np.inf)
        high = as_column("upper", upper, open_end=np.inf)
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
        middle = np.where(np.isinf(low), high, low) / 2 + np.where(np.isinf(high), low, high) / 2
        self = object.__new__(cls)
        self._set(x=middle, lower=low, upper=high, _kind="intervals")
        self._describe(lower, counts, name, unit, rows, notes)
        self._widen_repeats(low == high)
        return self

    @property
    def n(self) -> int:
        """The number of observations, counts included."""
        return self.x.size if self.counts is None else int(self.counts.sum())

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or noticed about these data."""
        return self._given_notes + self._own_notes

    def __repr__(self) -> str:
        traits = {
            f"n={self.n}": True,
            f"name={self.name!r}": self.name is not None,
            "with errors": self.errors is not None,
            f"rounded to {self.resolution:g}": self.resolution > 0,
            "with intervals": self.lower is not None and not self.resolution,
        }
        return f"Observations({', '.join(trait for trait, holds in traits.items() if holds)})"

    def _set(self, **fields: Any) -> None:
        for field, value in fields.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, field, value)

    def _describe(
        self, source: Any, counts: Any, name: Any, unit: Any, rows: Any, notes: Iterable[str]
    ) -> None:
        """Take what every kind of observation has, and refuse data that cannot be fitted."""
        name = getattr(source, "name", None) if name is None else name
        unit = getattr(source, "unit", None) if unit is None else unit
        self._set(_given_notes=tuple(notes))
        self._set(name=None if name is None else str(name))
        self._set(unit=None if unit is None else str(unit) or None)
        index = np.asarray(source.index if hasattr(source, "iloc") else ())
        if rows is None and index.dtype.kind in "iu" and index.min(initial=0) >= 0:
            # So that memberships line up with a frame from which rows were dropped.
            rows = None if np.array_equal(index, np.arange(index.size)) else index
        if rows is not None:
            self._set(rows=per_row("rows", rows, self.x.size).astype(np.int64))
        if counts is not None:
            self._set(counts=_as_counts(counts, self.x.size))
        if self.n < 2:
            found = "The data is empty" if self.n == 0 else "The data holds one value"
            raise InputError(f"{found}. A mixture needs at least two.")
        low, high = self._extent()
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

    def _weights(self) -> FloatArray:
        return np.ones(self.x.size) if self.counts is None else self.counts.astype(np.float64)

    def _extent(self) -> tuple[float, float]:
        """The least and greatest value, or finite end of an interval: the range R of the prior."""
        seen = slice(None) if self.counts is None else self.counts > 0
        values = self.x[seen]
        if self._kind == "intervals" and self.lower is not None and self.upper is not None:
            values = np.concatenate([self.lower[seen], self.upper[seen]])
            values = values[np.isfinite(values)]
        return float(values.min()), float(values.max())

    def _note(self, sentence: str) -> None:
        self._set(_own_notes=(*self._own_notes, sentence))

    def _take_errors(self, errors: FloatArray) -> None:
        if errors.max() > _WIDEST:
            raise InputError(f"An error of {errors.max():g} is too large. Leave that row out.")
        exact = int(self._weights()[errors == 0].sum())
        if exact:
            self._note(f"{exact:,} of {self.n:,} errors are 0: those values are taken as exact.")
        self._set(errors=errors)

    def _round(self, resolution: Any) -> None:
        automatic = isinstance(resolution, str) and resolution == "auto"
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
        elif (repeats := self._repeats(sharp)) and not step:
            self._note(repeats.warning_if_exact())

    def _round_to(self, step: float | FloatArray) -> None:
        lower = self.x if self.lower is None else self.lower
        upper = self.x if self.upper is None else self.upper
        # A fill value such as 1e20 would swallow half a step, and be an exact repeat again.
        half = np.maximum(step / 2, 4 * np.spacing(np.abs(self.x)) * (np.asarray(step) > 0))
        self._set(lower=lower - half, upper=upper + half)
        if np.ndim(step) == 0:
            self._set(resolution=float(step))

    def _tally(self, chosen: np.ndarray | slice) -> tuple[FloatArray, FloatArray]:
        """The distinct values of the `chosen` rows, and how often each was observed."""
        if self.counts is None:
            values, repeats = np.unique(self.x[chosen], return_counts=True)
            return values, repeats.astype(np.float64)
        values, which = np.unique(self.x[chosen], return_inverse=True)
        totals = np.bincount(which, weights=self.counts[chosen]).astype(np.float64)
        return values[totals > 0], totals[totals > 0]

    def _repeats(self, sharp: np.ndarray) -> Repeats | None:
        """The tally of the values, if any of the `sharp` rows repeat. Heaps are noted."""
        values, times = self._tally(sharp)
        if not np.any(times > 1):
            return None
        if self._kind != "intervals" and not sharp.all():
            values, times = self._tally(slice(None))
        repeats = Repeats(*merge_noise(values, times))
        if warning := repeats.warning_of_heaps():
            self._note(warning)
        return repeats

    def _widen_repeats(self, sharp: np.ndarray) -> None:
        """Take the values as rounded if any of the `sharp` rows repeat."""
        if not (repeats := self._repeats(sharp)):
            return
        if self._kind == "intervals":
            step, clause = repeats.within(*self._extent()).rounding(self.x)
            remedy = "Give those rows intervals of their own to override this."
        else:
            step, clause = repeats.rounding(self.x)
            remedy = "Set resolution (--resolution) to the true step, or to 0 for exact values."
            self._set(_kind="assumed")
        for_all = self._kind == "assumed" and np.ndim(step) == 0
        self._round_to(step if for_all else np.where(sharp, step, 0.0))
        self._note(f"{repeats.in_words}{clause} {remedy}")

    def _as_exact(self) -> Observations:
        """These observations without the rounding that "auto" assumed."""
        if self._kind != "assumed":
            return self
        labels: dict[str, Any] = {"name": self.name, "unit": self.unit, "rows": self.rows}
        return Observations(self.x, self.errors, 0, self.counts, notes=self._given_notes, **labels)

    def _to_saved(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        arrays = {name: getattr(self, name) for name in _ARRAYS if getattr(self, name) is not None}
        return arrays, {
            "kind": self._kind,
            "resolution": self.resolution,
            "name": self.name,
            "unit": self.unit,
            "notes": list(self._given_notes),
            "assumptions": list(self._own_notes),
        }

    @classmethod
    def _from_saved(
        cls, arrays: Mapping[str, np.ndarray], attrs: Mapping[str, Any]
    ) -> Observations:
        """Restore without inferring anything again, so that a saved run keeps its likelihood."""
        self = object.__new__(cls)
        self._set(x=np.array(arrays["x"]))
        self._set(**{name: np.array(arrays[name]) for name in _ARRAYS[1:] if name in arrays})
        self._set(_kind=attrs["kind"], resolution=float(attrs["resolution"]))
        self._set(name=attrs["name"], unit=attrs["unit"])
        self._set(_given_notes=tuple(attrs["notes"]), _own_notes=tuple(attrs["assumptions"]))
        return self


def as_observations(data: Any) -> Observations:
    """`data` itself if it is `Observations`, else its values with the default treatment of ties."""
    return data if isinstance(data, Observations) else Observations(data)


def _as_counts(counts: Any, rows: int) -> IntArray:
    column = per_row("counts", counts, rows)
    if np.any(broken := column != np.floor(column)):
        at = int(np.argmax(broken))
        raise InputError(f"counts must be whole numbers, but position {at} holds {column[at]:g}.")
    if column.sum() > MOST_OBSERVATIONS:
        raise InputError(f"The counts sum to {column.sum():g}; the limit is {MOST_OBSERVATIONS:g}.")
    return column.astype(np.int64)
