"""A random walk of two components that keeps their joint weight, mean and variance.

Where two overlap, the data pin those moments and little else, and `shift` alone would crawl.
"""

import math

from rjmix.base import FloatArray
from rjmix.sampler.compiling import inlined
from rjmix.sampler.fast.pairs import (
    Pair,
    as_pair,
    choose_pair,
    pair_chance,
    pair_jacobian,
    set_pair,
)
from rjmix.sampler.fast.proposal import Proposal, Variates, steps
from rjmix.sampler.state import Components, Model


@inlined
def reshape(
    model: Model, trial: Components, k: int, variates: Variates, room: FloatArray
) -> Proposal:
    chance = choose_pair(trial, k, variates.pick, room)
    old = as_pair(trial[k - 2], trial[k - 1])
    # The right step lies anywhere from 1 to 1 / sqrt(members), by how much the two overlap.
    reach = math.exp(-0.5 * variates.spare * math.log(model.n * old.weight + 1.0))
    share_step, separation_step, contrast_step = steps(variates)
    share = old.share + 0.7 * reach * share_step
    separation = old.separation + 0.5 * reach * separation_step
    contrast = old.contrast * math.exp(2.0 * reach * contrast_step)
    if not (0.0 < share < 1.0 and abs(separation) < 1.0):
        return Proposal(k, 0, 0.0)
    new = Pair(old.weight, old.mean, old.variance, share, separation, contrast)
    set_pair(new, trial[k - 2], trial[k - 1])
    return Proposal(
        k, 2, pair_chance(trial, k, room) / chance * pair_jacobian(new) / pair_jacobian(old)
    )
