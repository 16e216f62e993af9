"""Widen one truncated component, and move its mean away so that its slope at one place stays.

Where the window shows only one side of a group, the data fix that slope, and leave a long ridge.
"""

import math

from rjmix.base import FloatArray
from rjmix.sampler.fast.birth_death import place_in_strips
from rjmix.sampler.fast.proposal import Proposal, Turn, move_to_end
from rjmix.sampler.jit import by_component, inlined, kernel

REACH = 3.0  # the longest step in the log precision


@kernel
def _slide(turn: Turn, edges: FloatArray) -> Proposal:
    """The place is drawn from the strips of a birth, whatever the component."""
    model, trial, k, variates = turn.model, turn.trial, turn.k, turn.variates
    move_to_end(trial, k, int(variates.pick * k))
    moved, pivot = trial[k - 1], place_in_strips(edges, variates.share)[0]
    reach = REACH * math.exp(-0.5 * variates.spare * math.log(model.n * moved.weight + 1.0))
    factor = math.exp(reach * variates.lean)
    moved.mean = pivot + (moved.mean - pivot) * factor
    moved.precision /= factor
    return Proposal(k, 1, factor)


slide = by_component(inlined(lambda turn, edges: Proposal(turn.k, 0, 0.0)), _slide)
