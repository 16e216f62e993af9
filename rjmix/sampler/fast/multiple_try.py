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
from rjmix.sampler.fast import rough
from rjmix.sampler.fast.pairs import Pair
from rjmix.sampler.fast.proposal import lean_from, lean_quantile, tent_from, tent_quantile
from rjmix.sampler.fast.single_precision import SinglePrecision, nodes_below, store_mixture
from rjmix.sampler.lanes import WIDTH, Lanes, load_narrow, store
from rjmix.sampler.special import LOG_2
from rjmix.sampler.state import Components, Model

SHARE, SEPARATION, CONTRAST, SCORE = range(4)
_LATTICE = np.outer([1, 7, 5], np.arange(WIDTH)) % WIDTH / WIDTH
_WINDOW = 4.0  # nodes more sd than this from the pair hardly tell its shapes apart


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
    score = (
        rough.log2(spread / (within * proposal))
        + rough.log2(first * second) * model.precision_shape
    )
    score = score + rough.log2(share * rest) * (model.concentration - 1.0)
    burden = (first + second) * min(beta / pair.variance, 1e25)
    if model.beta_shape > 0:  # `beta` is its mean given the others, and it is integrated out
        shape = model.beta_shape + k * model.precision_shape
        burden = rough.log2(burden * (1.0 / shape) + 1.0) * (shape + 2.0 * model.precision_shape)
    else:
        burden = burden * (1 / LOG_2)
    store_mixture(single, others, k)
    score = score - burden + _fit(single, pair, share, separation * spread, first, second)
    score = rough.exp2(score + lanes.least(0.0 - score))
    store(candidates.table, SCORE * WIDTH, score)
    return lanes.total(score)


@inlined
def _shifted(candidates: Candidates, axis: int, quantile: float) -> Lanes:
    moved = load_narrow(candidates.lattice, axis * WIDTH) + quantile
    moved = lanes.where_positive(moved - 1.0, moved - 1.0, moved)
    return lanes.smaller(lanes.larger(moved, 1e-6), 1.0 - 1e-6)


@inlined
def _fit(
    single: SinglePrecision, pair: Pair, share: Lanes, gap: Lanes, first: Lanes, second: Lanes
) -> Lanes:
    """Each shape's log2-likelihood at the nodes nearby, beside the stored mixture."""
    sd = math.sqrt(pair.variance)
    first, second = lanes.sqrt(first), lanes.sqrt(second)
    first_height = share * first * (pair.weight / sd)
    second_height = (1.0 - share) * second * (pair.weight / sd)
    first, second = first * rough.BELL_UNIT, second * rough.BELL_UNIT
    first_offset, second_offset = first * gap * (1.0 - share), second * gap * (0.0 - share)
    first, second, total = first * (1.0 / sd), second * (1.0 / sd), share * 0.0
    start = nodes_below(single, pair.mean - _WINDOW * sd)
    for node in range(start, nodes_below(single, pair.mean + _WINDOW * sd)):
        i = np.uintp(node)  # unsigned, so that numba adds no test for a negative index
        offset = single.place[i] - np.float32(pair.mean)
        density = rough.bell(first * offset + first_offset) * first_height + single.others[i]
        density = rough.bell(second * offset + second_offset) * second_height + density
        total = total + rough.log2(density) * single.counts[i]
    return total


@inlined
def choose_shape(candidates: Candidates, pair: Pair, mark: float) -> tuple[Pair, float]:
    """The candidate shape at which the running score passes `mark`, and its score."""
    passed = lanes.running_total(load_narrow(candidates.table, SCORE * WIDTH))
    chosen = min(lanes.count_positive(mark - passed), WIDTH - 1)
    shape = candidates.table[:, chosen]
    share, separation = np.float64(shape[SHARE]), np.float64(shape[SEPARATION])
    moments = pair.weight, pair.mean, pair.variance
    return Pair(*moments, share, separation, np.float64(shape[CONTRAST])), shape[SCORE]
