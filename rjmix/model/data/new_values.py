"""Values at which a finished fit is evaluated, in the unit of the data that were fitted.

Unlike data to be fitted, they may be one value or none, and repeats among them stay exact.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError, counted, listed
from rjmix.model.data.kinds import Data, Points, Vectors
from rjmix.model.data.observations import Observations, sample_of
from rjmix.model.data.sample import Sample
from rjmix.model.data.table_errors import with_errors
from rjmix.model.inputs.columns import Columns, columns_of, labelled_columns, one_row
from rjmix.model.inputs.quantities import unit_of
from rjmix.model.inputs.units import convert, same_unit
from rjmix.model.inputs.values import Values
from rjmix.model.inputs.variables import are_automatic, places_of, unit_for, unit_in_label


def new_values(values: Any, errors: Any, like: Sample) -> Sample:
    """`values` and their `errors`, with their pandas index if they have one."""
    if isinstance(values, Observations) and errors is not None:
        raise InputError("Give the errors inside Observations, not beside it.")
    if not like.data.variables:
        return _on_line(values, errors, like)
    if isinstance(values, Observations):
        return _observed_rows(sample_of(values), like)
    names = like.data.variables
    given = one_row(values) or columns_of("values", values, names)
    if given.labels is None and len(given.columns) == 1:  # one row, standing on end
        given = one_row(given.columns[0]) or given
    x = fitted_columns(given, names, like.unit)
    data = Vectors(x, variables=names, steps=(0.0,) * len(names))
    return with_errors(Sample(data, unit=like.unit, index=given.index), errors, given.index)


def _on_line(values: Any, errors: Any, like: Sample) -> Sample:
    name, own = like.name or "", getattr(values, "name", None)
    table = labelled_columns(values, [name]) or Columns([values], [str(own)])
    label, labels = None, table.labels or ()
    for at in places_of("values", [name], labels).values():
        label, values = labels[at], table.columns[at]
    stated = unit_of(values) or unit_in_label(label, name)
    unit = unit_for(name, label, like.unit) if stated or errors is not None else like.unit
    if not isinstance(values, Observations):
        given = Values.read("values", values, unit if unit_of(values) else stated or unit)
        points = Points(given.x, errors=given.errors(errors))
        sample = Sample(points, unit=given.unit, index=given.index)
    elif values.variables:
        raise InputError("These values have several variables, and the fit has one.")
    else:
        sample = replace(sample_of(values), unit=stated)
    if same_unit(sample.unit, unit):
        return sample

    def converted(numbers: Any, what: str = "values") -> FloatArray:
        return convert(numbers, sample.unit, unit, what, difference=what == "errors")

    data, changes = sample.data, _places(sample.data, converted)
    if data.errors is not None:
        changes["errors"] = converted(data.errors, "errors")
    if vars(data).get("resolution"):
        changes["resolution"] = float(np.ptp(converted([0, data.resolution])))
    return replace(sample, data=data.changed(**changes), unit=unit)


def fitted_columns(given: Columns, names: Sequence[str], unit: str | None) -> FloatArray:
    """The columns of these variables, as (row, variable) in their units."""
    if not given.columns:
        return np.empty((0, len(names)))
    chosen = _matched(given.labels, len(given.columns), names)
    columns = [given.columns[at] for at, _ in chosen]
    units, stated = [], []
    for name, column, (_, label) in zip(names, columns, chosen, strict=True):
        carried, in_label = unit_of(column), unit_in_label(label, name)
        units.append((carried or in_label) and unit_for(name, label, unit))
        stated.append(None if carried else in_label)
    x = Columns(columns).numbers("values", names, units)
    for at, name in enumerate(names):
        x[:, at] = convert(x[:, at], stated[at], units[at], f"the column {name}", difference=False)
    return x


def _matched(
    labels: Sequence[str] | None, count: int, names: Sequence[str]
) -> list[tuple[int, str | None]]:
    """The position and label of each variable: by name, unless either side has no names."""
    if labels is not None:
        places = places_of("values", names, labels)
        if not (absent := [name for name in names if name not in places]):
            return [(at, labels[at]) for at in places.values()]
        if not (are_automatic(labels) or are_automatic(names)):
            noun = "column" if len(absent) == 1 else "columns"
            raise InputError(f"values lacks the fitted {noun} {listed(absent)}.")
    if count != len(names):
        wanted = f"{counted(len(names), 'variable')} ({listed(names)})"
        raise InputError(f"Each row needs the fit's {wanted}, not {count}.")
    return [(at, None) for at in range(count)]


def _observed_rows(sample: Sample, like: Sample) -> Sample:
    """A table of `Observations` keeps its rounding and errors, in the fitted order and units."""
    data, names = sample.data, like.data.variables
    if not isinstance(data, Vectors):
        raise InputError(f"These observations must have the fit's variables: {listed(names)}.")
    chosen = _matched(data.variables, len(data.variables), names)

    def converted(cells: Any, difference: bool = False) -> FloatArray:
        columns = []
        for name, (at, label) in zip(names, chosen, strict=True):
            own = sample.unit or unit_in_label(data.variables[at], name)
            to, what = unit_for(name, label, like.unit), f"the column {name}"
            columns.append(convert(cells[..., at], own, to, what, difference=difference))
        return np.stack(columns, axis=-1)

    changes, order = _places(data, converted), [at for at, _ in chosen]
    steps, factors = converted(np.array([data.steps, np.ones(len(data.steps))]), difference=True)
    if (errors := data.errors) is not None:
        errors = errors[:, order] if errors.ndim == 2 else errors[:, order][:, :, order]
        changes["errors"] = data.changed(errors=errors).scaled_errors(factors)
    fitted = data.changed(variables=names, steps=tuple(steps.tolist()), **changes)
    return replace(sample, data=fitted)


def _places(data: Data, converted: Callable[[Any], FloatArray]) -> dict[str, Any]:
    """The values, and any ends that the data hold, in another unit."""
    held = {name: vars(data).get(name) for name in ("x", "lower", "upper")}
    return {name: converted(cells) for name, cells in held.items() if cells is not None}
