"""A random walk of one component's mean and covariance, with the true values summed out.

Given the true values, a step is about 1 / √size of its width, however little the rows say of it.
These steps run from that up to the width itself.
"""

import math

from rjmix.sampler.collapsed.measured.normals import (
    copy_normal,
    draw_direction,
    log_prior_of_normal,
)
from rjmix.sampler.collapsed.measured.state import PROPOSED, WALK, Table
from rjmix.sampler.collapsed.measured.tiles import log_likelihood
from rjmix.sampler.collapsed.state import Turn
from rjmix.sampler.jit import kernel

LONGEST_STEP = 3.0
SHIFTS = 0.25  # the share of the steps that move the mean


@kernel
def walk(turn: Turn, table: Table, slot: int, count: int) -> None:
    """Its members must be in hand."""
    chain, rng = turn.chain, turn.rng
    now = log_prior_of_normal(turn, table, slot) + log_likelihood(table, slot, count, 0)
    for _ in range(table.steps):
        step = LONGEST_STEP * count ** (-0.5 * rng.random()) * rng.standard_normal()
        log_jacobian = _propose(turn, table, slot, step)
        new = log_prior_of_normal(turn, table, PROPOSED) + log_likelihood(table, PROPOSED, count, 0)
        chain.tried[WALK] += 1
        if math.log(rng.random()) < new - now + log_jacobian:
            chain.accepted[WALK] += 1
            copy_normal(table, PROPOSED, slot)
            now = new


@kernel
def _propose(turn: Turn, table: Table, slot: int, step: float) -> float:
    """Along a random direction, shift the mean or multiply the variance by exp(step)."""
    copy_normal(table, slot, PROPOSED)
    direction = table.direction
    length = draw_direction(table, slot, turn.rng)
    if turn.rng.random() < SHIFTS:
        for i in range(direction.size):
            table.means[PROPOSED, i] += step * direction[i] / length
        return 0.0
    stretch = math.expm1(step) / (length * length)
    for i in range(direction.size):
        for j in range(direction.size):
            table.covariances[PROPOSED, i, j] += stretch * (direction[i] * direction[j])
    return 0.5 * (direction.size + 1) * step
