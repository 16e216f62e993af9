"""Add or remove empty components. The partition stays, so the ratio is the prior's alone."""

import math

import numpy as np

from rjmix.sampler.collapsed.slots import log_prior, set_k
from rjmix.sampler.collapsed.state import BIRTH, DEATH, Chain, Model, Predictives, Workspace
from rjmix.sampler.compiling import inlined


@inlined
def birth_or_death(
    model: Model, laws: Predictives, chain: Chain, work: Workspace, rng: np.random.Generator
) -> None:
    status, upward = chain.status[0], rng.random() < 0.5
    k, move = model.neighbours[status.k, int(upward)], BIRTH if upward else DEATH
    chain.tried[move] += 1
    log_ratio = log_prior(model, k, status.h) - log_prior(model, status.k, status.h)
    if rng.random() < math.exp(log_ratio):
        chain.accepted[move] += 1
        set_k(laws, chain, work, k)
