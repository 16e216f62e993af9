"""The errors of a table: an sd for each cell, or a covariance for each row."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.findings.on_data import row_in_words
from rjmix.model.data.sample import RowError, Sample
from rjmix.model.inputs.arrays import WIDEST, as_floats, is_pandas
from rjmix.model.inputs.columns import columns_of, one_row
from rjmix.model.inputs.quantities import in_unit, unit_of
from rjmix.model.inputs.units import convert
from rjmix.model.inputs.values import matched
from rjmix.model.inputs.variables import places_of, split_unit, unit_for, unit_in_label

_TOLERANCE = 1e-6  # of a correlation: what single precision leaves
_FORMS = "an sd for each cell, as (rows, variables), or covariances as (rows, variables, variables)"


def with_errors(sample: Sample, errors: Any, index: Any) -> Sample:
    """The errors of gaps are ignored, and become 0. `index` is the table's, if it is of pandas."""
    if errors is None:
        return sample
    x = sample.data.x
    has, given = ~np.isnan(x), _as_numbers(errors, sample, index)
    if given.shape not in (x.shape, (*x.shape, x.shape[1])):
        raise InputError(
            f"errors has the shape {given.shape}, and the table {x.shape}. Give {_FORMS}."
        )
    given = np.where(has if given.ndim == 2 else has[:, None] & has[..., None], given, 0.0)
    _refuse(sample, np.isnan(given), "is missing beside its value. Give 0 for an exact value")
    _refuse(sample, np.abs(given) > WIDEST, "is too large. Make that cell missing instead")
    own = given if given.ndim == 2 else np.diagonal(given, axis1=1, axis2=2)
    _refuse(sample, own < 0, "is negative, which errors cannot be")
    checked = given if given.ndim == 2 else _semidefinite(sample, given)
    return sample.with_data(sample.data.changed(errors=checked))


def _as_numbers(errors: Any, sample: Sample, index: Any) -> FloatArray:
    """In the order and the units of the table. One sd, or one row of them, serves every row."""
    shape, names = sample.data.x.shape, sample.data.variables
    if _axes(errors) in (0, 3):
        if _axes(errors) == 3 and unit_of(errors):
            raise InputError("Give covariances as bare numbers, in the units of the table.")
        given = as_floats("errors", in_unit("errors", errors, sample.unit, difference=True))
        return np.full(shape, given) if given.ndim == 0 else given
    table = one_row(errors) or columns_of("errors", errors)
    if len(table.columns) != len(names):
        raise InputError(
            f"errors has {len(table.columns):,} columns, and the table {len(names)}. Give {_FORMS}."
        )
    found = []
    for name, at in zip(names, _places(table.labels or (), names), strict=True):
        what, unit = f"errors of {name}", unit_for(name, None, sample.unit)
        column = matched("errors", table.columns[at], index)
        if unit_of(column):
            column = in_unit(what, column, unit, difference=True)
        elif table.labels:
            stated = unit_in_label(table.labels[at], name)
            column = convert(as_floats(what, column), stated, unit, what, difference=True)
        found.append(as_floats(what, column).reshape(-1))
    if len({len(each) for each in found}) > 1:
        raise InputError("The columns of errors must all have one number for each row.")
    return np.tile(np.column_stack(found), (shape[0] if len(found[0]) == 1 else 1, 1))


def _axes(errors: Any) -> int:
    if is_pandas(errors) or hasattr(errors, "keys"):
        return 2
    if isinstance(errors, list | tuple):
        return 1 + (_axes(errors[0]) if errors else 0)
    return len(getattr(errors, "shape", (0, 0) if np.iterable(errors) else ()))


def _places(labels: Sequence[str], names: Sequence[str]) -> Sequence[int]:
    """By the variables' names, alone or as in `a_error` or `e_a`; failing that, by position."""
    places = list(places_of("errors", names, labels).values())
    if len(places) < len(names):
        bare = [split_unit(label)[0] for label in labels]
        stems = [(label.rpartition("_")[0], label.partition("_")[2]) for label in bare]
        places = [at for x in names for at, own in enumerate(stems) if split_unit(x)[0] in own]
    return places if sorted(places) == list(range(len(names))) else range(len(names))


def _semidefinite(sample: Sample, given: FloatArray) -> FloatArray:
    """The covariances, with what rounding left of asymmetry or negative variance taken out."""
    sd = np.sqrt(np.diagonal(given, axis1=1, axis2=2))
    unit, fault = sd[:, None] * sd[..., None], "is not positive semi-definite"
    _refuse(sample, np.abs(given - given.swapaxes(1, 2)) > _TOLERANCE * unit, "is not symmetric")
    _refuse(sample, np.abs(given) > (1 + _TOLERANCE) * unit, f"{fault}: its correlation is over 1")
    given = (given + given.swapaxes(1, 2)) / 2
    least, axes = np.linalg.eigh(given / np.where(unit > 0, unit, 1.0))
    involved = (least[:, :1] < -_TOLERANCE) & (np.abs(axes[..., 0]) > 0.01)
    _refuse(sample, involved[:, None] & involved[..., None], f"{fault}: its correlations conflict")
    return given - np.minimum(least[:, :1, None], 0.0) * unit * np.eye(sd.shape[1])


def _refuse(sample: Sample, bad: np.ndarray, fault: str) -> None:
    if not bad.any():
        return
    row = int(np.argwhere(bad)[0, 0])
    columns = bad[row] if bad.ndim == 2 else bad[row].any(axis=0) | bad[row].any(axis=1)
    names = np.compress(columns, sample.data.variables).tolist()
    what = f"The covariance of the errors in {' and '.join(names)}"
    if bad.ndim == 2:
        what = f"The error in {names[0]}"
    where = row_in_words(sample.row_label(row))
    raise RowError(f"{what}, in {where}, {fault}.", row, f"{what} {fault}.")
