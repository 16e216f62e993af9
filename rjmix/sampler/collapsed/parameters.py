"""Draw what the moves sum out, and from it the hyperparameters."""

import numpy as np

from rjmix.sampler.collapsed import normal, poisson
from rjmix.sampler.collapsed.moments import size_of
from rjmix.sampler.collapsed.state import (
    NO_LIKELIHOOD,
    Chain,
    Hyperprior,
    Model,
    Predictives,
    Workspace,
)
from rjmix.sampler.compiling import inlined

LEAST_STRENGTH = 1e-12


@inlined
def draw_parameters(
    model: Model, laws: Predictives, chain: Chain, work: Workspace, rng: np.random.Generator
) -> None:
    """Each component's parameters, and its weight up to a common factor."""
    for slot in range(chain.status[0].k):
        size = chain.moments[slot, 0, 0]
        work.weights[slot] = max(rng.standard_gamma(model.concentration + size), 1e-80)
        seen = 0.0 if laws.family == NO_LIKELIHOOD else size
        if laws.variables == 1:
            work.parameters[slot, 0, 0] = poisson.draw(laws, slot, seen, rng)
        else:
            normal.draw(laws, slot, seen, work.parameters, rng)


@inlined
def draw_strength(
    prior: Hyperprior, chain: Chain, work: Workspace, rng: np.random.Generator
) -> None:
    """Given the nonempty components. A draw below the prior's lower end is a refused proposal."""
    status, drawn, squares = chain.status[0], work.parameters, 0.0
    for slot in range(status.k):
        for i in range(drawn.shape[2] if size_of(chain.moments, slot) else 0):
            score = 0.0
            for j in range(i + 1):
                score += drawn[slot, 1 + i, j] * drawn[slot, 0, j]
            squares += score * score
    shape = prior.strength_shape + 0.5 * status.h * drawn.shape[2]
    strength = rng.standard_gamma(shape) / (prior.strength_rate + 0.5 * squares)
    if strength > LEAST_STRENGTH:
        status.strength = strength


@inlined
def draw_scale(
    prior: Hyperprior, degrees: float, chain: Chain, work: Workspace, rng: np.random.Generator
) -> None:
    """Each diagonal entry, as `draw_strength` does."""
    status, drawn = chain.status[0], work.parameters
    shape = prior.scale_shape + 0.5 * status.h * degrees
    for j in range(drawn.shape[2]):
        precisions = 0.0
        for slot in range(status.k):
            for i in range(j, drawn.shape[2] if size_of(chain.moments, slot) else 0):
                precisions += drawn[slot, 1 + i, j] * drawn[slot, 1 + i, j]
        scale = rng.standard_gamma(shape) / (prior.scale_rate[j] + 0.5 * precisions)
        if scale > prior.least_scale[j]:
            chain.scale[j, j] = scale
