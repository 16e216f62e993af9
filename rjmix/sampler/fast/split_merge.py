"""Split one component, or merge two, keeping weight, mean and variance.

This is Richardson and Green's (1997) move with no allocations, and with any two components free
to merge, so that a narrow one can dissolve into a wider one around it.
"""

import math
from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.components.state import Components, clear_of_limits
from rjmix.sampler.fast import pairs
from rjmix.sampler.fast.multiple_try import SCORE, choose_shape, score_shapes
from rjmix.sampler.fast.pairs import Pair
from rjmix.sampler.fast.proposal import Proposal, Turn, factor_density, lean_density, tent_density
from rjmix.sampler.fast.shapes import draw_shape, reorder_shapes
from rjmix.sampler.fast.single_precision import SinglePrecision
from rjmix.sampler.jit import WIDTH, inlined

# How far the choice of a parent follows its weight, and its spread: weight times variance. A wide
# one has room for two children that the prior on precisions accepts. The rest is uniform.
BY_WEIGHT, BY_SPREAD = 0.33, 0.52


class Pairing(NamedTuple):
    """What splits and merges need besides their turn."""

    lightest: float  # the least weight of a pair that is worth several tries
    fewest: int  # and the fewest components beside it
    shapes: np.ndarray  # room for those tries
    spreads: FloatArray  # for a number for each component
    affinities: np.ndarray  # and for the choice of a pair


@inlined
def split(turn: Turn, single: SinglePrecision, pairing: Pairing) -> Proposal:
    trial, k, variates, room = turn.trial, turn.k, turn.variates, pairing.spreads
    per_spread = 1.0 / _spreads(trial, k, room)
    pick, chosen = variates.pick, 0
    for j in range(k - 1):
        pick -= _split_chance(trial[j].weight, room[j] * per_spread, k)
        chosen += pick >= 0.0
    parent = trial[chosen]
    chance = _split_chance(parent.weight, room[chosen] * per_spread, k)
    shape = variates.share, variates.lean, variates.contrast
    pair = Pair(parent.weight, parent.mean, 1.0 / parent.precision, *shape)
    trial[k] = parent
    trial[chosen] = trial[k - 1]
    trial[k - 1] = trial[k]  # the heavier part keeps the parent's shape
    draw_shape(turn.model, trial[k], turn.rng)
    favour = 1.0
    if _has_tries(pairing, pair, k - 1):
        total = score_shapes(turn, single, pairing.shapes, k - 1, pair)
        pair, score = choose_shape(pairing.shapes, pair, variates.spare * total)
        favour = WIDTH * score / total
    pairs.set_pair(pair, trial[k - 1], trial[k])
    ratio = _split_ratio(pair, chance, pairs.pair_chance(trial, k + 1, pairing.affinities), favour)
    reorder_shapes(pair, trial[k - 1], trial[k])
    return Proposal(k + 1, 2, ratio)


@inlined
def merge(turn: Turn, pairing: Pairing) -> Proposal:
    """The ratio is as if the pair's shape had all the score; `share_of_score` corrects that."""
    trial, k, room = turn.trial, turn.k, pairing.spreads
    chance = pairs.choose_pair(trial, k, turn.variates.pick, pairing.affinities)
    pair = pairs.as_pair(trial[k - 2], trial[k - 1])
    spread = pair.weight * pair.variance
    back = _split_chance(pair.weight, spread / (spread + _spreads(trial, k - 2, room)), k - 1)
    favour = WIDTH if _has_tries(pairing, pair, k - 2) else 1.0
    merged = trial[k - 2]
    reorder_shapes(pair, merged, trial[k - 1])
    merged.weight, merged.mean, merged.precision = pair.weight, pair.mean, 1.0 / pair.variance
    return Proposal(k - 1, 1, 1.0 / _split_ratio(pair, back, chance, favour))


@inlined
def share_of_score(turn: Turn, single: SinglePrecision, pairing: Pairing) -> float:
    """Of the pair just merged. Scoring is dear, so most merges fail before it."""
    pair, others = pairs.as_pair(turn.trial[turn.k], turn.trial[turn.k - 1]), turn.k - 2
    if not _has_tries(pairing, pair, others):
        return 1.0
    total = score_shapes(turn, single, pairing.shapes, others, pair)
    return pairing.shapes[SCORE, 0] / total


@inlined
def _has_tries(pairing: Pairing, pair: Pair, others: int) -> bool:
    return pair.weight > pairing.lightest and others >= pairing.fewest


@inlined
def _split_ratio(pair: Pair, split_chance: float, merge_chance: float, favour: float) -> float:
    """For a split whose shape was favoured by this factor."""
    if not clear_of_limits(pair.weight * min(pair.share, 1.0 - pair.share), pair.variance):
        return math.nan  # refuses both ways
    mirrors = 2.0  # a shape and its mirror image give the same two components
    shape_density = mirrors * favour * tent_density(pair.share)
    shape_density *= lean_density(pair.separation) * factor_density(pair.contrast)
    return merge_chance * pairs.pair_jacobian(pair) / (split_chance * shape_density)


@inlined
def _spreads(components: Components, k: int, room: FloatArray) -> float:
    """Put each component's spread in `room`, and return their sum."""
    total = 0.0
    for j in range(k):
        room[j] = components[j].weight / components[j].precision
        total += room[j]
    return total


@inlined
def _split_chance(weight: float, spread_share: float, k: int) -> float:
    return BY_WEIGHT * weight + BY_SPREAD * spread_share + (1.0 - BY_WEIGHT - BY_SPREAD) / k
