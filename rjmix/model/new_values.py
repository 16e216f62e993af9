"""Values at which a finished fit is evaluated, in the unit of the data that were fitted."""

from typing import Any

import numpy as np

from rjmix.base import InputError
from rjmix.model.counts import as_poisson_counts
from rjmix.model.observations import Observations, altered, are_counts, refuse_beside_table
from rjmix.model.table import Table, listed, numbered
from rjmix.model.units import convert, same_unit
from rjmix.model.values import Values


def new_values(values: Any, errors: Any, like: Observations) -> Observations:
    """`values` and their `errors` in the unit of `like`, with their pandas index if they have one.

    Unlike data to be fitted, they may be one value or none, and repeats among them stay exact.
    """
    if like.variables:
        refuse_beside_table(errors=errors)
        return _new_rows(values, like)
    if isinstance(values, Observations):
        if errors is not None:
            raise InputError("Give the errors inside Observations, not beside it.")
        if values.variables:
            raise InputError("These values have several variables, and the fit has one.")
        new = _in_unit(values, like.unit)
    else:
        given = Values.read("values", values, like.unit)
        errors = None if errors is None else given.errors(errors)
        blank = object.__new__(Observations)
        new = altered(blank, x=given.x, errors=errors, unit=given.unit, _index=given.index)
    return as_poisson_counts(new) if are_counts(like) else new


def _new_rows(values: Any, like: Observations) -> Observations:
    """Rows of the fitted variables, by name where they have those names and else by position."""
    names, wanted = list(like.variables), f"{len(like.variables)} variables"
    if isinstance(values, Observations):
        if values.variables != like.variables:
            raise InputError(f"These observations must have the fit's {wanted}: {listed(names)}.")
        return _in_unit(values, like.unit)
    if hasattr(values, "iloc"):
        values = _fitted_columns(values.to_frame().T if values.ndim == 1 else values, names)
    given = Table.read("values", values, like.unit)
    x = given.x if hasattr(values, "iloc") or given.x.shape[1] > 1 else given.x.T  # one flat row
    if x.size and x.shape[1] != len(names):
        raise InputError(f"Each row needs the fit's {wanted} ({listed(names)}), not {x.shape[1]}.")
    if np.isnan(x).any():
        row, column = np.argwhere(np.isnan(x))[0]
        raise InputError(
            f"values has a missing cell in {names[column]}, in row {row} (counted from 0). Leave "
            "such rows out first."
        )
    table = {"x": x.reshape(-1, len(names)), "variables": like.variables, "_index": given.index}
    return altered(object.__new__(Observations), **table, steps=(0.0,) * len(names))


def _fitted_columns(frame: Any, names: list[str]) -> Any:
    labels = list(map(str, frame.columns))
    if set(names) <= set(labels):
        return frame.iloc[:, [labels.index(name) for name in names]]
    unnamed = labels == list(map(str, range(len(labels)))) or tuple(names) == numbered(len(names))
    if not unnamed:
        absent = [name for name in names if name not in labels]
        raise InputError(
            f"values lacks the fitted column{'s' * (len(absent) > 1)} {listed(absent)}."
        )
    return frame


def _in_unit(observations: Observations, unit: str | None) -> Observations:
    if same_unit(observations.unit, unit):
        return observations

    def converted(field: str, what: str, difference: bool) -> Any:
        numbers = getattr(observations, field)
        if numbers is None:
            return None
        return convert(numbers, observations.unit, unit, what, difference=difference)

    changes = {field: converted(field, "values", False) for field in ("x", "lower", "upper")}
    if observations.resolution:
        step = [0, observations.resolution]
        low, high = convert(step, observations.unit, unit, "values", difference=False)
        changes["resolution"] = float(high - low)
    return altered(observations, errors=converted("errors", "errors", True), unit=unit, **changes)
