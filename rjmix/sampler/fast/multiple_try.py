"""Try sixteen shapes for a split at once, one a lane, and favour those that fit.

The shapes are a lattice in the cube of their quantiles, shifted to pass through a given pair. Any
of them yields the same set, so a merge finds the very set that its split would have chosen from,
and their ratio gains only the factor by which that choice was favoured.
"""

import math
from typing import NamedTuple

import numpy as np

from rjmix.sampler.components.cells.parts import Parts, recalled_parts
from rjmix.sampler.components.state import Component, Components
from rjmix.sampler.fast.pairs import Pair
from rjmix.sampler.fast.proposal import Turn, lean_from, lean_quantile, tent_from, tent_quantile
from rjmix.sampler.fast.single_precision import (
    SinglePrecision,
    nodes_below,
    store_mixture,
    store_parts,
    sum_of_parts,
)
from rjmix.sampler.fast.target import beta_given, total_precision
from rjmix.sampler.jit import WIDTH, Lanes, by_component, inlined, kernel, lanes, load_narrow, store
from rjmix.sampler.jit.special import BELL_UNIT, LOG_2, bell, quick_exp2, quick_log2

SHARE, SEPARATION, CONTRAST, SCORE = range(4)  # the rows of a `table` of shapes
_LATTICE = (np.outer([1, 7, 5], np.arange(WIDTH)) % WIDTH / WIDTH).astype(np.float32)
# The knots of a shape's outline lie this many sds apart, and no part is drawn much finer.
_SPACING, _SHARPEST_PART, _MIDDLE = 0.55, 6.0, (WIDTH - 1) / 2
_KNOTS = np.minimum(np.arange(WIDTH + 1), WIDTH - 1).astype(np.float32)
_WINDOW = 4.0  # nodes more sd than this from the pair hardly tell its shapes apart


class _Tries(NamedTuple):
    """The two parts of each shape, in units of the pair's own sd."""

    share: Lanes
    gap: Lanes
    first: Lanes  # 1 / sd
    second: Lanes


@kernel
def score_shapes(
    turn: Turn, single: SinglePrecision, table: np.ndarray, k: int, pair: Pair
) -> float:
    """Score the shapes of a pair beside k others, its own first, and return the scores' sum.

    A score need only be near the split's acceptance ratio: any choice leaves the posterior exact.
    """
    model, others = turn.model, turn.trial
    beta = beta_given(model, turn.status, k, total_precision(others, k))
    share = tent_from(_shifted(0, tent_quantile(pair.share)))
    separation = lean_from(_shifted(1, lean_quantile(pair.separation)))
    part = tent_from(_shifted(2, tent_quantile(pair.contrast / (1.0 + pair.contrast))))
    rest, within, contrast = 1.0 - share, 1.0 - separation * separation, part / (1.0 - part)
    store(table, SHARE * WIDTH, share)
    store(table, SEPARATION * WIDTH, separation)
    store(table, CONTRAST * WIDTH, contrast)
    # In units of the pair's own sd.
    spread = 1.0 / lanes.sqrt(share * rest)
    first = (share + rest * contrast) / within
    second = first / contrast
    proposal = lanes.smaller(share, rest) * (lanes.absolute(separation) + 0.5)
    proposal = proposal * lanes.smaller(part, 1.0 - part) * part * (1.0 - part)
    score = (
        quick_log2(spread / (within * proposal))
        + quick_log2(first * second) * model.precision_shape
    )
    score = score + quick_log2(share * rest) * (model.concentration - 1.0)
    burden = (first + second) * min(beta / pair.variance, 1e25)
    if model.beta_shape > 0:  # `beta` is its mean given the others, and it is integrated out
        shape = model.beta_shape + k * model.precision_shape
        burden = quick_log2(burden * (1.0 / shape) + 1.0) * (shape + 2.0 * model.precision_shape)
    else:
        burden = burden * (1 / LOG_2)
    store_mixture(single, others, k)
    gap = separation * spread
    fit = _fit(single, pair, _Tries(share, gap, lanes.sqrt(first), lanes.sqrt(second)), others[k:])
    score = score - burden + fit
    score = quick_exp2(score + lanes.least(0.0 - score))
    store(table, SCORE * WIDTH, score)
    return lanes.total(score)


