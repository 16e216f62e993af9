"""A random walk of one component's weight, mean and precision, in steps that suit its size."""

from __future__ import annotations

import math

import numpy as np

from rjmix.sampler.compiling import inlined
from rjmix.sampler.fast.proposal import Proposal, draw_sample_size, draw_step, move_to_end, stretch
from rjmix.sampler.state import Components, Model, Status, scale_weights

REACH = 2.4  # the longest step, in posterior standard deviations


@inlined
def shift(
    model: Model, status: Status, trial: Components, k: int, rng: np.random.Generator
) -> Proposal:
    move_to_end(trial, k, int(rng.random() * k))
    moved = trial[k - 1]
    n = draw_sample_size(model.n, rng)
    # Steps are sized by the weight, so the way back has a reach of its own, and may not be open.
    forward = _weight_reach(model, n, moved.weight)
    step = forward * draw_step(rng) if k > 1 else 0.0
    others = 1.0 / (1.0 - moved.weight + moved.weight * stretch(step))
    weight = moved.weight * stretch(step) * others
    backward = _weight_reach(model, n, weight)
    # The other two steps are sized by averages over both ends, which makes them symmetric.
    members = 0.5 * n * (moved.weight + weight)
    reach = REACH / math.sqrt(0.5 * members + model.precision_shape + 1.0)
    precision = moved.precision * stretch(min(reach, 1.5) * draw_step(rng))
    information = (members + 1.0) * 0.5 * (moved.precision + precision) + status.mean_precision
    moved.mean += REACH / math.sqrt(information) * draw_step(rng)
    moved.weight, moved.precision = weight, precision
    scale_weights(trial, k - 1, others)
    jacobian = stretch(step) * others**k
    return Proposal(k, 1, jacobian * forward / backward if abs(step) < backward else 0.0)


@inlined
def _weight_reach(model: Model, n: float, weight: float) -> float:
    return REACH / math.sqrt(n * weight * (1.0 - weight) + model.concentration + 2.0)
