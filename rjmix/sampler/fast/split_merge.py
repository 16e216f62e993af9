"""Split one component, or merge two, keeping weight, mean and variance.

This is Richardson and Green's (1997) move with no allocations, and with any two components free
to merge, so that a narrow one can dissolve into a wide one around it.
"""

from __future__ import annotations

import math

from rjmix._common import FloatArray
from rjmix.sampler.compiling import inlined
from rjmix.sampler.fast.coarse import Coarse
from rjmix.sampler.fast.pairs import (
    Pair,
    as_pair,
    choose_pair,
    pair_chance,
    pair_jacobian,
    set_pair,
)
from rjmix.sampler.fast.proposal import Dice, Proposal, factor_density, lean_density, tent_density
from rjmix.sampler.fast.scout import SCORE, Scout, choose_shape, survey
from rjmix.sampler.fast.target import expected_beta
from rjmix.sampler.lanes import WIDTH
from rjmix.sampler.state import Components, Model, Status, clear_of_limits

BY_WEIGHT = 0.7  # how far the choice of a component to split follows its weight


@inlined
def split(
    model: Model,
    status: Status,
    coarse: Coarse,
    scout: Scout,
    trial: Components,
    k: int,
    dice: Dice,
) -> Proposal:
    pick, chosen = dice.pick, 0
    for j in range(k - 1):
        pick -= _split_chance(trial[j].weight, k)
        chosen += pick >= 0.0
    parent = trial[chosen]
    pair = Pair(
        parent.weight, parent.mean, 1.0 / parent.precision, dice.share, dice.lean, dice.contrast
    )
    trial[chosen] = trial[k - 1]
    favour = 1.0
    if pair.weight > scout.lightest:
        beta = expected_beta(model, status, trial, k - 1)
        total = survey(model, coarse, scout, trial, k - 1, pair, beta)
        pair, score = choose_shape(scout, pair, dice.spare * total)
        favour = WIDTH * score / total
    set_pair(pair, trial[k - 1], trial[k])
    return Proposal(k + 1, 2, _split_ratio(pair, k, pair_chance(trial, k + 1), favour))


@inlined
def merge(
    model: Model,
    status: Status,
    coarse: Coarse,
    scout: Scout,
    trial: Components,
    k: int,
    dice: Dice,
    room: FloatArray,
) -> Proposal:
    chance = choose_pair(trial, k, dice.pick, room)
    pair = as_pair(trial[k - 2], trial[k - 1])
    favour = 1.0
    if pair.weight > scout.lightest:
        beta = expected_beta(model, status, trial, k - 2)
        total = survey(model, coarse, scout, trial, k - 2, pair, beta)
        favour = WIDTH * scout.table[SCORE, 0] / total
    merged = trial[k - 2]
    merged.weight, merged.mean, merged.precision = pair.weight, pair.mean, 1.0 / pair.variance
    return Proposal(k - 1, 1, 1.0 / _split_ratio(pair, k - 1, chance, favour))


@inlined
def _split_ratio(pair: Pair, k: int, merge_chance: float, favour: float) -> float:
    """For a split that takes k components to k + 1, its shape favoured by this factor."""
    if not clear_of_limits(pair.weight * min(pair.share, 1.0 - pair.share), pair.variance):
        return math.nan  # refuses both ways
    shape_density = favour * tent_density(pair.share)
    shape_density *= lean_density(pair.separation) * factor_density(pair.contrast)
    return merge_chance * pair_jacobian(pair) / (_split_chance(pair.weight, k) * shape_density)


@inlined
def _split_chance(weight: float, k: int) -> float:
    return BY_WEIGHT * weight + (1.0 - BY_WEIGHT) / k
