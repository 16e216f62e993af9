"""Values at which a finished fit is evaluated, in the unit of the data that were fitted."""

from typing import Any

from rjmix.base import InputError
from rjmix.model.observations import Observations, altered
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
    errors = None if errors is None else given.errors(errors)
    blank = object.__new__(Observations)
    return altered(blank, x=given.x, errors=errors, unit=given.unit, _index=given.index)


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
