"""Scale the precisions of all small components by one factor.

They follow beta rather than the data, so they can only move far if they move together.
"""

from __future__ import annotations

import math

from rjmix.sampler.compiling import inlined
from rjmix.sampler.fast.proposal import Dice, Proposal
from rjmix.sampler.state import Components, Model


@inlined
def rescale(model: Model, trial: Components, k: int, dice: Dice) -> Proposal:
    """A translation of the log precisions, whose ratio is 1."""
    step = dice.lean * (0.7 if dice.pick < 0.7 else 6.0)
    for j in range(k):
        members = model.n * trial[j].weight
        trial[j].precision *= math.exp(step / (1.0 + members / (5.0 * model.precision_shape)))
    return Proposal(k, k, 1.0)
