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


@inlined
def _scaled_cell(lower: Lanes, upper: Lanes, mean: Lanes, per_sd: Lanes, nearest: Lanes) -> Lanes:
    """A normal's row at cells within the window."""
    low, high, width = (lower - mean) * per_sd, (upper - mean) * per_sd, upper - lower
    span, z = width * per_sd, lanes.absolute(low + high) * 0.5
    # A narrow interval's mean density over that at its centre, in Hermite polynomials.
    s, r = span * span, lanes.smaller((span * z) * (span * z), 4.0)  # beyond that, the density is 0
    fourth = (r - s * 6.0) * r + s * s * 3.0
    sixth = ((r - s * 15.0) * r + s * s * 45.0) * r
    series = (r - s) * (1 / 24) + fourth * (1 / 1920) + sixth * (1 / 322560) + 1.0
    value = _scaled_exp(z, nearest) * per_sd * series * lanes.larger(width, 1.0) * _PEAK
    narrow = NARROW - span * (nearest * 0.125 + 1.0)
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


@kernel
def _scaled_mass(window: tuple[float, float], mean: Lanes, per_sd: Lanes, nearest: Lanes) -> Lanes:
    row = _scaled_cell(spread(window[0]), spread(window[1]), mean, per_sd, nearest)
    return row * min(window[1] - window[0], 1.0)


@inlined
def normalised(parts: Parts, window: tuple[float, float]) -> tuple[Lanes, float]:
    """For values without errors: each part's weight over the mass, and the nearest."""
    if window == NO_WINDOW:
        return parts.weight, 0.0
    outside = _sds_outside(window, parts.mean, parts.per_sd)
    nearest = lanes.least(lanes.where_positive(parts.weight, outside, math.inf))
    masses = _scaled_mass(window, parts.mean, parts.per_sd, spread(nearest)) * parts.weight
    return parts.weight / lanes.total(masses), nearest


@kernel
def fill_row(cells: Cells, component: Component, row: FloatArray) -> None:
    """One component's density at every cell."""
    parts = parts_of(component, cells.window)
    weight, nearest = normalised(parts, cells.window)
    for i in range(0, cells.counts.size, WIDTH):
        store(row, i, spread(0.0))
    for m in range(parts.size):
        mean, per_sd, own = pick(parts.mean, m), pick(parts.per_sd, m), pick(weight, m)
        curvature, shift = per_sd * per_sd * HALF_LOG2_E, nearest * nearest * HALF_LOG2_E
        for i in range(0, cells.plain, WIDTH):
            offset = load(cells.lower, i) - mean
            value = special.exp2(lanes.smaller(shift - offset * offset * curvature, 0.0))
            store(row, i, load(row, i) + value * (own * per_sd * _PEAK))
    for i in range(cells.plain, cells.counts.size, WIDTH):
        store(row, i, _blurred(cells, i, parts, weight, nearest))


@inlined
def _blurred(cells: Cells, i: int, parts: Parts, weight: Lanes, closest: float) -> Lanes:
    """The window is of the value as measured, so each error has a mass of its own."""
    errors, window, nearest = load(cells.variance, i), cells.window, spread(closest)
    lower, upper = load(cells.lower, i), load(cells.upper, i)
    has_errors, has_width = lanes.count_positive(errors), lanes.count_positive(upper - lower)
    own_masses = has_errors > 0 and window != NO_WINDOW
    for m in range(parts.size if own_masses else 0):
        per_sd = _with_errors(pick(parts.per_sd, m), errors)
        nearest = lanes.smaller(nearest, _sds_outside(window, spread(pick(parts.mean, m)), per_sd))
    total, mass = spread(0.0), spread(0.0 if own_masses else 1.0)
    for m in range(parts.size):
        mean, per_sd = spread(pick(parts.mean, m)), spread(pick(parts.per_sd, m))
        if has_errors:
            per_sd = _with_errors(pick(parts.per_sd, m), errors)
        if has_width:
            value = _scaled_cell(lower, upper, mean, per_sd, nearest)
        else:
            value = _scaled_exp(lanes.absolute(lower - mean) * per_sd, nearest) * per_sd * _PEAK
        total = total + value * pick(weight, m)
        if own_masses:
            mass = mass + _scaled_mass(window, mean, per_sd, nearest) * pick(weight, m)
    return total / mass


@inlined
def _with_errors(per_sd: float, errors: Lanes) -> Lanes:
    return per_sd / lanes.sqrt(errors * (per_sd * per_sd) + 1.0)


@kernel
def log_term(cells: Cells, i: int, component: Component) -> float:
    """The log of a component's weight times its row at one cell, exact however far out that is."""
    parts, (low, high) = parts_of(component, cells.window), cells.window
    total = mass = -math.inf
    for m in range(parts.size):
        mean, sd = pick(parts.mean, m), math.sqrt(pick(parts.per_sd, m) ** -2 + cells.variance[i])
        weight = math.log(pick(parts.weight, m))
        total = special.log_add(total, weight + log_cell(cells.lower[i], cells.upper[i], mean, sd))
        mass = special.log_add(mass, weight + log_cell(low, high, mean, sd))
    return math.log(component.weight) + total - mass - math.log(min(high - low, 1.0))
