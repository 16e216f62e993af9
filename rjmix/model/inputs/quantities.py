"""Arrays that carry a unit: those of astropy, pint and xarray, and lists of such numbers."""

import math
import numbers
from collections import defaultdict
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.model.inputs.arrays import as_floats, is_pandas
from rjmix.model.inputs.units import convert, is_percentage, rescaled


def unit_of(values: Any) -> str | None:
    """The unit that `values` carry, if any; for a list of quantities, that of the first."""
    entries = _listed_quantities(values) or [_unwrapped(values)]
    return next(filter(None, map(_own_unit, entries)), None)


def in_unit(
    name: str, values: Any, to: str | None, *, difference: bool, open_end: float | None = None
) -> Any:
    """The bare numbers of `values` in the unit `to`. Values without a unit are returned as given.

    `difference` tells an error or a step from a value or a limit, as in `units.convert`.
    """
    to = to or unit_of(values)
    if not (entries := _listed_quantities(values)):
        quantity = _unwrapped(values)
        if _own_unit(quantity) is None:
            return _magnitude(quantity)
        return _converted(name, as_floats(name, _magnitude(quantity)), quantity, to, difference)
    positions = defaultdict(list)
    for at, entry in enumerate(entries):
        positions[_own_unit(entry)].append(at)
    if to and not all(_needs_no_unit(entries[at]) for at in positions[None]):
        raise InputError(f"{name} mixes quantities with bare numbers. Give every one a unit.")
    result = as_floats(name, [_magnitude(entry) for entry in entries], open_end)
    for unit, rows in positions.items():
        if unit is not None:
            result[rows] = _converted(name, result[rows], entries[rows[0]], to, difference)
    return result


def _unwrapped(values: Any) -> Any:
    """The pint quantity inside a Series or a DataArray, or else `values`."""
    if is_pandas(values):
        return getattr(getattr(values, "array", None), "quantity", values)
    inner = getattr(values, "data", None) if hasattr(values, "dims") else None
    return values if _own_unit(inner) is None else inner


def _own_unit(quantity: Any) -> str | None:
    # pandas, xarray and record arrays offer labels as attributes, and "unit" may be one.
    if is_pandas(quantity) or getattr(getattr(quantity, "dtype", None), "names", None):
        return None
    is_xarray = hasattr(quantity, "dims")
    for key in ("unit", "units"):
        unit = quantity.attrs.get(key) if is_xarray else getattr(quantity, key, None)
        if unit is not None:
            text = str(unit)
            return None if text in ("", "dimensionless") else text
    return None


def _is_pint(quantity: Any) -> bool:
    return hasattr(type(quantity), "magnitude") and hasattr(quantity, "to")


def _magnitude(quantity: Any) -> Any:
    if _is_pint(quantity):
        return quantity.magnitude
    is_astropy = isinstance(quantity, np.ndarray) and hasattr(quantity, "to_value")
    return quantity.value[()] if is_astropy else quantity


def _listed_quantities(values: Any) -> list[Any]:
    """The entries of a list, or of an array of objects, if any is a quantity; else none."""
    if not isinstance(values, list | tuple):
        if getattr(getattr(values, "dtype", None), "name", None) != "object" or _is_pint(values):
            return []
        values = np.asarray(values).ravel()
    kinds = set(map(type, values))
    carried = any(hasattr(kind, "unit") or hasattr(kind, "magnitude") for kind in kinds)
    return list(values) if carried else []


def _needs_no_unit(entry: Any) -> bool:
    """Whether this is an open end or a missing value."""
    return entry is None or (isinstance(entry, numbers.Real) and not math.isfinite(entry))


def _converted(
    name: str, magnitudes: FloatArray, quantity: Any, to: str | None, difference: bool
) -> FloatArray:
    unit = _own_unit(quantity)
    try:
        return convert(magnitudes, unit, to, name, difference=difference)
    except InputError as refusal:
        if not _is_pint(quantity) or (difference and is_percentage(unit)):
            raise
        # pint knows units that astropy does not, and astropy may not be installed.
        try:
            probe = type(quantity)(np.array([0.0, 1.0, 100.0]), quantity.units)
            with np.errstate(all="ignore"):
                zero, one, hundred = probe.to(to).magnitude
        except Exception:  # pint's parser raises many unrelated types.
            raise refusal from None
        scale = (hundred - zero) / 100
        if not (math.isfinite(scale) and scale > 0 and math.isclose(one - zero, scale)):
            raise
        return rescaled(magnitudes, scale, 0.0 if difference else zero)
