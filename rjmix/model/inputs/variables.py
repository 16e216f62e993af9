"""The names of variables, which hold their units as in "a (km)", and the labels that mean them."""

import re
from collections.abc import Sequence

from rjmix.base import InputError, listed
from rjmix.model.inputs.units import may_be_unit

FUNCTION = re.compile(r"(.*[ _])?(log\d*|ln|lg|exp|sqrt|abs)", re.IGNORECASE)
# A unit may have brackets of its own, as erg / (s cm2) has.
_WITH_UNIT = re.compile(r"(.+?)\s*(?:\(((?:[^()]|\((?:[^()]|\([^()]*\))*\))+)\)|\[([^][]+)\])")
_NUMBER = re.compile(r"[\d\s.,/+-]+")  # astropy would take the year in "mass (2020)" for a factor
_AUTOMATIC = (("x", 1), ("", 0), ("column_", 0), ("col", 0), ("f", 0))  # prefix and first number


def numbered(count: int, prefix: str = "x", first: int = 1) -> tuple[str, ...]:
    """The names of variables that were given none."""
    return tuple(f"{prefix}{number}" for number in range(first, first + count))


def are_automatic(names: Sequence[str]) -> bool:
    """Whether these only count the columns, as rjmix, pandas, polars, astropy and numpy do."""
    bare = tuple(split_unit(name)[0] for name in names)
    return any(bare == numbered(len(names), *style) for style in _AUTOMATIC)


def with_unit(name: str, unit: str | None) -> str:
    return name if unit in (None, split_unit(name)[1]) else f"{name} ({unit})"


def split_unit(name: str) -> tuple[str, str | None]:
    """The bare name, and what stands in the brackets at its end."""
    match = _WITH_UNIT.fullmatch(name)
    if match is None or FUNCTION.fullmatch(match[1]) or _NUMBER.fullmatch(match[2] or match[3]):
        return name, None
    return match[1], match[2] or match[3]


def unit_for(name: str, label: str | None, shared: str | None) -> str | None:
    """The unit to which a quantity with this label is converted, for the variable `name`."""
    own = split_unit(name)[1]
    # The brackets of "length (petal)" hold no unit, but do tell it from "length (sepal)".
    is_remark = own is not None and label in (None, name) and not may_be_unit(own)
    return shared or (None if is_remark else own)


def unit_in_label(label: str | None, name: str) -> str | None:
    """The unit that a label states for the variable `name`: m, if "a (m)" means "a (km)"."""
    if label is None or label in (name, split_unit(name)[0]):
        return None
    return split_unit(label)[1]


def _differ_in_unit(label: str, name: str) -> bool:
    (first, stated), (second, own) = split_unit(label), split_unit(name)
    return first == second and all(map(may_be_unit, filter(None, (stated, own))))


def places_of(what: str, names: Sequence[str], labels: Sequence[str]) -> dict[str, int]:
    """The position among `labels` of each name that has one: as it is, bare, or in another unit."""
    places: dict[str, int] = {}
    for name in names:
        found = [at for at, label in enumerate(labels) if label == name]
        free = {at: label for at, label in enumerate(labels) if label not in names}
        found = found or [at for at, label in free.items() if label == split_unit(name)[0]]
        found = found or [at for at, label in free.items() if _differ_in_unit(label, name)]
        if len(found) > 1 or (found and found[0] in places.values()):
            raise InputError(
                f"Cannot tell what stands for {name} in {what}, which has "
                f"{listed([labels[at] for at in found])}. Use each variable's full name, once."
            )
        if found:
            places[name] = found[0]
    return places
