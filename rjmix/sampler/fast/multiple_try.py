"""Try sixteen shapes for a split at once, one a lane, and favour those that fit.

The shapes are a lattice in the cube of their quantiles, shifted to pass through a given pair. Any
of them yields the same set, so a merge finds the very set that its split would have chosen from,
and their ratio gains only the factor by which that choice was favoured.
"""

import math
from typing import NamedTuple

import numpy as np

from rjmix.sampler import lanes
from rjmix.sampler.cells import aligned_copy, aligned_empty
from rjmix.sampler.compiling import inlined, kernel
from rjmix.sampler.fast.pairs import Pair
from rjmix.sampler.fast.proposal import lean_from, lean_quantile, tent_from, tent_quantile
from rjmix.sampler.fast.single_precision import (
    SinglePrecision,
    nodes_below,
    single_exp2,
    single_log2,
    store_mixture,
)
from rjmix.sampler.lanes import WIDTH, Lanes, load_two, store, twice
from rjmix.sampler.special import HALF_LOG2_E, LOG_2
from rjmix.sampler.state import Components, Model

SHARE, SEPARATION, CONTRAST, SCORE = range(4)
_LATTICE = np.outer([1, 7, 5], np.arange(WIDTH)) % WIDTH / WIDTH
_exp2, _log2 = single_exp2(degree=2), single_log2(degree=3)
_WINDOW = 3.2  # nodes more sd than this from the pair hardly tell its shapes apart


class Candidates(NamedTuple):
    lightest: float  # the least weight of a pair that is worth several tries
    fewest: int  # and the fewest components beside it
    lattice: np.ndarray
    table: np.ndarray  # (quantity, shape)


def make_candidates(lightest: float, fewest: int) -> Candidates:
    return Candidates(
        lightest, fewest, aligned_copy(_LATTICE, np.float32), aligned_empty((4, WIDTH), np.float32)
    )


@inlined
def has_tries(candidates: Candidates, pair: Pair, others: int) -> bool:
    return pair.weight > candidates.lightest and others >= candidates.fewest


@kernel
def score_shapes(
    model: Model,
    single: SinglePrecision,
    candidates: Candidates,
    others: Components,
    k: int,
    pair: Pair,
    beta: float,
) -> float:
    """Score the shapes of a pair beside k others, its own first, and return the scores' sum.

    A score need only be near the split's acceptance ratio: any choice leaves the posterior exact.
    """
    share = tent_from(_shifted(candidates, 0, tent_quantile(pair.share)))
    separation = lean_from(_shifted(candidates, 1, lean_quantile(pair.separation)))
    part = tent_from(_shifted(candidates, 2, tent_quantile(pair.contrast / (1.0 + pair.contrast))))
    rest, within, contrast = 1.0 - share, 1.0 - separation * separation, part / (1.0 - part)
    store(candidates.table, SHARE * WIDTH, share)
    store(candidates.table, SEPARATION * WIDTH, separation)
    store(candidates.table, CONTRAST * WIDTH, contrast)
    # In units of the pair's own sd.
    spread = 1.0 / lanes.sqrt(share * rest)
    first = (share + rest * contrast) / within
    second = first / contrast
    proposal = lanes.smaller(share, rest) * (lanes.absolute(separation) + 0.5)
    proposal = proposal * lanes.smaller(part, 1.0 - part) * part * (1.0 - part)
    score = _log2(spread / (within * proposal)) + _log2(first * second) * model.precision_shape
    score = score - (first + second) * (beta / (pair.variance * LOG_2))
    store_mixture(single, others, k)
    score = score + _fit(single, pair, share, separation * spread, first, second)
    score = _exp2(score + lanes.least(0.0 - score))
    store(candidates.table, SCORE * WIDTH, score)
    return lanes.total(score)


@inlined
def _shifted(candidates: Candidates, axis: int, quantile: float) -> Lanes:
    moved = lanes.load_narrow(candidates.lattice, axis * WIDTH) + quantile
    moved = lanes.where_positive(moved - 1.0, moved - 1.0, moved)
    return lanes.smaller(lanes.larger(moved, 1e-6), 1.0 - 1e-6)


@inlined
def _fit(
    single: SinglePrecision, pair: Pair, share: Lanes, gap: Lanes, first: Lanes, second: Lanes
) -> Lanes:
    """Each shape's log2-likelihood at the nodes nearby, beside the stored mixture."""
    sd = math.sqrt(pair.variance)
    share, gap, first, second = twice(share), twice(gap) * sd, twice(first), twice(second)
    first_mean, second_mean = gap * (share - 1.0) + pair.mean, gap * share + pair.mean
    first_height = share * lanes.sqrt(first) * (pair.weight / sd)
    second_height = (1.0 - share) * lanes.sqrt(second) * (pair.weight / sd)
    curvature = -HALF_LOG2_E / pair.variance
    first, second, total = first * curvature, second * curvature, share * 0.0
    start = nodes_below(single, pair.mean - _WINDOW * sd) // 2 * 2
    for i in range(start, nodes_below(single, pair.mean + _WINDOW * sd), 2):
        a, b = first_mean - load_two(single.place, i), second_mean - load_two(single.place, i)
        density = _exp2(a * a * first) * first_height + load_two(single.others, i)
        density = _exp2(b * b * second) * second_height + density
        total = total + _log2(density) * load_two(single.counts, i)
    return lanes.fold(total)


@inlined
def choose_shape(candidates: Candidates, pair: Pair, mark: float) -> tuple[Pair, float]:
    """The candidate shape at which the running score passes `mark`, and its score."""
    chosen = 0
    for at in range(WIDTH - 1):
        mark -= candidates.table[SCORE, at]
        chosen += mark >= 0.0
    shape = candidates.table[:, chosen]
    share, separation = np.float64(shape[SHARE]), np.float64(shape[SEPARATION])
    moments = pair.weight, pair.mean, pair.variance
    return Pair(*moments, share, separation, np.float64(shape[CONTRAST])), shape[SCORE]
