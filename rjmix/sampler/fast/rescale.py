"""Scale the precisions that follow beta rather than the data, which can only move far together.

These are the light components' as a rule, and all of them once they are narrower than the errors.
"""

import math

from rjmix.sampler.fast.proposal import Proposal, Turn
from rjmix.sampler.jit import inlined


@inlined
def rescale(turn: Turn) -> Proposal:
    """A translation of the log precisions, whose ratio is 1."""
    model, trial, k, variates = turn.model, turn.trial, turn.k, turn.variates
    step = variates.lean * (0.7 if variates.pick < 0.7 else 6.0)
    for j in range(k):
        members = model.n * trial[j].weight
        lightness = 1.0 / (1.0 + members / (5.0 * model.precision_shape))
        trial[j].precision *= math.exp(step * (lightness if variates.spare < 0.5 else 2.0))
    return Proposal(k, k, 1.0)
