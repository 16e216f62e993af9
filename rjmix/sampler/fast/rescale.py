"""Scale the precisions of all small components by one factor.

They follow beta rather than the data, so they can only move far if they move together.
"""

from __future__ import annotations

import math

import numpy as np

from rjmix.sampler.compiling import inlined
from rjmix.sampler.fast.proposal import Proposal, draw_step
from rjmix.sampler.state import Components, Model


@inlined
def rescale(model: Model, trial: Components, k: int, rng: np.random.Generator) -> Proposal:
    """A translation of the log precisions, whose ratio is 1."""
    step = 2.0 * draw_step(rng) * rng.random()
    for j in range(k):
        members = model.n * trial[j].weight
        trial[j].precision *= math.exp(step / (1.0 + members / (5.0 * model.precision_shape)))
    return Proposal(k, k, 1.0)
