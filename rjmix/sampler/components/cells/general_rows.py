"""The row of a skewed or truncated component: a sum over its parts, over its mass in the window.

A component far outside the window has a mass too small for floats. So both the sum and the mass are
scaled by exp(z² / 2), where the window is z sds from the `nearest` part.
"""

import math

from rjmix.base import FloatArray
from rjmix.sampler.components.cells.layout import NO_WINDOW, Cells
from rjmix.sampler.components.cells.normal_rows import NARROW, log_cell
from rjmix.sampler.components.cells.parts import Parts, parts_of
from rjmix.sampler.components.state import Component
from rjmix.sampler.jit import WIDTH, Lanes, inlined, kernel, lanes, load, special, store
from rjmix.sampler.jit.lanes import pick, spread
from rjmix.sampler.jit.special import HALF_LOG2_E, LOG_ROOT_TWO_PI

_PEAK = math.exp(-LOG_ROOT_TWO_PI)


@inlined
def _scaled_exp(z: Lanes, nearest: Lanes) -> Lanes:
    """exp((nearest² - z²) / 2), for a z from 0 that is no nearer but for rounding."""
    return special.exp2(lanes.smaller(nearest - z, 0.0) * (nearest + z) * HALF_LOG2_E)


@kernel
def _scaled_cell(lower: Lanes, upper: Lanes, mean: Lanes, per_sd: Lanes, nearest: Lanes) -> Lanes:
    """A normal's row at cells within the window."""
    low, high, width = (lower - mean) * per_sd, (upper - mean) * per_sd, upper - lower
    span, z = width * per_sd, lanes.absolute(low + high) * 0.5
    # A narrow interval's mean density over that at its centre, in Hermite polynomials.
    s, r = span * span, (span * z) * (span * z)
    fourth = (r - s * 6.0) * r + s * s * 3.0
    sixth = ((r - s * 15.0) * r + s * s * 45.0) * r
    series = (r - s) * (1 / 24) + fourth * (1 / 1920) + sixth * (1 / 322560) + 1.0
    value = _scaled_exp(z, nearest) * per_sd * series * lanes.larger(width, 1.0) * _PEAK
    narrow = NARROW - span * (z * 0.125 + 1.0)
    if lanes.least(narrow) > 0.0:
        return value
    straddles, low, high = 0.0 - low * high, lanes.absolute(low), lanes.absolute(high)
    below = special.scaled_tail(low) * _scaled_exp(low, nearest)
    above = special.scaled_tail(high) * _scaled_exp(high, nearest)
    mass = lanes.where_positive(straddles, 1.0 - below - above, lanes.absolute(below - above))
    return lanes.where_positive(narrow, value, mass / lanes.smaller(width, 1.0))


@inlined
def _sds_outside(window: tuple[float, float], mean: Lanes, per_sd: Lanes) -> Lanes:
    return lanes.larger(lanes.larger(window[0] - mean, mean - window[1]), 0.0) * per_sd


@inlined
def _scaled_mass(window: tuple[float, float], mean: Lanes, per_sd: Lanes, nearest: Lanes) -> Lanes:
    row = _scaled_cell(spread(window[0]), spread(window[1]), mean, per_sd, nearest)
    return row * min(window[1] - window[0], 1.0)


@kernel
def normalised(parts: Parts, window: tuple[float, float]) -> tuple[Lanes, Lanes, float]:
    """For values without errors: each part's weight over the mass, its 1 / sd, and the nearest."""
    per_sd = 1.0 / lanes.sqrt(parts.variance)
    if window == NO_WINDOW:
        return parts.weight, per_sd, 0.0
    outside = _sds_outside(window, parts.mean, per_sd)
    nearest = lanes.least(lanes.where_positive(parts.weight, outside, math.inf))
    masses = _scaled_mass(window, parts.mean, per_sd, spread(nearest)) * parts.weight
    return parts.weight / lanes.total(masses), per_sd, nearest


@kernel
def fill_row(cells: Cells, component: Component, row: FloatArray) -> None:
    """One component's density at every cell."""
    parts = parts_of(component, cells.window)
    weight, per_sd, nearest = normalised(parts, cells.window)
    for i in range(0, cells.counts.size, WIDTH):
        lower, upper, total = load(cells.lower, i), load(cells.upper, i), spread(0.0)
        if i >= cells.plain and lanes.total(load(cells.variance, i)) > 0.0:
            store(row, i, _with_errors(cells, i, parts))
            continue
        for m in range(parts.size):
            mean, own = spread(pick(parts.mean, m)), spread(pick(per_sd, m))
            if i >= cells.plain:
                value = _scaled_cell(lower, upper, mean, own, spread(nearest))
            else:
                z = lanes.absolute((lower - mean) * own)
                value = _scaled_exp(z, spread(nearest)) * own * _PEAK
            total = total + value * pick(weight, m)
        store(row, i, total)


@inlined
def _with_errors(cells: Cells, i: int, parts: Parts) -> Lanes:
    """The window is of the value as measured, so each error has a mass of its own."""
    errors, window, truncated = load(cells.variance, i), cells.window, cells.window != NO_WINDOW
    nearest = spread(math.inf if truncated else 0.0)
    for m in range(parts.size if truncated else 0):
        per_sd = 1.0 / lanes.sqrt(errors + pick(parts.variance, m))
        nearest = lanes.smaller(nearest, _sds_outside(window, spread(pick(parts.mean, m)), per_sd))
    total, mass = spread(0.0), spread(0.0 if truncated else 1.0)
    for m in range(parts.size):
        mean, weight = spread(pick(parts.mean, m)), pick(parts.weight, m)
        per_sd = 1.0 / lanes.sqrt(errors + pick(parts.variance, m))
        value = _scaled_cell(load(cells.lower, i), load(cells.upper, i), mean, per_sd, nearest)
        total = total + value * weight
        if truncated:
            mass = mass + _scaled_mass(window, mean, per_sd, nearest) * weight
    return total / mass


@kernel
def log_term(cells: Cells, i: int, component: Component) -> float:
    """The log of a component's weight times its row at one cell, exact however far out that is."""
    parts, (low, high) = parts_of(component, cells.window), cells.window
    total = mass = -math.inf
    for m in range(parts.size):
        mean, sd = pick(parts.mean, m), math.sqrt(pick(parts.variance, m) + cells.variance[i])
        weight = math.log(pick(parts.weight, m))
        total = special.log_add(total, weight + log_cell(cells.lower[i], cells.upper[i], mean, sd))
        mass = special.log_add(mass, weight + log_cell(low, high, mean, sd))
    return math.log(component.weight) + total - mass - math.log(min(high - low, 1.0))
