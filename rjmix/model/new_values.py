"""Values at which a finished fit is evaluated, in the unit of the data that were fitted."""

from __future__ import annotations

import copy
from typing import Any

from rjmix._common import InputError
from rjmix.model.observations import Observations
from rjmix.model.units import convert, same_unit
from rjmix.model.values import Values


def new_values(values: Any, errors: Any, like: Observations) -> Observations:
    """`values` and their `errors` in the unit of `like`, with their pandas index if they have one.

    Unlike data to be fitted, they may be one value or none, and repeats among them stay exact.
    """
    if isinstance(values, Observations):
        if errors is not None:
            raise InputError("Give the errors inside Observations, not beside it.")
        return _in_unit(values, like.unit)
    given = Values.read("values", values, like.unit)
    result = object.__new__(Observations)
    result._set(x=given.x, unit=given.unit, _index=given.index)
    if errors is not None:
        result._set(errors=given.errors(errors))
    return result


def _in_unit(observations: Observations, unit: str | None) -> Observations:
    if same_unit(observations.unit, unit):
        return observations

    def converted(field: str, what: str, difference: bool) -> Any:
        numbers = getattr(observations, field)
        if numbers is None:
            return None
        return convert(numbers, observations.unit, unit, what, difference=difference)

    result = copy.copy(observations)
    result._set(**{field: converted(field, "values", False) for field in ("x", "lower", "upper")})
    result._set(errors=converted("errors", "errors", True), unit=unit)
    if observations.resolution:
        low, high = convert(
            [0, observations.resolution], observations.unit, unit, "values", difference=False
        )
        result._set(resolution=float(high - low))
    return result
