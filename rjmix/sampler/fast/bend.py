"""A random walk of one skewed component's shape, about two of its quantiles.

The data pin a sharp edge or a mode far more tightly than the mean and the sd, which must follow.
"""

import math

from rjmix.sampler.components.cells.parts import PARTS, approximate_quantiles, has_allowed_shape
from rjmix.sampler.fast.proposal import Proposal, Turn, move_to_end, steps
from rjmix.sampler.fast.shapes import set_ends
from rjmix.sampler.jit import by_component, inlined, kernel
from rjmix.sampler.jit.lanes import pick

END_REACH, WIDTH_REACH = 12.0, 1.5  # the longest steps, times the root of the members


@kernel
def _bend(turn: Turn) -> Proposal:
    """One quantile stays. The ends and the log distance to the other take symmetric steps."""
    model, trial, k, variates, rng = turn.model, turn.trial, turn.k, turn.variates, turn.rng
    move_to_end(trial, k, int(variates.pick * k))
    bent, pivot = trial[k - 1], int(rng.random() * PARTS)
    other = int(rng.random() * (PARTS // 2)) + (PARTS // 2 if pivot < PARTS // 2 else 0)
    left_step, width_step, right_step = steps(variates)
    reach = math.exp(1.0 - 2.5 * variates.spare) / math.sqrt(model.n * bent.weight + 8.0)
    before = approximate_quantiles(bent)
    left = bent.tail_weight - bent.skew + END_REACH * reach * left_step
    right = bent.tail_weight + bent.skew + END_REACH * reach * right_step
    set_ends(bent, left, right)
    if not has_allowed_shape(bent):
        return Proposal(k, 0, 0.0)
    after, sd = approximate_quantiles(bent), 1.0 / math.sqrt(bent.precision)
    distance = sd * (pick(before, other) - pick(before, pivot))
    new_sd = distance * math.exp(WIDTH_REACH * reach * width_step)
    new_sd /= pick(after, other) - pick(after, pivot)
    bent.mean += sd * pick(before, pivot) - new_sd * pick(after, pivot)
    bent.precision = 1.0 / (new_sd * new_sd)
    return Proposal(k, 1, 1.0)


bend = by_component(inlined(lambda turn: Proposal(turn.k, 0, 0.0)), _bend)
