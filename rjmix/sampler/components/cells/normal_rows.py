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
PEAK = math.exp(-LOG_ROOT_TWO_PI)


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
        store(row, i, scaled_row(lower, upper, lanes.spread(mean), per_sd, lanes.spread(0.0)))


@inlined
def scaled_row(lower: Lanes, upper: Lanes, mean: Lanes, per_sd: Lanes, nearest: Lanes) -> Lanes:
    """A normal's row times exp(nearest² / 2), at cells that lie at least `nearest` sds from it."""
    low, high, width = (lower - mean) * per_sd, (upper - mean) * per_sd, upper - lower
    span, z = width * per_sd, lanes.absolute(low + high) * 0.5
    value = _scaled_exp(z, nearest) * (per_sd * PEAK)
    if not lanes.count_positive(width):
        return value
    # A narrow interval's mean density over that at its centre, in Hermite polynomials.
    s, r = span * span, lanes.smaller((span * z) * (span * z), 4.0)  # beyond that, the density is 0
    fourth = (r - s * 6.0) * r + s * s * 3.0
    sixth = ((r - s * 15.0) * r + s * s * 45.0) * r
    series = (r - s) * (1 / 24) + fourth * (1 / 1920) + sixth * (1 / 322560) + 1.0
    value, narrow = value * series * lanes.larger(width, 1.0), NARROW - span * (nearest / 8.0 + 1.0)
    if lanes.count_positive(narrow) == WIDTH:
        return value
    straddles, low, high = 0.0 - low * high, lanes.absolute(low), lanes.absolute(high)
    below = special.scaled_tail(low) * _scaled_exp(low, nearest)
    above = special.scaled_tail(high) * _scaled_exp(high, nearest)
    mass = lanes.where_positive(straddles, 1.0 - below - above, lanes.absolute(below - above))
    return lanes.where_positive(narrow, value, mass / lanes.smaller(width, 1.0))


@inlined
def _scaled_exp(z: Lanes, nearest: Lanes) -> Lanes:
    """exp((nearest² - z²) / 2), for a z from 0 that is no nearer but for rounding."""
    return special.exp2(lanes.smaller(nearest - z, 0.0) * (nearest + z) * HALF_LOG2_E)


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
