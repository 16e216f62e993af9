"""Add or remove empty components. The partition stays, so the ratio is the prior's alone."""

import math

from rjmix.sampler.collapsed.slots import log_prior, set_k
from rjmix.sampler.collapsed.state import BIRTH, DEATH, Turn
from rjmix.sampler.jit import inlined


@inlined
def birth_or_death(turn: Turn) -> None:
    model, laws, chain, _, rng = turn
    status, upward = chain.status[0], rng.random() < 0.5
    k, move = model.neighbours[status.k, int(upward)], BIRTH if upward else DEATH
    chain.tried[move] += 1
    log_ratio = log_prior(model, k, status.h) - log_prior(model, status.k, status.h)
    if rng.random() < math.exp(log_ratio):
        chain.accepted[move] += 1
        set_k(laws, chain, k)
