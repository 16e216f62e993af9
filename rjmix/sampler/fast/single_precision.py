"""The surrogate as nodes in single precision, which steer proposals and often judge them too.

Twice the lanes and half the polynomial make a proposal much quicker. The rounding, and the floor
under far-out densities, only make the surrogate a little rougher: the scan corrects for both.
"""

import math
from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.components.cells import NO_WINDOW, OPEN, Cells
from rjmix.sampler.components.cells.general_rows import normalised
from rjmix.sampler.components.cells.parts import Parts, make_memory, placed, recalled_parts
from rjmix.sampler.components.problem import Problem
from rjmix.sampler.components.state import Component, Components
from rjmix.sampler.fast.surrogate import all_points
from rjmix.sampler.jit import SINGLE_WIDTH, WIDTH, Lanes, by_component, inlined, lanes, load
from rjmix.sampler.jit.lanes import aligned_copy, aligned_empty, pick
from rjmix.sampler.jit.special import HALF_LOG2_E, LOG_2, approximate, make_exp2
from rjmix.sampler.lengths import MOST_IN_SINGLE_PRECISION

# At a node that stands in for values, no sd counts as less than this share of the gap to the next
# node. Otherwise a narrow component would gain by sitting on one.
LEAST_SD = 0.4
MOST_SKEWED = 300_000  # values that they judge, since there double precision costs far more
FEWEST_STEERED = 11  # in a smaller sample, refits and several tries cost more than they gain
_MOST_OPEN = 0.05  # of the sample. Cells with an open end get no node
FLOOR = 2.0**-70
_PHASE_ROWS = 9  # three positions, their momenta and their slopes

_exp2 = make_exp2(degree=4, least=-90.0, rounder=lanes.SINGLE_ROUNDER)
_log2_of_mantissa = approximate(lambda offset: np.log2(1.5 + offset), 6, -0.5, 0.5)


@inlined
def _log2(value: Lanes) -> Lanes:
    exponent = lanes.shifted_exponent(value) - lanes.SINGLE_EXPONENT_SHIFT
    return exponent + _log2_of_mantissa(lanes.mantissa(value) - 1.5)


class SinglePrecision(NamedTuple):
    """Nodes in order, their counts, and room for rows over them. With no nodes it is not in use."""

    place: np.ndarray
    counts: np.ndarray
    variance: np.ndarray  # of their errors; empty if there are none
    sharpest: np.ndarray  # the most that 1 / sd counts as at each node
    rows: np.ndarray
    others: np.ndarray
    phase: np.ndarray  # (row, component), for `hamiltonian.py`; or for `store_parts`
    window: tuple[float, float]
    layouts: FloatArray  # of the latest shapes, for `recalled_parts`
    nodes: int  # how many there are before the padding
    blur: float  # the variance of their errors, if they all have about the same; else 0
    judges: bool  # whether a walk takes its likelihood from these, and not only its aim


def in_single_precision(problem: Problem, surrogate: Cells) -> SinglePrecision:
    """Nodes that judge a walk if they can, or else steer it, which takes no window."""
    data, n = problem.data, problem.model.n
    blurred_in_window = surrogate.variance.any() and surrogate.window != NO_WINDOW
    fit_to_judge = all_points(surrogate) and not blurred_in_window
    most = MOST_SKEWED if problem.model.skewed else MOST_IN_SINGLE_PRECISION
    judges = fit_to_judge and surrogate is not data and n <= most
    few_open = surrogate.counts @ _is_open(surrogate) <= _MOST_OPEN * surrogate.counts.sum()
    steers = bool(few_open) and data.window == NO_WINDOW and n >= FEWEST_STEERED
    return make_single(surrogate, data, steers=steers, judges=judges)


def _is_open(cells: Cells) -> np.ndarray:
    return (cells.lower <= -OPEN) | (cells.upper >= OPEN)


def make_single(surrogate: Cells, data: Cells, *, steers: bool, judges: bool) -> SinglePrecision:
    """The `surrogate` of `data` as nodes. An interval counts as an error of the same variance."""
    real = (surrogate.counts > 0) & ~_is_open(surrogate) & (steers or judges)
    lower, upper, variance, counts = (values[real] for values in surrogate[:4])
    middle, variance = lower + (upper - lower) / 2, variance + (upper - lower) ** 2 / 12
    order = np.argsort(middle)

    def column(values: FloatArray, filler: float = 0.0) -> np.ndarray:
        padding = np.full(-order.size % SINGLE_WIDTH, filler)
        return aligned_copy(np.concatenate([values, padding]), np.float32)

    place, none = middle[order], np.empty(0, np.float32)
    gaps = np.diff(place, prepend=-1e3, append=1e3)
    values = np.clip(data.lower / 2 + data.upper / 2, -1e3, 1e3)
    stands_in = ~np.isin(place.astype(np.float32), values.astype(np.float32))
    least_sd = np.maximum(LEAST_SD * np.minimum(gaps[1:], gaps[:-1]) * stands_in, 1e-15)
    return SinglePrecision(
        place=column(place, 1e3),
        counts=column(counts[order]),
        variance=column(np.minimum(variance[order], 1e30)) if variance.any() else none,
        sharpest=column(1 / least_sd),
        rows=none[None],
        others=none,
        phase=none[None],
        window=surrogate.window,
        layouts=np.empty((0, 0)),
        nodes=place.size,
        blur=float(variance[0])
        if place.size and np.allclose(variance, variance[0], 0.01, 0)
        else 0.0,
        judges=judges,
    )


