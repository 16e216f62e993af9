"""Rows of densities, one for each component, and the mixture's likelihood from them.

A row holds a point's density, or an interval's probability divided by min(width, 1): a constant
that keeps slivers, wide cells and open ends all in range.
"""

import math

from rjmix.base import FloatArray
from rjmix.sampler import lanes, special
from rjmix.sampler.cells import Cells
from rjmix.sampler.compiling import inlined, kernel
from rjmix.sampler.lanes import WIDTH, Lanes, load, store
from rjmix.sampler.special import HALF_LOG2_E, LOG_2, LOG_ROOT_TWO_PI
from rjmix.sampler.state import Component, Components

# A mixture density below this has lost digits in the rows, and is worked out again in logs.
FLOOR = 2.0**-400
# An interval narrower than this many sd is integrated by a series: its tails would cancel.
NARROW = 0.05
# Floats place a mean no finer than this share of its size, so the likelihood takes no sd as less.
# Otherwise a mean would round onto its one value, and its density there rise without bound.
GRAIN = 4e-15


@inlined
def _resolved_precision(component: Component) -> float:
    grain = (GRAIN * component.mean) ** 2
    return component.precision if component.precision * grain < 1.0 else 1.0 / grain


@kernel
def fill_row(cells: Cells, component: Component, row: FloatArray) -> None:
    """One component's density at every cell."""
    mean, precision = component.mean, _resolved_precision(component)
    height, curvature = math.sqrt(precision * (0.5 / math.pi)), precision * -HALF_LOG2_E
    for i in range(0, cells.plain, WIDTH):
        offset = load(cells.lower, i) - mean
        store(row, i, special.exp2(offset * offset * curvature) * height)
    if cells.plain < cells.counts.size:
        _fill_blurred(cells, mean, 1.0 / precision, row)


@inlined
def _fill_blurred(cells: Cells, mean: float, variance: float, row: FloatArray) -> None:
    for i in range(cells.plain, cells.counts.size, WIDTH):
        lower, upper = load(cells.lower, i), load(cells.upper, i)
        per_sd = 1.0 / lanes.sqrt(load(cells.variance, i) + variance)
        low, high = (lower - mean) * per_sd, (upper - mean) * per_sd
        width = upper - lower
        span, z = width * per_sd, (low + high) * 0.5
        density = special.exp2(z * z * -HALF_LOG2_E) * (per_sd * math.exp(-LOG_ROOT_TWO_PI))
        value = density * _narrow_correction(z * z, span * span) * lanes.larger(width, 1.0)
        if lanes.least(NARROW - span) <= 0.0:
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
    return lanes.where_positive(
        0.0 - low * high, 1.0 - below - above, lanes.absolute(below - above)
    )


@kernel
def log_term(cells: Cells, i: int, component: Component) -> float:
    """The log of a component's weight times its row at one cell, exact however far out that is."""
    sd = math.sqrt(1.0 / _resolved_precision(component) + cells.variance[i])
    width = cells.upper[i] - cells.lower[i]
    low, high = (cells.lower[i] - component.mean) / sd, (cells.upper[i] - component.mean) / sd
    z = 0.5 * (low + high)
    if width / sd * (1.0 + abs(z)) < 1e-5:
        height = math.log(max(width, 1.0) / sd) - LOG_ROOT_TWO_PI
        return math.log(component.weight) + height - 0.5 * z * z
    near = special.log_upper_tail(low if z > 0 else -high)
    far = special.log_upper_tail(high if z > 0 else -low)
    mass = near + math.log(-math.expm1(far - near)) if far < near else near
    return math.log(component.weight) + mass - math.log(min(width, 1.0))


@kernel
def log_likelihood(
    cells: Cells,
    components: Components,
    k: int,
    rows: FloatArray,
    mixture: FloatArray,
    needed: float,
) -> float:
    """The mixture's log-likelihood. If that is below `needed`, any value below it may be returned.

    Leaves each cell's density in `mixture`, or its logarithm where it is below FLOOR.
    """
    stride = rows.shape[1]
    logs, mantissas, lowest = lanes.spread(0.0), lanes.spread(1.0), lanes.spread(1.0)
    for i in range(0, cells.counts.size, WIDTH):
        density = lanes.spread(0.0)
        for j in range(k):
            density = density + load(rows, components[j].row * stride + i) * components[j].weight
        store(mixture, i, density)
        lowest = lanes.smaller(lowest, density)
        density, count = lanes.larger(FLOOR, density), load(cells.counts, i)
        if cells.weighted:
            logs = logs + count * special.log(density)
        else:  # a running product, its exponent set aside, needs one logarithm in all
            running = mantissas * lanes.where_positive(count, density, 1.0)
            logs = logs + (lanes.shifted_exponent(running) - lanes.EXPONENT_SHIFT)
            mantissas = lanes.mantissa(running)
    bound = lanes.total(logs)
    if not cells.weighted:
        bound = bound * LOG_2 + math.log(lanes.product(mantissas))
    if bound >= needed and lanes.least(lowest) < FLOOR:
        return bound + _below_floor(cells, components, k, mixture)
    return bound


@kernel
def _below_floor(cells: Cells, components: Components, k: int, mixture: FloatArray) -> float:
    """How far the cells that were raised to FLOOR really lie below it, in log-likelihood."""
    shortfall = 0.0
    for i in range(cells.counts.size):
        if mixture[i] < FLOOR and cells.counts[i] > 0:
            exact = -math.inf
            for j in range(k):
                exact = special.log_add(exact, log_term(cells, i, components[j]))
            mixture[i] = exact
            shortfall += cells.counts[i] * (exact - math.log(FLOOR))
    return shortfall
