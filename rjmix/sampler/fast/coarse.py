"""The sketch's likelihood in single precision, for sketches of plain points.

Twice the lanes and half the polynomial make a proposal much quicker. The rounding, and the floor
under far-out densities, only make the sketch a little rougher: the scan corrects for both.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rjmix.sampler import lanes
from rjmix.sampler.cells import Cells, aligned_copy, aligned_empty
from rjmix.sampler.compiling import inlined
from rjmix.sampler.lanes import SINGLE_WIDTH, Lanes, load, store
from rjmix.sampler.special import HALF_LOG2_E, LOG_2, approximate
from rjmix.sampler.state import Component, Components

MOST_OBSERVATIONS = 30_000  # beyond this, rounding would add up to a visible error
_LEAST_POWER, _FLOOR = -90.0, 2.0**-70

_exp2_near_zero = approximate(np.exp2, 4, -0.5, 0.5)
_log2_mantissa = approximate(lambda offset: np.log2(1.5 + offset), 6, -0.5, 0.5)


class Coarse(NamedTuple):
    """Nodes, their counts, and room for rows over them. It is not in use if it has no nodes."""

    place: np.ndarray
    counts: np.ndarray
    rows: np.ndarray


def make_coarse(sketch: Cells, components: int, usable: bool) -> Coarse:
    """`sketch` in single precision, if that is `usable` and its cells are all points."""
    real = (sketch.counts > 0) & usable & (sketch.plain == sketch.counts.size)
    padding = (0, -np.count_nonzero(real) % SINGLE_WIDTH)
    place, count = (np.pad(column[real], padding) for column in (sketch.lower, sketch.counts))
    rows = aligned_empty((components, place.size), np.float32)
    return Coarse(aligned_copy(place, np.float32), aligned_copy(count, np.float32), rows)


@inlined
def fill_coarse_row(coarse: Coarse, component: Component) -> None:
    """The component's density at every node, but for a constant."""
    curvature, start = component.precision * -HALF_LOG2_E, component.row * coarse.place.size
    height = min(math.sqrt(component.precision), 1e15)
    for i in range(0, coarse.place.size, SINGLE_WIDTH):
        offset = load(coarse.place, i) - component.mean
        power = lanes.larger(offset * offset * curvature, _LEAST_POWER)
        rounded = power + lanes.SINGLE_ROUNDER
        bell = lanes.scale_by(_exp2_near_zero(power - (rounded - lanes.SINGLE_ROUNDER)), rounded)
        store(coarse.rows, start + i, bell * height)


@inlined
def coarse_log_likelihood(coarse: Coarse, components: Components, k: int) -> float:
    """The log-likelihood, but for a constant."""
    total = 0.0
    for i in range(0, coarse.place.size, SINGLE_WIDTH):
        density = _mixture(coarse, components, k, i)
        exponent = lanes.shifted_exponent(density) - lanes.SINGLE_EXPONENT_SHIFT
        log2 = exponent + _log2_mantissa(lanes.mantissa(density) - 1.5)
        total += lanes.total(load(coarse.counts, i) * log2)
    return total * LOG_2


@inlined
def expected_moments(coarse: Coarse, components: Components, k: int) -> tuple[float, float, float]:
    """The last component's expected members, and their sum and squares about its mean."""
    last = components[k - 1]
    members = offsets = squares = 0.0
    for i in range(0, coarse.place.size, SINGLE_WIDTH):
        own = load(coarse.rows, last.row * coarse.place.size + i) * last.weight
        share = load(coarse.counts, i) * own / _mixture(coarse, components, k, i)
        offset = load(coarse.place, i) - last.mean
        members += lanes.total(share)
        offsets += lanes.total(share * offset)
        squares += lanes.total(share * offset * offset)
    return members, offsets, squares


@inlined
def _mixture(coarse: Coarse, components: Components, k: int, i: int) -> Lanes:
    size = coarse.place.size
    density = load(coarse.rows, components[0].row * size + i) * components[0].weight + _FLOOR
    for j in range(1, k):
        density = density + load(coarse.rows, components[j].row * size + i) * components[j].weight
    return density