def with_rows(single: SinglePrecision, components: int) -> SinglePrecision:
    """The same nodes, with room of their own for one walk."""
    rows = aligned_empty((components + 1, single.place.size), np.float32)
    phase = aligned_copy(
        np.ones((_PHASE_ROWS, max(components + -components % WIDTH, 3 * WIDTH))), np.float32
    )
    return single._replace(rows=rows[1:], others=rows[0], phase=phase, layouts=make_memory())


@inlined
def per_sd_at(single: SinglePrecision, i: int, per_sd: float) -> Lanes:
    """A normal's 1 / sd as some nodes see it."""
    own = lanes.smaller(load(single.sharpest, i), per_sd)
    if single.variance.size:
        own = own / lanes.sqrt(load(single.variance, i) * own * own + 1.0)
    return own


@inlined
def _normal(single: SinglePrecision, i: int, mean: float, per_sd: float) -> Lanes:
    """A normal's density at some nodes, but for a constant."""
    own = per_sd_at(single, i, per_sd)
    z = (load(single.place, i) - mean) * own
    return _exp2(z * z * -HALF_LOG2_E) * own


@inlined
def _fill_normal(single: SinglePrecision, component: Component) -> None:
    """The component's density at every node, but for a constant."""
    per_sd, start = math.sqrt(component.precision), component.row * single.place.size
    for i in range(0, single.place.size, SINGLE_WIDTH):
        lanes.store(single.rows, start + i, _normal(single, i, component.mean, per_sd))


@inlined
def _fill_general(single: SinglePrecision, component: Component) -> None:
    """The same, as a sum over its parts."""
    parts = placed(recalled_parts(single.layouts, component), component, single.window)
    start = component.row * single.place.size
    (weight, nearest), per_sd = normalised(parts, single.window), parts.per_sd
    if single.blur > 0.0:
        per_sd = per_sd / lanes.sqrt(per_sd * per_sd * single.blur + 1.0)
    elif single.variance.size:
        for i in range(0, single.place.size, SINGLE_WIDTH):
            total = _zeros(single)
            for m in range(parts.size):
                own = _normal(single, i, pick(parts.mean, m), pick(per_sd, m))
                total = total + own * pick(weight, m)
            lanes.store(single.rows, start + i, total)
        return
    shift = nearest * nearest * HALF_LOG2_E
    store_parts(single, Parts(parts.size, weight, parts.mean, per_sd))
    for i in range(0, single.place.size, WIDTH):
        used = parts.size if i < single.nodes else 0
        density = sum_of_parts(single, used, lanes.load_narrow(single.place, i), shift)
        lanes.store(single.rows, start + i, density)


@inlined
def store_parts(single: SinglePrecision, parts: Parts) -> None:
    """For `sum_of_parts`, which is quickest if it reads them from memory."""
    scale = lanes.smaller(parts.per_sd, 1e15) * math.sqrt(HALF_LOG2_E)
    height = lanes.smaller(parts.weight * parts.per_sd, 1e15)
    lanes.store(single.phase, 0, lanes.narrowed(scale))
    lanes.store(single.phase, WIDTH, lanes.narrowed(scale * parts.mean))
    lanes.store(single.phase, 2 * WIDTH, lanes.narrowed(height))


@inlined
def sum_of_parts(single: SinglePrecision, size: int, place: Lanes, shift: float) -> Lanes:
    """The density of the stored parts at these places, times 2 to the `shift`."""
    total, table = place * 0.0, single.phase[0]
    for m in range(size):
        z = place * table[np.uintp(m)] - table[np.uintp(m + WIDTH)]
        total = total + _exp2(lanes.smaller(shift - z * z, 0.0)) * table[np.uintp(m + 2 * WIDTH)]
    return total


fill_single_row = by_component(_fill_normal, _fill_general)


@inlined
def single_log_likelihood(single: SinglePrecision, components: Components, k: int) -> float:
    """The log-likelihood, but for a constant."""
    total = _zeros(single)
    for i in range(0, single.place.size, SINGLE_WIDTH):
        total = total + load(single.counts, i) * _log2(_mixture(single, components, k, i))
    return lanes.total(total) * LOG_2


@inlined
def _zeros(single: SinglePrecision) -> Lanes:
    return lanes.smaller(load(single.counts, 0), 0.0)


@inlined
def store_mixture(single: SinglePrecision, components: Components, k: int) -> None:
    """Put these components' joint density in `single.others`."""
    for i in range(0, single.place.size, SINGLE_WIDTH):
        lanes.store(single.others, i, _mixture(single, components, k, i))


@inlined
def nodes_below(single: SinglePrecision, limit: float) -> int:
    found = 0
    for i in range(0, single.place.size, SINGLE_WIDTH):
        found += lanes.count_positive(limit - load(single.place, i))
    return found


@inlined
def _mixture(single: SinglePrecision, components: Components, k: int, i: int) -> Lanes:
    size = single.place.size
    density = _zeros(single) + FLOOR
    for j in range(k):
        density = density + load(single.rows, components[j].row * size + i) * components[j].weight
    return density
