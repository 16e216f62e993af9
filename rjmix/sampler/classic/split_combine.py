"""Split a component or combine two neighbours: Richardson and Green (1997), eqs. (10) and (11)."""

import math

from numpy.random import Generator

from rjmix.sampler.classic.state import Workspace, close_slot, log_growth, open_slot
from rjmix.sampler.components.cells import Cells
from rjmix.sampler.components.state import Chain, Component, ScaledModel, Status, clear_of_limits
from rjmix.sampler.jit import inlined, kernel
from rjmix.sampler.jit.special import LOG_ROOT_TWO_PI, log_add


@kernel
def split(model: ScaledModel, chain: Chain, work: Workspace, rng: Generator) -> bool:
    k, components, data, family = chain.status[0].k, chain.components, work.data, work.family
    j = int(rng.random() * k)
    family[0] = components[j]
    whole, lower, upper = family[0], family[1], family[2]
    u1, u2, u3 = _draw_beta22(rng), _draw_beta22(rng), rng.random()
    lower.weight, upper.weight = whole.weight * u1, whole.weight * (1.0 - u1)
    lower.mean = whole.mean - u2 * math.sqrt((1.0 - u1) / (u1 * whole.precision))
    upper.mean = whole.mean + u2 * math.sqrt(u1 / ((1.0 - u1) * whole.precision))
    lower.precision = whole.precision * u1 / (u3 * (1.0 - u2 * u2))
    upper.precision = whole.precision * (1.0 - u1) / ((1.0 - u3) * (1.0 - u2 * u2))
    if j > 0 and lower.mean <= components[j - 1].mean:
        return False
    if j + 1 < k and upper.mean >= components[j + 1].mean:
        return False
    if not _log_split_ratio(model, chain, work, k, j, j) > -rng.standard_exponential():
        return False
    open_slot(chain, j + 1)
    components[j], components[j + 1] = lower, upper
    components[j].members = components[j + 1].members = 0
    for i in range(chain.allocation.size):
        if chain.allocation[i] == j:
            odds = math.exp(_log_term(data, i, lower) - _log_term(data, i, upper))
            chain.allocation[i] += rng.random() * (1.0 + odds) < 1.0
            components[chain.allocation[i]].members += 1
    return True


@kernel
def combine(model: ScaledModel, chain: Chain, work: Workspace, rng: Generator) -> bool:
    k, components, family = chain.status[0].k - 1, chain.components, work.family
    j = int(rng.random() * k)
    family[1] = components[j]
    family[2] = components[j + 1]
    whole, lower, upper = family[0], family[1], family[2]
    whole.weight, whole.members = lower.weight + upper.weight, lower.members + upper.members
    u1, gap = lower.weight / whole.weight, upper.mean - lower.mean
    whole.mean = lower.mean + (1.0 - u1) * gap
    within = u1 / lower.precision + (1.0 - u1) / upper.precision
    whole.precision = 1.0 / (within + u1 * (1.0 - u1) * gap * gap)
    if not _log_split_ratio(model, chain, work, k, j, j + 1) < rng.standard_exponential():
        return False
    close_slot(chain, j + 1)
    components[j] = whole
    return True


@kernel
def _log_split_ratio(
    model: ScaledModel, chain: Chain, work: Workspace, k: int, first: int, last: int
) -> float:
    """Eq. (11), for the observations allocated to `first` or `last`, from k components to k + 1."""
    status, data = chain.status[0], work.data
    whole, lower, upper = work.family[0], work.family[1], work.family[2]
    if not clear_of_limits(min(lower.weight, upper.weight), 1.0 / whole.precision):
        return math.nan  # refuses both ways
    # Likelihood × prior of the new allocation / its probability: the same whichever is drawn.
    likelihood = 0.0
    for i in range(chain.allocation.size):
        if first <= chain.allocation[i] <= last:
            parts = log_add(_log_term(data, i, lower), _log_term(data, i, upper))
            likelihood += parts - _log_term(data, i, whole)
    prior = _log_prior(model, status, lower) + _log_prior(model, status, upper)
    prior -= _log_prior(model, status, whole)
    u1, gap = lower.weight / whole.weight, upper.mean - lower.mean
    u2 = gap * math.sqrt(u1 * (1.0 - u1) * whole.precision)
    u3 = u1 * whole.precision / (lower.precision * (1.0 - u2 * u2))
    proposal = -math.log(36.0 * u1 * (1.0 - u1) * u2 * (1.0 - u2))
    variances = whole.precision / (lower.precision * upper.precision)
    jacobian = math.log(whole.weight * gap * variances / (u2 * (1.0 - u2 * u2) * u3 * (1.0 - u3)))
    return log_growth(model, k) + likelihood + prior + proposal + jacobian


@inlined
def _log_term(data: Cells, i: int, component: Component) -> float:
    """log(weight × density) but for a constant; without the likelihood, log(weight)."""
    if data.plain == 0:
        return math.log(component.weight)
    offset = data.lower[i] - component.mean
    height = math.log(component.weight * math.sqrt(component.precision))
    return height - 0.5 * component.precision * offset * offset


@kernel
def _log_prior(model: ScaledModel, status: Status, component: Component) -> float:
    """One component's factor of the prior, as a density of its weight, mean and variance."""
    shape, offset = model.precision_shape, component.mean - model.mean_center
    weight = (model.concentration - 1.0) * math.log(component.weight)
    mean = 0.5 * (math.log(status.mean_precision) - status.mean_precision * offset * offset)
    constant = shape * math.log(status.beta) - math.lgamma(shape)
    variance = constant - status.beta * component.precision
    power = (shape + 1.0) * math.log(component.precision)
    return weight + mean - LOG_ROOT_TWO_PI + variance + power


@inlined
def _draw_beta22(rng: Generator) -> float:
    """The median of three uniform draws."""
    a, b = rng.random(), rng.random()
    return max(min(a, b), min(max(a, b), rng.random()))