@inlined
def _shifted(axis: int, quantile: float) -> Lanes:
    moved = load_narrow(_LATTICE, axis * WIDTH) + quantile
    moved = lanes.where_positive(moved - 1.0, moved - 1.0, moved)
    return lanes.smaller(lanes.larger(moved, 1e-6), 1.0 - 1e-6)


@inlined
def _outline_height(shapes: Components, outline: tuple[Lanes, Lanes], place: Lanes) -> Lanes:
    place = lanes.smaller(lanes.larger(place, -_MIDDLE), _MIDDLE)
    knot = place + _MIDDLE
    return lanes.looked_up(outline[0], knot) + lanes.looked_up(outline[1], knot) * place


_height = by_component(inlined(lambda shapes, outline, place: bell(place)), _outline_height)


@inlined
def _fit_of(
    single: SinglePrecision,
    pair: Pair,
    tries: _Tries,
    shapes: Components,
    unit: float,
    curves: tuple,
) -> Lanes:
    """Each shape's log2-likelihood at the nodes nearby, beside the stored mixture."""
    sd, (share, gap, first, second) = math.sqrt(pair.variance), tries
    first_height = share * first * (pair.weight / sd)
    second_height = (1.0 - share) * second * (pair.weight / sd)
    first, second = first * unit, second * unit
    first_offset, second_offset = first * gap * (1.0 - share), second * gap * (0.0 - share)
    first, second, total = first * (1.0 / sd), second * (1.0 / sd), share * 0.0
    start = nodes_below(single, pair.mean - _WINDOW * sd)
    for node in range(start, nodes_below(single, pair.mean + _WINDOW * sd)):
        i = np.uintp(node)  # unsigned, so that numba adds no test for a negative index
        offset = single.place[i] - np.float32(pair.mean)
        one = _height(shapes, curves[0], first * offset + first_offset)
        other = _height(shapes, curves[1], second * offset + second_offset)
        density = other * second_height + (one * first_height + single.others[i])
        total = total + quick_log2(density) * single.counts[i]
    return total


@inlined
def _fit_normal(single: SinglePrecision, pair: Pair, tries: _Tries, shapes: Components) -> Lanes:
    return _fit_of(single, pair, tries, shapes, BELL_UNIT, (None, None))


@inlined
def _fit_general(single: SinglePrecision, pair: Pair, tries: _Tries, shapes: Components) -> Lanes:
    """`shapes` are those of the heavier part and of the lighter, so the heavier is put first."""
    share, gap, first, second = tries
    heavier_first = _Tries(
        lanes.larger(share, 1.0 - share),
        lanes.where_positive(share - 0.5, gap, 0.0 - gap),
        lanes.where_positive(share - 0.5, first, second),
        lanes.where_positive(share - 0.5, second, first),
    )
    heavier, lighter = _outline(single, shapes[0]), _outline(single, shapes[1])
    return _fit_of(single, pair, heavier_first, shapes, 1 / _SPACING, (heavier, lighter))


_fit = by_component(_fit_normal, _fit_general)


@inlined
def _outline(single: SinglePrecision, component: Component) -> tuple[Lanes, Lanes]:
    """A shape's density as straight lines from knot to knot: their intercepts and slopes."""
    size, weight, mean, per_sd = recalled_parts(single.layouts, component)
    store_parts(single, Parts(size, weight, mean, lanes.smaller(per_sd, _SHARPEST_PART)))
    knot = load_narrow(_KNOTS, 0) - _MIDDLE
    height = sum_of_parts(single, size, knot * _SPACING, 0.0)
    height = lanes.where_positive(_MIDDLE - lanes.absolute(knot), height, 0.0)
    slope = lanes.looked_up(height, load_narrow(_KNOTS, 1)) - height
    return height - slope * knot, slope


@inlined
def choose_shape(table: np.ndarray, pair: Pair, mark: float) -> tuple[Pair, float]:
    """The candidate shape at which the running score passes `mark`, and its score."""
    passed = lanes.running_total(load_narrow(table, SCORE * WIDTH))
    chosen = min(lanes.count_positive(mark - passed), WIDTH - 1)
    shape = table[:, chosen]
    share, separation = np.float64(shape[SHARE]), np.float64(shape[SEPARATION])
    moments = pair.weight, pair.mean, pair.variance
    return Pair(*moments, share, separation, np.float64(shape[CONTRAST])), shape[SCORE]
