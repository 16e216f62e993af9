"""The background: one more component, whose rows are uniform over a box as they were measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.findings.on_data import cell_in_words
from rjmix.model.data.far_values import near_range
from rjmix.model.data.kinds import Data
from rjmix.model.data.sample import Sample
from rjmix.model.inputs.per_variable import ByLabel, in_order, plain

_FORM = "True, or a box with [low, high] for each variable"


@dataclass(frozen=True, eq=False)
class Background:
    """Its `weight` in each of some draws, and its `box` as (variable, end) on the model's scale."""

    weight: FloatArray
    box: FloatArray

    def __getitem__(self, draws: Any) -> "Background":
        return Background(self.weight[draws], self.box)

    def log_terms(self, data: Data, rows: Any, *, bounded: bool) -> FloatArray:
        """log(weight × density) as (draw, row). Unless `bounded`, it goes on beyond the box."""
        x = data.x[rows]
        logs = log_uniform(self.box, ~np.isnan(x))
        if bounded:
            logs[_is_outside(self.box, x).any(axis=1)] = -np.inf
        return np.log(self.weight)[:, None] + logs

    def mixed_into(self, values: FloatArray, random: np.random.Generator) -> np.ndarray:
        """Put its own draws in place of its share of these values, and say which they are."""
        own = random.random(len(values)) < self.weight.mean()
        values[own] = random.uniform(self.box[:, 0], self.box[:, 1], values[own].shape)
        return own


def log_uniform(box: FloatArray, has: np.ndarray) -> FloatArray:
    """The log density within the box of each row, over the cells that it has."""
    return -(has * np.log(box[:, 1] - box[:, 0])).sum(axis=1)


def _is_outside(box: FloatArray, x: FloatArray) -> np.ndarray:
    return (x < box[:, 0]) | (x > box[:, 1])


def stated_background(given: Any) -> Any:
    """`Prior.background` in a form that can be hashed and written as JSON."""
    if given is None or isinstance(given, bool | np.bool_):
        return bool(given)
    labelled = isinstance(given, Mapping)
    listed = given.values() if labelled else given
    pairs: list[Any] = list(listed) if np.iterable(listed) else []
    if not pairs or not all(np.iterable(pair) and len(list(pair)) == 2 for pair in pairs):
        raise InputError(f"background must be {_FORM}, not {given!r:.80}.")
    pairs = [plain("background", list(pair)) for pair in pairs]
    return ByLabel(zip(map(str, given), pairs, strict=True)) if labelled else tuple(pairs)


def box_of(stated: Any, sample: Sample, log: bool) -> tuple[tuple[float, ...], ...]:
    """The box in the order and units of the data.

    By default it is the least that holds all but far values, which would thin the background
    everywhere. A fit gives their rows the background's density all the same.
    """
    data, seen = sample.data, sample.data.times > 0
    low, high = np.transpose([near_range(x, np.log(x) if log else x) for x in data.x[seen].T])
    reach = np.array(data.steps) / 2
    low = np.maximum(low - reach, low / 2) if log else low - reach
    default = tuple(zip(low.tolist(), (high + reach).tolist(), strict=True))
    if stated is True or stated == default:  # as in the prior of an earlier fit
        return default
    box = np.column_stack([_ends(stated, end, sample) for end in (0, 1)])
    for name, (low, high) in zip(data.variables, box, strict=True):
        if not low < high or (log and low <= 0):
            needed = "above 0, on a log scale, and " if log else ""
            raise InputError(
                f"The background's box runs from {low:g} to {high:g} in {name}. Its low end must "
                f"be {needed}below its high end, in the units of the data."
            )
    for row, at in np.argwhere(_is_outside(box, data.x) & seen[:, None])[:1]:
        raise InputError(
            f"The value {cell_in_words(**sample.cell(row, at))}, lies outside the background's "
            f"box, {box[at, 0]:g} to {box[at, 1]:g}. Widen the box, or leave such rows out."
        )
    return tuple(map(tuple, box.tolist()))


def _ends(stated: Any, end: int, sample: Sample) -> list[float]:
    if isinstance(stated, dict):
        ends: Any = ByLabel({label: pair[end] for label, pair in stated.items()})
    else:
        ends = tuple(pair[end] for pair in stated)
    return in_order("background", ends, sample.data.variables, sample.unit, difference=False)
