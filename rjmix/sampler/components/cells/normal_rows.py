"""The row of a normal component. `likelihood.py` says what a row holds."""

import math

from rjmix.base import FloatArray
from rjmix.sampler.components.cells.layout import Cells
from rjmix.sampler.components.state import Component
from rjmix.sampler.jit import WIDTH, Lanes, inlined, kernel, lanes, load, special, store
from rjmix.sampler.jit.special import HALF_LOG2_E, LOG_ROOT_TWO_PI

# An interval narrower than this many sd is integrated by a series: its tails would cancel.
NARROW = 0.05
# Floats place a mean no finer than this share of its size, so the likelihood takes no sd as less.
# Otherwise a mean would round onto its one value, and its density there rise without bound.
GRAIN = 4e-15


@inlined
def resolved_precision(component: Component) -> float:
    grain = (GRAIN * component.mean) ** 2
    return component.precision if component.precision * grain < 1.0 else 1.0 / grain


@kernel
def fill_row(cells: Cells, component: Component, row: FloatArray) -> None:
    """One component's density at every cell."""
    mean, precision = component.mean, resolved_precision(component)
    height, curvature = math.sqrt(precision * (0.5 / math.pi)), precision * -HALF_LOG2_E
    for i in range(0, cells.plain, WIDTH):
        offset = load(cells.lower, i) - mean
        store(row, i, special.exp2(offset * offset * curvature) * height)
    if cells.plain < cells.counts.size:
        _fill_blurred(cells, mean, 1.0 / precision, row)


@inlined
def _fill_blurred(cells: Cells, mean: float, variance: float, row: FloatArray) -> None:
    without_errors = lanes.spread(1.0 / math.sqrt(variance))
    for i in range(cells.plain, cells.counts.size, WIDTH):
        lower, upper, per_sd = load(cells.lower, i), load(cells.upper, i), without_errors
        if lanes.count_positive(load(cells.variance, i)):
            per_sd = 1.0 / lanes.sqrt(load(cells.variance, i) + variance)
        low, high, width = (lower - mean) * per_sd, (upper - mean) * per_sd, upper - lower
        z = (low + high) * 0.5
        value = special.exp2(z * z * -HALF_LOG2_E) * (per_sd * math.exp(-LOG_ROOT_TWO_PI))
        if lanes.count_positive(width):
            span = width * per_sd
            value = value * _narrow_correction(z * z, span * span) * lanes.larger(width, 1.0)
            if lanes.count_positive(NARROW - span) < WIDTH:
                wide = _normal_mass(low, high) / lanes.smaller(width, 1.0)
                value = lanes.where_positive(NARROW - span, value, wide)
        store(row, i, value)


@inlined
def _narrow_correction(z2: Lanes, span2: Lanes) -> Lanes:
    """A narrow interval's mean density over that at its centre, in Hermite polynomials."""
    z2 = lanes.smaller(z2, 1e3)  # further out the density is 0, and must not meet an overflow
    second = (z2 - 1.0) * (1 / 24)
    fourth = ((z2 - 6.0) * z2 + 3.0) * (1 / 1920)
    sixth = (((z2 - 15.0) * z2 + 45.0) * z2 - 15.0) * (1 / 322560)
    return ((sixth * span2 + fourth) * span2 + second) * span2 + 1.0


@inlined
def _normal_mass(low: Lanes, high: Lanes) -> Lanes:
    below = special.upper_tail(lanes.absolute(low))
    above = special.upper_tail(lanes.absolute(high))
    straddles = 0.0 - low * high
    return lanes.where_positive(straddles, 1.0 - below - above, lanes.absolute(below - above))


@kernel
def log_term(cells: Cells, i: int, component: Component) -> float:
    """The log of a component's weight times its row at one cell, exact however far out that is."""
    sd = math.sqrt(1.0 / resolved_precision(component) + cells.variance[i])
    return math.log(component.weight) + log_cell(cells.lower[i], cells.upper[i], component.mean, sd)


@kernel
def log_cell(lower: float, upper: float, mean: float, sd: float) -> float:
    """The log of a normal's row at one cell."""
    width, low, high = upper - lower, (lower - mean) / sd, (upper - mean) / sd
    z = 0.5 * (low + high)
    if width / sd * (1.0 + abs(z)) < 1e-5:
        return math.log(max(width, 1.0) / sd) - LOG_ROOT_TWO_PI - 0.5 * z * z
    near = special.log_upper_tail(low if z > 0 else -high)
    far = special.log_upper_tail(high if z > 0 else -low)
    mass = near + math.log(-math.expm1(far - near)) if far < near else near
    return mass - math.log(min(width, 1.0))
