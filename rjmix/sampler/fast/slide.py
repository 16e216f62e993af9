"""Widen one truncated component, and move its mean away so that its slope at one place stays.

Where the window shows only one side of a group, the data fix that slope, and leave a long ridge.
"""

import math

from rjmix.base import FloatArray
from rjmix.sampler.compiling import by_component, inlined, kernel
from rjmix.sampler.fast.proposal import Proposal, Variates, move_to_end
from rjmix.sampler.state import Components, Model

REACH = 3.0  # the longest step in the log precision


@kernel
def _slide(
    model: Model, edges: FloatArray, trial: Components, k: int, variates: Variates
) -> Proposal:
    """The place is drawn from the strips of a birth, whatever the component."""
    move_to_end(trial, k, int(variates.pick * k))
    moved, place = trial[k - 1], variates.share * (edges.size - 1)
    strip = int(place)
    pivot = edges[strip] + (place - strip) * (edges[strip + 1] - edges[strip])
    reach = REACH * math.exp(-0.5 * variates.spare * math.log(model.n * moved.weight + 1.0))
    factor = math.exp(reach * variates.lean)
    moved.mean = pivot + (moved.mean - pivot) * factor
    moved.precision /= factor
    return Proposal(k, 1, factor)


slide = by_component(inlined(lambda model, edges, trial, k, variates: Proposal(k, 0, 0.0)), _slide)
