"""The prior density of a set of components, with beta integrated out.

It is with respect to k - 1 of the weights, the means and the log precisions.
"""

import math

import numpy as np
from scipy.special import gammaln

from rjmix.base import FloatArray
from rjmix.sampler.components.state import LIMIT, Components, ScaledModel, Status
from rjmix.sampler.jit import inlined, kernel, lanes, special


def log_size_terms(model: ScaledModel, log_prior_k: FloatArray, beta: float) -> FloatArray:
    """The terms that depend on k alone, indexed by k. `beta` counts only if it is fixed."""
    k = np.maximum(np.arange(log_prior_k.size), 1)
    orderings = gammaln(k + 1)
    weights = gammaln(k * model.concentration) - k * gammaln(model.concentration)
    means = -0.5 * k * math.log(2 * math.pi)
    shapes = k * model.precision_shape
    rate = gammaln(model.beta_shape + shapes) if model.beta_shape > 0 else shapes * math.log(beta)
    return log_prior_k + orderings + weights + means + rate - k * gammaln(model.precision_shape)


@inlined
def log_prior_and(
    model: ScaledModel, status: Status, components: Components, k: int, odds: float
) -> tuple[float, float]:
    """The log of the other terms, but for (k / 2) log(mean_precision); and the log of `odds`.

    Logarithms are the dearest part of a proposal, so these four are taken in one go.
    """
    squares = precisions = 0.0
    precision_product = weight_product = least = 1.0
    for j in range(k):
        component = components[j]
        offset = component.mean - model.mean_center
        squares += offset * offset
        precisions += component.precision
        precision_product *= component.precision
        weight_product *= component.weight
        least = min(least, precision_product, component.precision)
    logs = -0.5 * status.mean_precision * squares
    if not (min(least, weight_product) > 1 / LIMIT and max(precision_product, precisions) < LIMIT):
        logs += _log_powers(model, components, k)
        precision_product = weight_product = 1.0
    shapes = model.beta_shape + k * model.precision_shape
    if model.beta_shape == 0:
        logs, shapes = logs - status.beta * precisions, 0.0
    bases = lanes.four(precision_product, weight_product, model.beta_rate + precisions, odds)
    powers = lanes.four(model.precision_shape, model.concentration - 1.0, -shapes, 0.0)
    of_bases = special.log(bases)
    return logs + lanes.total(powers * of_bases), lanes.pick(of_bases, 3)


@kernel
def _log_powers(model: ScaledModel, components: Components, k: int) -> float:
    """For when the products leave the range of floats; -inf if a component is beyond the limits."""
    logs = 0.0
    for j in range(k):
        precision, weight = components[j].precision, components[j].weight
        if not (1 / LIMIT <= precision <= LIMIT and weight >= 1 / LIMIT):
            return -math.inf
        logs += model.precision_shape * math.log(precision)
        logs += (model.concentration - 1.0) * math.log(weight)
    return logs


@inlined
def beta_given(model: ScaledModel, status: Status, k: int, precisions: float) -> float:
    """The mean of beta given only k precisions, which have this sum. Proposals aim by it."""
    if model.beta_shape == 0:
        return status.beta
    return (model.beta_shape + k * model.precision_shape) / (model.beta_rate + precisions)


@inlined
def total_precision(components: Components, k: int) -> float:
    total = 0.0
    for j in range(k):
        total += components[j].precision
    return total
