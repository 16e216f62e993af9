"""`Observations`: the public face of a `Sample`, and its one way in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from rjmix.findings.finding import Finding, as_finding, texts
from rjmix.model.data import one_variable, table, table_errors
from rjmix.model.data.kinds import Points, Vectors
from rjmix.model.data.sample import Sample
from rjmix.model.features import Feature
from rjmix.model.inputs.arrays import as_column, as_frequencies, as_row_numbers
from rjmix.model.inputs.columns import NamedMatrix, is_table
from rjmix.model.inputs.quantities import in_unit
from rjmix.model.inputs.values import Values, matched


def _of_sample(path: str) -> Any:
    return property(attrgetter(f"_sample.{path}"))


@dataclass(frozen=True, init=False, repr=False)
class Observations:
    """Measurements of one quantity or of several, one entry for each input row.

    Parameters
    ----------
    x
        The values; or a table of pandas, polars, pyarrow, xarray, astropy or numpy, which takes no
        truncation.
    errors
        A known normal standard error for each value, or one for all. 0 marks an exact value.
        A table takes an sd for each cell, or for each variable, or (rows, variables, variables)
        covariances.
    missing
        "drop" leaves out a table's rows that have a missing cell. "keep" uses the cells that they
        have, and takes the others as missing at random.
    resolution
        The step to which the values were rounded; 0 for exact values. With "auto", values are
        exact unless some repeat, and then the step is inferred. A table may have a step for each
        variable, in order or by label, and keeps them in `steps`.
    counts
        How many times each row was observed.
    truncation
        (low, high), if only measurements in this window could be seen at all; an end may be ±inf.
        Intervals, rounding included, are cut to it.
    name, unit
        For labels. Quantities of astropy or pint are converted to `unit`, which is by default
        that of `x`.
    variables
        The names of a table's columns, by default its own. Empty for one quantity. A column's
        own unit joins its name, as in "a (km)".
    rows, notes
        Each row's number, by default its position or its whole-numbered pandas index; and
        sentences that a fit should warn of.

    Attributes
    ----------
    x, errors, counts, resolution, truncation, name, unit, variables, rows
        As given or as inferred, for the rows that were kept.
    steps
        The step of rounding of each of a table's variables.
    lower, upper
        Each row's interval, rounding included, or None if all are points.
    n
        The number of observations, counts included.

    Raises
    ------
    InputError
        If a value, error, count or unit cannot be used. The message names it.

    Notes
    -----
    A pandas Series of errors or counts is matched to a Series of values by index.
    """

    _sample: Sample

    x = _of_sample("data.x")
    n = _of_sample("data.n")
    errors = _of_sample("data.errors")
    counts = _of_sample("data.frequencies")
    lower = _of_sample("data.lower")
    upper = _of_sample("data.upper")
    resolution = _of_sample("data.resolution")
    truncation = _of_sample("data.window")
    variables = _of_sample("data.variables")
    steps = _of_sample("data.steps")
    name = _of_sample("name")
    unit = _of_sample("unit")
    rows = _of_sample("rows")

    def __init__(
        self,
        x: Any,
        errors: Any = None,
        resolution: float | Sequence[float] | Mapping[str, Any] | Literal["auto"] = "auto",
        counts: Any = None,
        *,
        truncation: Any = None,
        name: str | None = None,
        unit: str | None = None,
        rows: Any = None,
        notes: Iterable[str | Finding] = (),
        variables: Sequence[str] | None = None,
        missing: Literal["drop", "keep"] = "drop",
    ) -> None:
        keep = table.keeps_gaps(missing)
        if isinstance(x, Sample):
            sample = x
        elif is_table(x) or variables is not None:
            if truncation is not None:
                raise Feature.TRUNCATION.refusal("Several variables")
            cells = NamedMatrix.read(x, unit, variables)
            data = Vectors(cells.x, variables=cells.variables)
            sample = _labelled(Sample(data, name, cells.unit), cells.index, counts, rows, notes)
            sample = table_errors.with_errors(sample, errors, cells.index)
            sample = table.with_boxes(table.usable_rows(sample, keep), resolution)
        else:
            values = Values.read("The data", x, unit)
            sample = Sample(Points(values.x), values.label if name is None else name, values.unit)
            sample = _labelled(sample, values.index, counts, rows, notes)
            sample = one_variable.checked(sample, values, errors, resolution, truncation)
        object.__setattr__(self, "_sample", sample)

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
        notes: Iterable[str | Finding] = (),
    ) -> Observations:
        """Values known only to lie in intervals.

        Parameters
        ----------
        lower, upper
            The ends. Open ends are ±inf, and equal ends are an exact value.
        errors
            They apply before the interval, as for rounding: it holds the value plus its error. So
            equal ends with an error are a measurement, and can stand beside limits with error 0.
        counts, truncation, name, unit, rows, notes
            As for `Observations`.

        Returns
        -------
        Observations

        Raises
        ------
        InputError
            If an interval is upside down, or an argument cannot be used.
        """
        if is_table(lower):
            raise Feature.INTERVALS.refusal("Several variables")
        values = Values.read("lower", lower, unit, open_end=-np.inf)
        ends = as_column("upper", values.beside("upper", upper, difference=False), open_end=np.inf)
        data = one_variable.checked_intervals(values.x, ends)
        sample = Sample(data, values.label if name is None else name, values.unit)
        sample = _labelled(sample, values.index, counts, rows, notes)
        return cls(one_variable.checked(sample, values, errors, "auto", truncation))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or noticed about these data."""
        return texts(self._sample.findings)

    def __repr__(self) -> str:
        traits = {
            f"n={self.n}": True,
            f"name={self.name!r}": self.name is not None,
            f"variables={self.variables}": bool(self.variables),
            "with errors": self.errors is not None,
            "with missing cells": bool(np.isnan(self.x).any()),
            f"rounded to {self.resolution:g}": self.resolution > 0,
            "with intervals": self.lower is not None and not (self.resolution or self.steps),
            f"truncated to {self.truncation}": self.truncation is not None,
        }
        return f"Observations({', '.join(trait for trait, holds in traits.items() if holds)})"


def as_observations(data: Any) -> Observations:
    """`data` itself if it is `Observations`, else its values with the default treatment of ties."""
    return data if isinstance(data, Observations) else Observations(data)


def sample_of(data: Any) -> Sample:
    """What lies behind `as_observations(data)`."""
    return as_observations(data)._sample  # noqa: SLF001


def _labelled(sample: Sample, index: Any, counts: Any, rows: Any, notes: Iterable[Any]) -> Sample:
    """Add what every kind of data may have. `index` is that of the values, if of pandas."""
    length = len(sample.data.x)
    if rows is not None:
        sample = replace(sample, rows=as_row_numbers(matched("rows", rows, index), length))
    elif index is not None:
        sample = sample.with_index(index)
    if counts is not None:
        bare = in_unit("counts", matched("counts", counts, index), None, difference=False)
        sample = sample.with_data(sample.data.changed(frequencies=as_frequencies(bare, length)))
    name = None if sample.name is None else str(sample.name)
    return replace(sample, name=name, remarks=tuple(map(as_finding, notes)))
