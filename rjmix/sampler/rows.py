"""Rows of densities, one for each component, and the mixture's likelihood from them.

A row holds a point's density, or an interval's probability divided by min(width, 1): a constant
that keeps slivers, wide cells and open ends all in range.
"""

import math

from rjmix.base import FloatArray
from rjmix.sampler import general_rows, lanes, normal_rows, special
from rjmix.sampler.cells import Cells
from rjmix.sampler.compiling import by_component, kernel
from rjmix.sampler.lanes import WIDTH, load, store
from rjmix.sampler.special import LOG_2
from rjmix.sampler.state import Components

# A mixture density below this has lost digits in the rows, and is worked out again in logs.
FLOOR = 2.0**-400

fill_row = by_component(normal_rows.fill_row, general_rows.fill_row)
log_term = by_component(normal_rows.log_term, general_rows.log_term)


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
