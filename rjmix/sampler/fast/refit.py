"""Redraw one skewed or truncated component around its fit to the observations that it now explains.

This imitates a Gibbs update without drawing allocations: expected counts, sums and squares stand
in for real ones. For a component that stands apart it is nearly an independent draw.
Normal components have a quick gradient, and are refitted together by `hamiltonian.py`.
"""

import math
from typing import NamedTuple

from rjmix.sampler.components.state import scale_weights, total_weight
from rjmix.sampler.fast.hamiltonian import leapfrog
from rjmix.sampler.fast.proposal import Proposal, Turn, move_to_end, steps
from rjmix.sampler.fast.single_precision import SinglePrecision, expected_moments, fill_single_row
from rjmix.sampler.fast.target import beta_given, total_precision
from rjmix.sampler.jit import by_component, inlined, kernel

REACH = 2.9  # half the base of a triangular proposal, in standard deviations


class Aim(NamedTuple):
    """Centres and half-widths for the roots of weight and precision, which are nearly normal."""

    root_weight: float
    weight_reach: float
    root_precision: float
    precision_reach: float
    mean: float
    mean_reach: float  # in the component's own sd


@kernel
def refit_one(turn: Turn, single: SinglePrecision, row: int) -> Proposal:
    """The way back depends on the new row, so this move computes it at the nodes, in `row`."""
    model, trial, k, variates = turn.model, turn.trial, turn.k, turn.variates
    chosen = int(variates.pick * k)
    move_to_end(trial, k, chosen)
    new = trial[k - 1]
    old = new.weight, new.mean, new.precision
    beta = beta_given(model, turn.status, k - 1, total_precision(trial, k - 1))
    forward = _aim(turn, single, beta)
    weight_step, _, precision_step = steps(variates)
    root_weight = forward.root_weight + forward.weight_reach * weight_step
    root_precision = forward.root_precision + forward.precision_reach * precision_step
    if not (0.0 < root_weight < 1.0 and root_precision > 0.0):
        return Proposal(k, 0, 0.0)
    mean_step = variates.pick * k - chosen - variates.spare
    new.weight, new.precision, new.row = root_weight**2, root_precision**2, row
    new.mean = forward.mean + forward.mean_reach * mean_step / root_precision
    fill_single_row(single, new)
    others = (1.0 - new.weight) / total_weight(trial, k - 1)
    scale_weights(trial, k - 1, others)
    backward = _aim(turn, single, beta)
    ratio = _density(backward, *old) / _density(forward, new.weight, new.mean, new.precision)
    return Proposal(k, 0 if single.judges else 1, ratio * others ** (k - 2))


refit = by_component(leapfrog, refit_one)


@inlined
def _aim(turn: Turn, single: SinglePrecision, beta: float) -> Aim:
    """For the last of the k components."""
    model, components, k = turn.model, turn.trial, turn.k
    members, offsets, squares = expected_moments(single, components, k)
    per_member = 1.0 / (members + 0.3)
    shift = offsets * per_member
    per_rate = 1.0 / (beta + 0.5 * max(squares - shift * offsets, 0.0))
    per_total = 1.0 / (model.n + k * model.concentration)
    weight = (members + 0.75 * model.concentration) * per_total
    return Aim(
        math.sqrt(weight),
        0.5 * REACH * math.sqrt(max(1.0 - weight, per_total) * per_total),
        math.sqrt((0.85 * model.precision_shape + 0.5 * members * members * per_member) * per_rate),
        0.5 * REACH * math.sqrt(per_rate),
        components[k - 1].mean + shift,
        REACH * math.sqrt(per_member),
    )


@inlined
def _density(aim: Aim, weight: float, mean: float, precision: float) -> float:
    """With respect to the weight, the mean and the log precision, but for a constant."""
    root_weight, root_precision = math.sqrt(weight), math.sqrt(precision)
    by_weight = max(aim.weight_reach - abs(root_weight - aim.root_weight), 0.0)
    by_precision = max(aim.precision_reach - abs(root_precision - aim.root_precision), 0.0)
    by_mean = max(aim.mean_reach - abs(mean - aim.mean) * root_precision, 0.0)
    reaches = aim.weight_reach * aim.precision_reach * aim.mean_reach
    return by_weight * by_precision * by_mean * precision / (root_weight * reaches * reaches)
