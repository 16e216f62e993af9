"""Richardson and Green's (1997) sweep, moves (a) to (f).

The cycle is entered at (e), so that each record follows the allocation, which yields the
log-likelihood of the recorded parameters at no cost.
"""

import math
from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.cells import Cells
from rjmix.sampler.classic.birth_death import birth, death
from rjmix.sampler.classic.gibbs import draw_allocation, draw_parameters, draw_weights
from rjmix.sampler.classic.ordering import upward_chance
from rjmix.sampler.classic.split_combine import combine, split
from rjmix.sampler.compiling import entry, inlined
from rjmix.sampler.hierarchy import draw_hyperparameters
from rjmix.sampler.scan import Scratch
from rjmix.sampler.state import HEALTHY, Chain, Components, Model, Output, record_sweep

MOVES = ("split", "combine", "birth", "death")
SPLIT, COMBINE, BIRTH, DEATH = range(len(MOVES))


class Workspace(NamedTuple):
    """Memory that a stretch of sweeps reuses; none of it outlives the stretch."""

    scratch: Scratch
    moments: FloatArray  # (component, 3): the count, sum and squares of its members
    family: Components


@entry
def classic_sweeps(
    model: Model,
    data: Cells,
    chain: Chain,
    work: Workspace,
    output: Output,
    rng: np.random.Generator,
) -> int:
    """Fill `output`, and return the chain's health. `data` has one cell for each observation."""
    status = chain.status[0]
    for sweep in range(output.k.size):
        if math.isnan(status.log_likelihood):
            draw_allocation(data, chain, work.scratch, rng)
        if max(model.log_prior_k[status.k - 1], model.log_prior_k[status.k + 1]) > -math.inf:
            _jump(model, data, chain, work.family, rng)
        draw_weights(model, chain, rng)
        draw_parameters(model, data, chain, work.moments, rng)
        draw_allocation(data, chain, work.scratch, rng)
        draw_hyperparameters(model, status, chain.components, rng)
        health = record_sweep(model, chain, output, sweep)
        if health != HEALTHY:
            return health
    return HEALTHY


@inlined
def _jump(
    model: Model, data: Cells, chain: Chain, family: Components, rng: np.random.Generator
) -> None:
    if rng.random() < upward_chance(model, chain.status[0].k):
        move, accepted = SPLIT, split(model, data, chain, family, rng)
    else:
        move, accepted = COMBINE, combine(model, data, chain, family, rng)
    chain.tried[move] += 1
    chain.accepted[move] += accepted
    if rng.random() < upward_chance(model, chain.status[0].k):
        move, accepted = BIRTH, birth(model, chain, family, rng)
    else:
        move, accepted = DEATH, death(model, chain, rng)
    chain.tried[move] += 1
    chain.accepted[move] += accepted
