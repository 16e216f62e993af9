"""Settings with an entry for each variable, or for each two, which follow their labels and units.

A prior is stated before the data are known. So a setting is first made `plain`, which can be
hashed and written as JSON, and is put `in_order` once there are variables.
"""

from collections.abc import Iterator, Mapping, Sequence, ValuesView
from contextlib import suppress
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError, finite_number, listed
from rjmix.model.inputs.arrays import as_floats, as_step
from rjmix.model.inputs.columns import Columns, columns_of, one_row
from rjmix.model.inputs.quantities import in_unit, unit_of
from rjmix.model.inputs.units import convert
from rjmix.model.inputs.variables import are_automatic, places_of, unit_for, unit_in_label


class ByLabel(dict[str, Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


class ByLabelOrPosition(ByLabel):
    """From a Series or a frame, whose order serves for variables that have no names."""


def plain(name: str, setting: Any, axes: int = 1) -> Any:
    """In tuples, or `ByLabel` where there are labels. A quantity becomes (number, unit)."""
    if axes == 0:
        return _plain_number(name, setting)
    if axes == 1:
        given = _entries(name, setting)
    else:  # the rows or the columns of a symmetric matrix
        given = Columns(setting) if isinstance(setting, list | tuple) else columns_of(name, setting)
    entries, labels = given.columns, given.labels
    parts = [plain(name, entry, axes - 1) for entry in entries]
    is_dict = isinstance(setting, Mapping) and not isinstance(setting, ByLabelOrPosition)
    if labels is None or (not is_dict and list(labels) == list(map(str, range(len(parts))))):
        return tuple(parts)
    if len(set(labels)) < len(labels):
        raise InputError(f"{name} has the label {max(labels, key=labels.count)} more than once.")
    return (ByLabel if is_dict else ByLabelOrPosition)(zip(labels, parts, strict=True))


def _entries(name: str, setting: Any) -> Columns:
    """Of a flat sequence, or of a table of one row or one column."""
    if isinstance(setting, list | tuple) and any(map(_is_quantity, setting)):
        return Columns(setting)
    if isinstance(setting, Iterator | ValuesView):
        setting = list(setting)
    given = one_row(setting) or columns_of(name, setting)
    first = given.columns[0] if len(given.columns) == 1 else ()
    is_column = not _is_quantity(first) and np.size(first) > 1
    return (one_row(first) if is_column else None) or given


def _plain_number(name: str, entry: Any) -> float | tuple[float, str]:
    if _is_quantity(entry):
        entry, unit = entry
    else:
        unit = unit_of(entry)
    bare = in_unit(name, entry, None, difference=False)
    with suppress(ValueError):  # what is no single number is named below
        bare = as_floats(name, bare).item()
    number = finite_number(f"Each entry of {name}", bare)
    return (number, unit) if unit else number


def _is_quantity(entry: Any) -> bool:
    return isinstance(entry, list | tuple) and len(entry) == 2 and isinstance(entry[1], str)


def has_units(setting: Any) -> bool:
    """Whether a plain setting holds a quantity."""
    entries = setting.values() if isinstance(setting, dict) else setting
    return _is_quantity(setting) or (np.iterable(entries) and any(map(has_units, entries)))


def in_order(
    name: str, setting: Any, variables: Sequence[str], unit: str | None, *, difference: bool
) -> list[float]:
    """A plain setting's number for each variable, in that variable's unit."""
    numbers = []
    for variable, (label, entry) in zip(variables, _ordered(name, setting, variables), strict=True):
        number, own = entry if _is_quantity(entry) else (entry, unit_in_label(label, variable))
        to, what = own and unit_for(variable, label, unit), f"{name} of {variable}"
        numbers.append(float(convert(number, own, to, what, difference=difference)))
    return numbers


def stated_steps(resolution: Any, variables: Sequence[str], unit: str | None) -> FloatArray:
    """The step of rounding of each variable, from one for all or one for each."""
    if isinstance(resolution, str) or resolution is None:
        as_step(resolution)  # which names it
    each = resolution if np.iterable(resolution) else [resolution] * len(variables)
    steps = in_order("resolution", plain("resolution", each), variables, unit, difference=True)
    return np.array([as_step(step) for step in steps])


def matrix_in_order(
    name: str, setting: Any, variables: Sequence[str], unit: str | None
) -> list[list[float]]:
    """The same for a covariance. Labels on only one of its axes serve both."""
    first = next(iter(setting), None)
    if isinstance(first, dict) and len(first) == len(setting):
        setting = type(first)(zip(first, setting, strict=True))
    matrix = []
    for variable, (label, row) in zip(variables, _ordered(name, setting, variables), strict=True):
        if isinstance(setting, dict) and isinstance(row, tuple) and len(row) == len(setting):
            row = type(setting)(zip(setting, row, strict=True))
        numbers = []
        for other, (key, entry) in zip(variables, _ordered(name, row, variables), strict=True):
            pair, what = ((variable, label), (other, key)), f"{name} of {variable} and {other}"
            units = [unit_for(each, its, unit) for each, its in pair]
            stated = [unit_in_label(its, each) for each, its in pair]
            own = _product([given or fitted for given, fitted in zip(stated, units, strict=True)])
            number, own = entry if _is_quantity(entry) else (entry, own)
            numbers.append(float(convert(number, own, _product(units), what, difference=True)))
        matrix.append(numbers)
    return matrix


def _product(units: list[str | None]) -> str | None:
    return " * ".join(f"({unit})" for unit in units if unit) or None


def _ordered(name: str, setting: Any, variables: Sequence[str]) -> list[tuple[str | None, Any]]:
    """The label and the entry for each variable."""
    if isinstance(setting, dict):
        labels = list(setting)
        places = places_of(name, variables, labels)
        by_position = are_automatic(variables) or are_automatic(labels)
        if places or not (by_position and isinstance(setting, ByLabelOrPosition)):
            _refuse_unmatched(name, variables, labels, places)
            return [(labels[at], setting[labels[at]]) for at in places.values()]
        setting = tuple(setting.values())
    if len(setting) != len(variables):
        raise InputError(
            f"{name} is for {len(setting)} variables. Give one for each of the {len(variables)}."
        )
    return [(None, entry) for entry in setting]


def _refuse_unmatched(
    name: str, variables: Sequence[str], labels: list[str], places: dict[str, int]
) -> None:
    faults = []
    if unknown := [label for at, label in enumerate(labels) if at not in places.values()]:
        faults.append(f"names {listed(unknown)}, which the data lack")
    if absent := [variable for variable in variables if variable not in places]:
        faults.append(f"has no entry for {listed(absent)}")
    if faults:
        raise InputError(f"{name} {', and '.join(faults)}. The variables are {listed(variables)}.")
