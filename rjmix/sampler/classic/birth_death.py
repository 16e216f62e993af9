"""The birth or death of an empty component: Richardson and Green (1997), eq. (12).

The Jacobian is (1 - w)^(k - 1), as in their correction of 1998.
"""

import math

from numpy.random import Generator

from rjmix.sampler.classic.state import close_slot, log_growth, open_slot
from rjmix.sampler.components.hierarchy import draw_from_prior
from rjmix.sampler.components.state import Chain, Components, ScaledModel, scale_weights
from rjmix.sampler.jit import kernel


@kernel
def birth(model: ScaledModel, chain: Chain, family: Components, rng: Generator) -> bool:
    status, components = chain.status[0], chain.components
    k, newborn = status.k, family[0]
    newborn.weight = -math.expm1(-rng.standard_exponential() / k)  # Beta(1, k)
    ratio = _log_birth_ratio(model, k, _count_empty(components, k), newborn.weight)
    if not ratio > -rng.standard_exponential():
        return False
    draw_from_prior(model, status, newborn, rng)
    scale_weights(components, k, 1.0 - newborn.weight)
    place = 0
    for j in range(k):
        place += components[j].mean < newborn.mean
    open_slot(chain, place)
    components[place] = newborn
    return True


@kernel
def death(model: ScaledModel, chain: Chain, rng: Generator) -> bool:
    k, components = chain.status[0].k - 1, chain.components
    empty = _count_empty(components, k + 1)
    if empty == 0:
        return False
    skip, chosen = int(rng.random() * empty), 0
    while components[chosen].members > 0 or skip > 0:
        skip -= components[chosen].members == 0
        chosen += 1
    weight = components[chosen].weight
    if not _log_birth_ratio(model, k, empty - 1, weight) < rng.standard_exponential():
        return False
    close_slot(chain, chosen)
    scale_weights(components, k, 1.0 / (1.0 - weight))
    return True


@kernel
def _log_birth_ratio(model: ScaledModel, k: int, empty: int, weight: float) -> float:
    """From k components, so many of them `empty`. The newborn's prior and proposal cancel."""
    delta, log_rest = model.concentration, math.log1p(-weight)
    prior = (delta - 1.0) * math.log(weight) + (model.n + k * delta - k) * log_rest
    proposal = -math.log(empty + 1.0) - (math.log(k) + (k - 1) * log_rest)
    jacobian = (k - 1) * log_rest
    return log_growth(model, k) + prior + proposal + jacobian


@kernel
def _count_empty(components: Components, k: int) -> int:
    empty = 0
    for j in range(k):
        empty += components[j].members == 0
    return empty
