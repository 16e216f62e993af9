"""The moves that leave k alone: Richardson and Green (1997), Section 3.2, (a) to (c)."""

import math

from numpy.random import Generator

from rjmix.sampler.classic.state import Workspace
from rjmix.sampler.components.cells.likelihood import BLOCK, block_of, fresh_log_likelihood, share
from rjmix.sampler.components.hierarchy import draw_precision, draw_weight
from rjmix.sampler.components.state import Chain, ScaledModel, scale_weights
from rjmix.sampler.jit import kernel


@kernel
def draw_weights(model: ScaledModel, chain: Chain, rng: Generator) -> None:
    k, total = chain.status[0].k, 0.0
    for j in range(k):
        component = chain.components[j]
        component.weight = draw_weight(model.concentration + component.members, rng)
        total += component.weight
    scale_weights(chain.components, k, 1.0 / total)


@kernel
def draw_parameters(model: ScaledModel, chain: Chain, work: Workspace, rng: Generator) -> None:
    """Each mean, unless it would change their order, and then each precision."""
    status, components, data, moments = chain.status[0], chain.components, work.data, work.moments
    for j in range(status.k):
        moments[j, 0] = moments[j, 1] = moments[j, 2] = 0.0
    # Moments about the old mean lose no digits. Without the likelihood no cell is a plain point.
    for i in range(min(data.plain, chain.allocation.size)):
        j = chain.allocation[i]
        offset = data.lower[i] - components[j].mean
        moments[j, 0] += 1.0
        moments[j, 1] += offset
        moments[j, 2] += offset * offset
    for j in range(status.k):
        component = components[j]
        members, offsets, squares = moments[j, 0], moments[j, 1], moments[j, 2]
        information = members * component.precision + status.mean_precision
        pull = component.precision * offsets
        pull += status.mean_precision * (model.mean_center - component.mean)
        step = pull / information + rng.standard_normal() / math.sqrt(information)
        below = components[j - 1].mean if j > 0 else -math.inf
        above = components[j + 1].mean if j + 1 < status.k else math.inf
        if below < component.mean + step < above:
            component.mean += step
            squares = max(squares - step * (2.0 * offsets - members * step), 0.0)
        shape = model.precision_shape + 0.5 * members
        component.precision = draw_precision(shape, status.beta + 0.5 * squares, rng)


@kernel
def draw_allocation(chain: Chain, work: Workspace, rng: Generator) -> None:
    """Allocate every observation, and note h and the log-likelihood on the way."""
    status, components, scratch = chain.status[0], chain.components, work.scratch
    for j in range(status.k):
        components[j].members = 0
    status.log_likelihood, status.h = 0.0, 0
    for start in range(0, chain.allocation.size, BLOCK):
        block = block_of(work.data, start)
        status.log_likelihood += fresh_log_likelihood(block, components, status.k, scratch)
        for i in range(min(BLOCK, chain.allocation.size - start)):
            pick, chosen = rng.random(), 0
            for j in range(status.k - 1):
                pick -= share(block, i, components, j, scratch)
                chosen += pick >= 0.0
            chain.allocation[start + i] = chosen
            status.h += components[chosen].members == 0
            components[chosen].members += 1
