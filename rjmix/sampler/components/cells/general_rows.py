"""The row of a skewed or truncated component: a sum over its parts, over its mass in the window.

A component far outside the window has a mass too small for floats. So both the sum and the mass are
scaled by exp(z² / 2), where the window is z sds from the `nearest` part.
"""

import math

from rjmix.base import FloatArray
from rjmix.sampler.components.cells.layout import NO_WINDOW, Cells
from rjmix.sampler.components.cells.normal_rows import PEAK, log_cell, scaled_row
from rjmix.sampler.components.cells.parts import Parts, parts_of
from rjmix.sampler.components.state import Component
from rjmix.sampler.jit import WIDTH, Lanes, inlined, kernel, lanes, load, special, store
from rjmix.sampler.jit.lanes import pick, spread
from rjmix.sampler.jit.special import HALF_LOG2_E


@inlined
def _sds_outside(window: tuple[float, float], mean: Lanes, per_sd: Lanes) -> Lanes:
    return lanes.larger(lanes.larger(window[0] - mean, mean - window[1]), 0.0) * per_sd


@kernel
def _scaled_mass(window: tuple[float, float], mean: Lanes, per_sd: Lanes, nearest: Lanes) -> Lanes:
    row = scaled_row(spread(window[0]), spread(window[1]), mean, per_sd, nearest)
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
            store(row, i, load(row, i) + value * (own * per_sd * PEAK))
    for i in range(cells.plain, cells.counts.size, WIDTH):
        store(row, i, _blurred(cells, i, parts, weight, nearest))


@inlined
def _blurred(cells: Cells, i: int, parts: Parts, weight: Lanes, closest: float) -> Lanes:
    """The window is of the value as measured, so each error has a mass of its own."""
    errors, window, nearest = load(cells.variance, i), cells.window, spread(closest)
    lower, upper = load(cells.lower, i), load(cells.upper, i)
    has_errors = lanes.count_positive(errors) > 0
    own_masses = has_errors and window != NO_WINDOW
    for m in range(parts.size if own_masses else 0):
        per_sd = _with_errors(pick(parts.per_sd, m), errors)
        nearest = lanes.smaller(nearest, _sds_outside(window, spread(pick(parts.mean, m)), per_sd))
    total, mass = spread(0.0), spread(0.0 if own_masses else 1.0)
    for m in range(parts.size):
        mean, per_sd = spread(pick(parts.mean, m)), spread(pick(parts.per_sd, m))
        if has_errors:
            per_sd = _with_errors(pick(parts.per_sd, m), errors)
        total = total + scaled_row(lower, upper, mean, per_sd, nearest) * pick(weight, m)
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
