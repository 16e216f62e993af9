"""The surrogate's likelihood in single precision, for surrogates of plain points.

Twice the lanes and half the polynomial make a proposal much quicker. The rounding, and the floor
under far-out densities, only make the surrogate a little rougher: the scan corrects for both.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rjmix.sampler import lanes
from rjmix.sampler.cells import Cells, aligned_copy, aligned_empty
from rjmix.sampler.compiling import by_component, inlined, kernel
from rjmix.sampler.general_rows import normalised
from rjmix.sampler.lanes import SINGLE_WIDTH, Lanes, load, pick, store
from rjmix.sampler.parts import parts_of
from rjmix.sampler.special import HALF_LOG2_E, LOG_2, approximate
from rjmix.sampler.state import Component, Components

MOST_OBSERVATIONS = 30_000  # beyond this, rounding would add up to a visible error
_LEAST_POWER, _FLOOR = -90.0, 2.0**-70


def single_exp2(degree: int) -> Callable[[Lanes], Lanes]:
    """2^x of single-precision lanes, by a polynomial of this degree."""
    near_zero = approximate(np.exp2, degree, -0.5, 0.5)

    @inlined
    def exp2(power: Lanes) -> Lanes:
        power = lanes.larger(power, _LEAST_POWER)
        rounded = power + lanes.SINGLE_ROUNDER
        return lanes.scale_by(near_zero(power - (rounded - lanes.SINGLE_ROUNDER)), rounded)

    return exp2


def single_log2(degree: int) -> Callable[[Lanes], Lanes]:
    """Its inverse, likewise."""
    of_mantissa = approximate(lambda offset: np.log2(1.5 + offset), degree, -0.5, 0.5)

    @inlined
    def log2(value: Lanes) -> Lanes:
        exponent = lanes.shifted_exponent(value) - lanes.SINGLE_EXPONENT_SHIFT
        return exponent + of_mantissa(lanes.mantissa(value) - 1.5)

    return log2


_exp2, _log2 = single_exp2(degree=4), single_log2(degree=6)


class SinglePrecision(NamedTuple):
    """Nodes in order, their counts, and room for rows over them. With no nodes it is not in use."""

    place: np.ndarray
    counts: np.ndarray
    rows: np.ndarray
    others: np.ndarray
    window: tuple[float, float]


def make_single(surrogate: Cells, components: int, usable: bool) -> SinglePrecision:
    """`surrogate` in single precision, if that is `usable` and its cells are all points."""
    real = (surrogate.counts > 0) & usable & (surrogate.plain == surrogate.counts.size)
    order = np.flatnonzero(real)[np.argsort(surrogate.lower[real])]
    padding = (0, -order.size % SINGLE_WIDTH)
    place = aligned_copy(np.pad(surrogate.lower[order], padding, constant_values=1e9), np.float32)
    counts = aligned_copy(np.pad(surrogate.counts[order], padding), np.float32)
    rows = aligned_empty((components + 1, place.size), np.float32)
    return SinglePrecision(place, counts, rows[1:], rows[0], surrogate.window)


@inlined
def _fill_normal(single: SinglePrecision, component: Component) -> None:
    """The component's density at every node, but for a constant."""
    curvature, start = component.precision * -HALF_LOG2_E, component.row * single.place.size
    height = min(math.sqrt(component.precision), 1e15)
    for i in range(0, single.place.size, SINGLE_WIDTH):
        offset = load(single.place, i) - component.mean
        store(single.rows, start + i, _exp2(offset * offset * curvature) * height)


@kernel
def _fill_general(single: SinglePrecision, component: Component) -> None:
    """The same, as a sum over its parts."""
    parts, start = parts_of(component, single.window), component.row * single.place.size
    weight, per_sd, nearest = normalised(parts, single.window)
    height, curvature = lanes.smaller(weight * per_sd, 1e15), per_sd * per_sd * -HALF_LOG2_E
    shift = nearest * nearest * HALF_LOG2_E
    for i in range(0, single.place.size, SINGLE_WIDTH):
        place = load(single.place, i)
        total = place * 0.0
        for m in range(parts.size):
            offset = place - pick(parts.mean, m)
            power = lanes.smaller(offset * offset * pick(curvature, m) + shift, 0.0)
            total = total + _exp2(power) * pick(height, m)
        store(single.rows, start + i, total)


fill_single_row = by_component(_fill_normal, _fill_general)


@inlined
def single_log_likelihood(single: SinglePrecision, components: Components, k: int) -> float:
    """The log-likelihood, but for a constant."""
    total = 0.0
    for i in range(0, single.place.size, SINGLE_WIDTH):
        total += lanes.total(load(single.counts, i) * _log2(_mixture(single, components, k, i)))
    return total * LOG_2


@inlined
def store_mixture(single: SinglePrecision, components: Components, k: int) -> None:
    """Put these components' joint density in `single.others`."""
    for i in range(0, single.place.size, SINGLE_WIDTH):
        store(single.others, i, _mixture(single, components, k, i))


@inlined
def nodes_below(single: SinglePrecision, limit: float) -> int:
    found = 0.0
    for i in range(0, single.place.size, SINGLE_WIDTH):
        found += lanes.total(lanes.where_positive(limit - load(single.place, i), 1.0, 0.0))
    return int(found)


@inlined
def expected_moments(
    single: SinglePrecision, components: Components, k: int
) -> tuple[float, float, float]:
    """The last component's expected members, and their sum and squares about its mean."""
    last = components[k - 1]
    members = offsets = squares = 0.0
    for i in range(0, single.place.size, SINGLE_WIDTH):
        own = load(single.rows, last.row * single.place.size + i) * last.weight
        share = load(single.counts, i) * own / _mixture(single, components, k, i)
        offset = load(single.place, i) - last.mean
        members += lanes.total(share)
        offsets += lanes.total(share * offset)
        squares += lanes.total(share * offset * offset)
    return members, offsets, squares


@inlined
def _mixture(single: SinglePrecision, components: Components, k: int, i: int) -> Lanes:
    size = single.place.size
    density = lanes.smaller(load(single.counts, i), 0.0) + _FLOOR
    for j in range(k):
        density = density + load(single.rows, components[j].row * size + i) * components[j].weight
    return density
