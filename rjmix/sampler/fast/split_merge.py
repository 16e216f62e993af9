"""Split one component, or merge two, keeping weight, mean and variance.

This is Richardson and Green's (1997) move with no allocations, and with any two components free
to merge, so that a narrow one can dissolve into a wider one around it.
"""

import math

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.compiling import inlined
from rjmix.sampler.fast.multiple_try import SCORE, Candidates, choose_shape, has_tries, score_shapes
from rjmix.sampler.fast.pairs import (
    Pair,
    as_pair,
    choose_pair,
    pair_chance,
    pair_jacobian,
    set_pair,
)
from rjmix.sampler.fast.proposal import (
    Proposal,
    Variates,
    factor_density,
    lean_density,
    tent_density,
)
from rjmix.sampler.fast.shapes import merge_shapes, split_shapes
from rjmix.sampler.fast.single_precision import SinglePrecision
from rjmix.sampler.fast.target import expected_beta
from rjmix.sampler.lanes import WIDTH
from rjmix.sampler.state import Components, Model, Status, clear_of_limits

# How far the choice of a parent follows its weight, and its spread: weight times variance. A wide
# one has room for two children that the prior on precisions accepts. The rest is uniform.
BY_WEIGHT, BY_SPREAD = 0.33, 0.52


@inlined
def split(
    model: Model,
    status: Status,
    single: SinglePrecision,
    candidates: Candidates,
    trial: Components,
    k: int,
    variates: Variates,
    room: FloatArray,
    affinities: np.ndarray,
    rng: np.random.Generator,
) -> Proposal:
    per_spread = 1.0 / _spreads(trial, k, room)
    pick, chosen = variates.pick, 0
    for j in range(k - 1):
        pick -= _split_chance(trial[j].weight, room[j] * per_spread, k)
        chosen += pick >= 0.0
    parent = trial[chosen]
    chance = _split_chance(parent.weight, room[chosen] * per_spread, k)
    pair = Pair(
        parent.weight,
        parent.mean,
        1.0 / parent.precision,
        variates.share,
        variates.lean,
        variates.contrast,
    )
    trial[k] = parent
    trial[chosen] = trial[k - 1]
    favour = 1.0
    if has_tries(candidates, pair, k - 1):
        beta = expected_beta(model, status, trial, k - 1)
        total = score_shapes(model, single, candidates, trial, k - 1, pair, beta)
        pair, score = choose_shape(candidates, pair, variates.spare * total)
        favour = WIDTH * score / total
    set_pair(pair, trial[k - 1], trial[k])
    ratio = _split_ratio(pair, chance, pair_chance(trial, k + 1, affinities), favour)
    return Proposal(k + 1, 2, ratio * split_shapes(model, pair, trial[k - 1], trial[k], rng))


@inlined
def merge(
    model: Model,
    candidates: Candidates,
    trial: Components,
    k: int,
    variates: Variates,
    room: FloatArray,
    affinities: np.ndarray,
) -> Proposal:
    """The ratio is as if the pair's shape had all the score; `share_of_score` corrects that."""
    chance = choose_pair(trial, k, variates.pick, affinities)
    pair = as_pair(trial[k - 2], trial[k - 1])
    spread = pair.weight * pair.variance
    back = _split_chance(pair.weight, spread / (spread + _spreads(trial, k - 2, room)), k - 1)
    favour = WIDTH if has_tries(candidates, pair, k - 2) else 1.0
    merged = trial[k - 2]
    of_shapes = merge_shapes(model, pair, merged, trial[k - 1])
    merged.weight, merged.mean, merged.precision = pair.weight, pair.mean, 1.0 / pair.variance
    return Proposal(k - 1, 1, of_shapes / _split_ratio(pair, back, chance, favour))


@inlined
def share_of_score(
    model: Model,
    status: Status,
    single: SinglePrecision,
    candidates: Candidates,
    trial: Components,
    k: int,
) -> float:
    """Of the pair just merged from k components. Scoring is dear, so most merges fail before it."""
    pair = as_pair(trial[k], trial[k - 1])
    if not has_tries(candidates, pair, k - 2):
        return 1.0
    beta = expected_beta(model, status, trial, k - 2)
    total = score_shapes(model, single, candidates, trial, k - 2, pair, beta)
    return candidates.table[SCORE, 0] / total


@inlined
def _split_ratio(pair: Pair, split_chance: float, merge_chance: float, favour: float) -> float:
    """For a split whose shape was favoured by this factor."""
    if not clear_of_limits(pair.weight * min(pair.share, 1.0 - pair.share), pair.variance):
        return math.nan  # refuses both ways
    mirrors = 2.0  # a shape and its mirror image give the same two components
    shape_density = mirrors * favour * tent_density(pair.share)
    shape_density *= lean_density(pair.separation) * factor_density(pair.contrast)
    return merge_chance * pair_jacobian(pair) / (split_chance * shape_density)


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
