"""The birth of a small component where the data are, and its death.

Unlike Richardson and Green's (1997) births these need not be empty, so they change h.
"""

from rjmix.base import FloatArray
from rjmix.sampler.components.state import Components, ScaledModel, scale_weights
from rjmix.sampler.fast.proposal import Proposal, Turn, factor_density, move_to_end
from rjmix.sampler.fast.shapes import draw_shape
from rjmix.sampler.fast.target import total_precision
from rjmix.sampler.jit import inlined

NEWBORN_MEMBERS = 3.0  # the number of observations that a typical newborn would hold


@inlined
def birth(turn: Turn, edges: FloatArray) -> Proposal:
    """`edges` bound equally likely strips for the new mean."""
    model, trial, k, variates = turn.model, turn.trial, turn.k, turn.variates
    odds = NEWBORN_MEMBERS / model.n * variates.share / (1.0 - variates.share)
    newborn = trial[k]
    newborn.mean, strip = place_in_strips(edges, variates.pick)
    newborn.precision = total_precision(trial, k) / k * variates.contrast
    newborn.weight = odds / (1.0 + odds)
    draw_shape(model, newborn, turn.rng)
    scale_weights(trial, k, 1.0 - newborn.weight)
    return Proposal(k + 1, 1, _birth_ratio(turn, edges, strip, k))


@inlined
def death(turn: Turn, edges: FloatArray) -> Proposal:
    model, trial, k = turn.model, turn.trial, turn.k
    pick, chosen = turn.variates.pick * _total_frailty(model, trial, k), 0
    for j in range(k - 1):
        pick -= _frailty(model, trial[j].weight)
        chosen += pick >= 0.0
    strip = -1
    for edge in edges:
        strip += edge <= trial[chosen].mean
    if not 0 <= strip < edges.size - 1:
        return Proposal(k, 0, 0.0)
    move_to_end(trial, k, chosen)
    ratio = 1.0 / _birth_ratio(turn, edges, strip, k - 1)
    scale_weights(trial, k - 1, 1.0 / (1.0 - trial[k - 1].weight))
    return Proposal(k - 1, 0, ratio)


@inlined
def _birth_ratio(turn: Turn, edges: FloatArray, strip: int, k: int) -> float:
    """For the birth of `trial[k]`, in this strip, beside k others that have made room."""
    model, trial, weight = turn.model, turn.trial, turn.trial[k].weight
    odds_factor = weight / (1.0 - weight) * model.n / NEWBORN_MEMBERS
    weight_density = factor_density(odds_factor) / (weight * (1.0 - weight))
    mean_density = 1.0 / ((edges[strip + 1] - edges[strip]) * (edges.size - 1))
    precision_density = factor_density(trial[k].precision / (total_precision(trial, k) / k))
    death_chance = _frailty(model, weight) / _total_frailty(model, trial, k + 1)
    jacobian = (1.0 - weight) ** (k - 1)
    return death_chance * jacobian / (weight_density * mean_density * precision_density)


@inlined
def place_in_strips(edges: FloatArray, uniform: float) -> tuple[float, int]:
    """The place that a uniform draw picks, and its strip."""
    place = uniform * (edges.size - 1)
    strip = int(place)
    return edges[strip] + (place - strip) * (edges[strip + 1] - edges[strip]), strip


@inlined
def _frailty(model: ScaledModel, weight: float) -> float:
    """Small components are the ones chosen to die."""
    return 1.0 / (model.n * weight + NEWBORN_MEMBERS)


@inlined
def _total_frailty(model: ScaledModel, components: Components, k: int) -> float:
    total = 0.0
    for j in range(k):
        total += _frailty(model, components[j].weight)
    return total
