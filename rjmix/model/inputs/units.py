"""Numbers in one unit, written in another."""

import re
import unicodedata
import warnings
from collections import Counter
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError

# Spellings in common use, pint's among them, that astropy does not take.
_SYNONYMS = {
    **dict.fromkeys(("°C", "degC", "degree_Celsius", "delta_degree_Celsius"), "deg_C"),
    **dict.fromkeys(("°F", "degF", "degree_Fahrenheit", "delta_degree_Fahrenheit"), "deg_F"),
    "kelvin": "K",
    "percent": "%",
}
_WAY_OUT = "Give both in one unit."
_POWER = re.compile(r"([^\W\d]+)\^?([+-]?\d{1,2})?")


def convert(
    values: Any, unit: str | None, to: str | None, what: str, *, difference: bool
) -> FloatArray:
    """`values`, which are in `unit`, in the unit `to`; unchanged if either is None.

    `what` names them in an error, as "the errors" does. `difference` is True for an error or a
    step, and False for a value or a limit: an error of 1 °C is 1 K, but a limit of 1 °C is
    274.15 K.
    """
    numbers = np.asarray(values, dtype=np.float64)
    if unit is None or to is None or same_unit(unit, to):
        return numbers
    try:
        scale, offset = _scale_and_offset(unit, to, difference)
    except InputError as reason:
        what = what[:1].lower() + what[1:]
        raise InputError(f"Cannot convert {what} from '{unit}' to '{to}'. {reason}") from None
    return rescaled(numbers, scale, 0.0 if difference else offset)


def same_unit(first: str | None, second: str | None) -> bool:
    """Whether these are spellings of one unit. No unit at all passes for any."""
    return first is None or second is None or _factors(first) == _factors(second)


def is_percentage(unit: str | None) -> bool:
    """Whether this is %, in either spelling."""
    return unit is not None and _plain(unit) == "%"


def may_be_unit(text: str) -> bool:
    """Whether astropy knows this unit, or is not there to ask."""
    try:
        return _parsed(text) is not None
    except ImportError:
        return True


def rescaled(numbers: FloatArray, scale: float, offset: float) -> FloatArray:
    """scale × numbers + offset, less its floating-point error: 1.1 km must equal 1100 m."""
    if scale == 1 and offset == 0:
        return numbers
    with np.errstate(all="ignore"):
        result = numbers * scale + offset
        digits = 13 if offset else 15
        places = digits - 1 - np.floor(np.log10(np.maximum(np.abs(result), abs(offset))))
        power = 10.0 ** np.abs(places)
        small, large = np.round(result * power) / power, np.round(result / power) * power
    # Floats hold the powers of ten exactly only up to 10²².
    return np.where(np.abs(places) <= 22, np.where(places >= 0, small, large), result)


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).strip().replace("−", "-").replace("μ", "u")
    return _SYNONYMS.get(text, text)


def _factors(unit: str) -> Counter[str]:
    """The power of each symbol, which is the same for km/s, km s-1 and km.s⁻¹."""
    text = _plain(unit)
    powers: Counter[str] = Counter()
    for at, part in enumerate(text.replace("**", "^").split("/")):
        terms = [_POWER.fullmatch(term) for term in re.split(r"[\s.*·]+", part.strip())]
        # After a stroke, nothing says whether a second symbol multiplies or divides.
        if not all(terms) or (at and len(terms) > 1):
            return Counter([text])
        for term in filter(None, terms):
            powers[term[1]] += int(term[2] or 1) * (-1 if at else 1)
    return powers


def _scale_and_offset(unit: str, to: str, difference: bool) -> tuple[float, float]:
    """An error gives only the reason why there are none."""
    if difference and is_percentage(unit):
        raise InputError(
            "A percentage may be relative to each value, so give them in the values' unit."
        )
    try:
        from astropy import units
    except ImportError:
        raise InputError(
            'Give both in one unit, or pip install "rjmix[astropy]" to have them converted.'
        ) from None
    source, target = _parsed(unit), _parsed(to)
    if source is None or target is None:
        unknown = unit if source is None else to
        raise InputError(f"'{unknown}' is not a unit that astropy knows. {_WAY_OUT}")
    if source == target:
        return 1.0, 0.0
    if difference and isinstance(target, units.FunctionUnitBase):
        # Two values in mag(AB) differ by a number of plain mag.
        target = target.function_unit
    plain = isinstance(source, units.UnitBase) and isinstance(target, units.UnitBase)
    # astropy would turn mag into dex or Jy, which reverses limits and bends errors.
    if not plain or (
        any(one.is_equivalent(units.dex) for one in (source, target))
        and str(source).endswith("mag") != str(target).endswith("mag")
    ):
        raise InputError(f"A logarithmic unit is no multiple of another unit. {_WAY_OUT}")
    try:
        with units.set_enabled_equivalencies([]):
            if source.is_equivalent(target):
                return float(source.to(target)), 0.0
            offset, far = source.to(target, np.array([0.0, 1e6]), units.temperature())
    except (units.UnitsError, TypeError):
        raise InputError(f"They measure different things. {_WAY_OUT}") from None
    return float(f"{(far - offset) / 1e6:.15g}"), float(offset)


def _parsed(unit: str) -> Any:
    """The astropy unit that this text names, or None."""
    from astropy import units

    # Imperial units come first, or the journals' notation would read ft as femtotonnes.
    with units.imperial.enable(), warnings.catch_warnings(action="ignore"):
        for notation in ("generic", "cds"):
            try:
                return units.Unit(_plain(unit), format=notation)
            except (ValueError, TypeError, ArithmeticError):
                continue
    return None
