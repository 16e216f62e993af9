"""A random walk of two components that keeps their joint weight, mean and variance.

Where two overlap, the data pin those moments and little else, and `shift` alone would crawl.
"""

from __future__ import annotations

import math

import numpy as np

from rjmix.sampler.compiling import inlined
from rjmix.sampler.fast.pairs import (
    Pair,
    as_pair,
    choose_pair,
    pair_chance,
    pair_jacobian,
    set_pair,
)
from rjmix.sampler.fast.proposal import Proposal, draw_step, stretch
from rjmix.sampler.state import Components, Model


@inlined
def reshape(model: Model, trial: Components, k: int, rng: np.random.Generator) -> Proposal:
    chance = choose_pair(trial, k, rng)
    old = as_pair(trial[k - 2], trial[k - 1])
    # The right step lies anywhere from 1 to 1 / sqrt(members), by how much the two overlap.
    reach = math.exp(-0.5 * rng.random() * math.log(model.n * old.weight + 1.0))
    share = old.share + 0.5 * reach * draw_step(rng)
    separation = old.separation + 0.7 * reach * draw_step(rng)
    contrast = old.contrast * stretch(1.5 * reach * draw_step(rng))
    if not (0.0 < share < 1.0 and abs(separation) < 1.0):
        return Proposal(k, 0, 0.0)
    new = Pair(old.weight, old.mean, old.variance, share, separation, contrast)
    set_pair(new, trial[k - 2], trial[k - 1])
    return Proposal(k, 2, pair_chance(trial, k) / chance * pair_jacobian(new) / pair_jacobian(old))
