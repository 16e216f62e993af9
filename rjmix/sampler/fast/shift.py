"""A random walk of one component's weight, mean and precision, in steps that suit its size."""

import math

from rjmix.sampler.components.state import scale_weights, total_weight
from rjmix.sampler.fast.proposal import Proposal, Turn, move_to_end, steps
from rjmix.sampler.jit import inlined

# The longest steps, in posterior standard deviations.
WEIGHT_REACH, MEAN_REACH, SD_REACH = 3.0, 1.8, 3.0
LONG_STEPS = 1 / 16  # the share of steps sized for a smaller sample, which bring a lost chain home


@inlined
def shift(turn: Turn) -> Proposal:
    model, trial, k, variates = turn.model, turn.trial, turn.k, turn.variates
    move_to_end(trial, k, int(variates.pick * k))
    moved = trial[k - 1]
    weight_step, mean_step, sd_step = steps(variates)
    n = model.n if variates.spare > LONG_STEPS else model.n ** (variates.spare / LONG_STEPS)
    # The weight is sin² of an angle whose posterior sd is the same at any weight. Turn that angle.
    information = n + k * model.concentration
    half = 0.25 * WEIGHT_REACH * weight_step / math.sqrt(information) if k > 1 else 0.0
    sine, cosine = 2.0 * half / (1.0 + half * half), (1.0 - half * half) / (1.0 + half * half)
    own, rest = math.sqrt(moved.weight), math.sqrt(total_weight(trial, k - 1) if k > 1 else 1.0)
    new_own, new_rest = own * cosine + rest * sine, rest * cosine - own * sine
    if min(new_own, new_rest) <= 0.0:
        return Proposal(k, 0, 0.0)
    # The other two steps are sized by averages over both ends, which makes them symmetric.
    root_members = 0.5 * math.sqrt(n) * (own + new_own)
    room = (2.0 * math.sqrt(2.0) / SD_REACH) * (root_members + math.sqrt(model.precision_shape))
    room = max(room + 0.5, 1.05)  # so that no step turns the sd negative
    per_sd = math.sqrt(moved.precision)
    new_per_sd = per_sd * (room + sd_step) / (room - sd_step)
    per_error = (root_members + 0.3) * 0.5 * (per_sd + new_per_sd)
    per_error += math.sqrt(turn.status.mean_precision)
    moved.mean += MEAN_REACH * mean_step / per_error
    moved.weight, moved.precision = new_own * new_own, new_per_sd * new_per_sd
    others = (new_rest / rest) ** 2
    scale_weights(trial, k - 1, others)
    return Proposal(k, 1, new_own * rest / (own * new_rest) * others ** (k - 1))
