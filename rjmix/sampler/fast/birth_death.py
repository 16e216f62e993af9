"""The birth of a small component where the data are, and its death.

Unlike Richardson and Green's (1997) births these need not be empty, so they change h.
"""

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.compiling import inlined
from rjmix.sampler.fast.proposal import Proposal, Variates, factor_density, move_to_end
from rjmix.sampler.fast.shapes import draw_shape
from rjmix.sampler.state import Components, Model, scale_weights

NEWBORN_MEMBERS = 3.0  # the number of observations that a typical newborn would hold


@inlined
def birth(
    model: Model,
    edges: FloatArray,
    trial: Components,
    k: int,
    variates: Variates,
    rng: np.random.Generator,
) -> Proposal:
    """`edges` bound equally likely strips for the new mean."""
    place = variates.pick * (edges.size - 1)
    strip = int(place)
    odds = NEWBORN_MEMBERS / model.n * variates.share / (1.0 - variates.share)
    newborn = trial[k]
    newborn.mean = edges[strip] + (place - strip) * (edges[strip + 1] - edges[strip])
    newborn.precision = _typical_precision(trial, k) * variates.contrast
    newborn.weight = odds / (1.0 + odds)
    draw_shape(model, newborn, rng)
    scale_weights(trial, k, 1.0 - newborn.weight)
    return Proposal(k + 1, 1, _birth_ratio(model, edges[strip + 1] - edges[strip], edges, trial, k))


@inlined
def death(
    model: Model, edges: FloatArray, trial: Components, k: int, variates: Variates
) -> Proposal:
    pick, chosen = variates.pick * _total_frailty(model, trial, k), 0
    for j in range(k - 1):
        pick -= _frailty(model, trial[j].weight)
        chosen += pick >= 0.0
    strip = -1
    for edge in edges:
        strip += edge <= trial[chosen].mean
    if not 0 <= strip < edges.size - 1:
        return Proposal(k, 0, 0.0)
    move_to_end(trial, k, chosen)
    ratio = 1.0 / _birth_ratio(model, edges[strip + 1] - edges[strip], edges, trial, k - 1)
    scale_weights(trial, k - 1, 1.0 / (1.0 - trial[k - 1].weight))
    return Proposal(k - 1, 0, ratio)


@inlined
def _birth_ratio(model: Model, strip: float, edges: FloatArray, trial: Components, k: int) -> float:
    """For the birth of `trial[k]`, in a strip this wide, beside k others that have made room."""
    weight = trial[k].weight
    odds_factor = weight / (1.0 - weight) * model.n / NEWBORN_MEMBERS
    weight_density = factor_density(odds_factor) / (weight * (1.0 - weight))
    mean_density = 1.0 / (strip * (edges.size - 1))
    precision_density = factor_density(trial[k].precision / _typical_precision(trial, k))
    death_chance = _frailty(model, weight) / _total_frailty(model, trial, k + 1)
    jacobian = (1.0 - weight) ** (k - 1)
    return death_chance * jacobian / (weight_density * mean_density * precision_density)


@inlined
def _typical_precision(components: Components, k: int) -> float:
    total = 0.0
    for j in range(k):
        total += components[j].precision
    return total / k


@inlined
def _frailty(model: Model, weight: float) -> float:
    """Small components are the ones chosen to die."""
    return 1.0 / (model.n * weight + NEWBORN_MEMBERS)


@inlined
def _total_frailty(model: Model, components: Components, k: int) -> float:
    total = 0.0
    for j in range(k):
        total += _frailty(model, components[j].weight)
    return total
