"""Richardson and Green's (1997) sweep, moves (a) to (f).

The cycle is entered at (e), so that each record follows the allocation, which yields the
log-likelihood of the recorded parameters at no cost.
"""

import math

from numpy.random import Generator

from rjmix.sampler.classic.birth_death import birth, death
from rjmix.sampler.classic.gibbs import draw_allocation, draw_parameters, draw_weights
from rjmix.sampler.classic.split_combine import combine, split
from rjmix.sampler.classic.state import Workspace, upward_chance
from rjmix.sampler.components.hierarchy import draw_hyperparameters
from rjmix.sampler.components.state import HEALTHY, Chain, ScaledModel, record_sweep
from rjmix.sampler.driving.engine import Output
from rjmix.sampler.jit import inlined

MOVES = ("split", "combine", "birth", "death")
SPLIT, COMBINE, BIRTH, DEATH = range(len(MOVES))


def classic_sweeps(
    model: ScaledModel, chain: Chain, work: Workspace, output: Output, rng: Generator
) -> int:
    """Fill `output`, and return the chain's health."""
    status = chain.status[0]
    for sweep in range(output.k.size):
        if math.isnan(status.log_likelihood):
            draw_allocation(chain, work, rng)
        if max(model.log_prior_k[status.k - 1], model.log_prior_k[status.k + 1]) > -math.inf:
            _jump(model, chain, work, rng)
        draw_weights(model, chain, rng)
        draw_parameters(model, chain, work, rng)
        draw_allocation(chain, work, rng)
        draw_hyperparameters(model, chain, rng)
        health = record_sweep(model, chain, output, sweep)
        if health != HEALTHY:
            return health
    return HEALTHY


@inlined
def _jump(model: ScaledModel, chain: Chain, work: Workspace, rng: Generator) -> None:
    if rng.random() < upward_chance(model, chain.status[0].k):
        move, accepted = SPLIT, split(model, chain, work, rng)
    else:
        move, accepted = COMBINE, combine(model, chain, work, rng)
    chain.tried[move] += 1
    chain.accepted[move] += accepted
    if rng.random() < upward_chance(model, chain.status[0].k):
        move, accepted = BIRTH, birth(model, chain, work.family, rng)
    else:
        move, accepted = DEATH, death(model, chain, rng)
    chain.tried[move] += 1
    chain.accepted[move] += accepted
