"""Scale the precisions that follow beta rather than the data, which can only move far together.

These are the light components' as a rule, and all of them once they are narrower than the errors.
"""

import math

from rjmix.sampler.compiling import inlined
from rjmix.sampler.fast.proposal import Proposal, Variates
from rjmix.sampler.state import Components, Model


@inlined
def rescale(model: Model, trial: Components, k: int, variates: Variates) -> Proposal:
    """A translation of the log precisions, whose ratio is 1."""
    step = variates.lean * (0.7 if variates.pick < 0.7 else 6.0)
    for j in range(k):
        members = model.n * trial[j].weight
        part = (
            1.0 / (1.0 + members / (5.0 * model.precision_shape)) if variates.spare < 0.5 else 2.0
        )
        trial[j].precision *= math.exp(step * part)
    return Proposal(k, k, 1.0)
