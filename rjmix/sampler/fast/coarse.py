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
from rjmix.sampler.lanes import SINGLE_WIDTH, load, store
from rjmix.sampler.special import HALF_LOG2_E, LOG_2, approximate
from rjmix.sampler.state import Component, Components

MOST_OBSERVATIONS = 30_000  # beyond this, rounding would add up to a visible error
_LEAST_POWER, _FLOOR = -80.0, 2.0**-70

_exp2_near_zero = approximate(np.exp2, 4, -0.5, 0.5)
_log2_mantissa = approximate(lambda offset: np.log2(1.5 + offset), 6, -0.5, 0.5)


class Coarse(NamedTuple):
    """Nodes, their counts, and room for rows over them. It is not in use if it has no nodes."""

    place: np.ndarray
    count: np.ndarray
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
    """Only the bell: its height joins the weight."""
    curvature, start = component.precision * -HALF_LOG2_E, component.row * coarse.place.size
    for i in range(0, coarse.place.size, SINGLE_WIDTH):
        offset = load(coarse.place, i) - component.mean
        power = lanes.larger(offset * offset * curvature, _LEAST_POWER)
        rounded = power + lanes.SINGLE_ROUNDER
        bell = lanes.scale_by(_exp2_near_zero(power - (rounded - lanes.SINGLE_ROUNDER)), rounded)
        store(coarse.rows, start + i, bell * min(math.sqrt(component.precision), 1e15))


@inlined
def coarse_log_likelihood(coarse: Coarse, components: Components, k: int) -> float:
    """The log-likelihood, but for a constant."""
    size, total = coarse.place.size, 0.0
    for i in range(0, size, SINGLE_WIDTH):
        count = load(coarse.count, i)
        density = lanes.smaller(count, 0.0) + _FLOOR
        for j in range(k):
            density = (
                density + load(coarse.rows, components[j].row * size + i) * components[j].weight
            )
        exponent = lanes.shifted_exponent(density) - lanes.SINGLE_EXPONENT_SHIFT
        total += lanes.total(count * (exponent + _log2_mantissa(lanes.mantissa(density) - 1.5)))
    return total * LOG_2
