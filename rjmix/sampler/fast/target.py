"""The prior density of a set of components, with beta integrated out.

It is with respect to k - 1 of the weights, the means and the log precisions.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammaln

from rjmix._common import FloatArray
from rjmix.sampler.compiling import inlined
from rjmix.sampler.state import LIMIT, Components, Model, Status


def log_size_terms(model: Model, log_prior_k: FloatArray, beta: float) -> FloatArray:
    """The terms that depend on k alone, indexed by k. `beta` counts only if it is fixed."""
    k = np.maximum(np.arange(log_prior_k.size), 1)
    orderings = gammaln(k + 1)
    weights = gammaln(k * model.concentration) - k * gammaln(model.concentration)
    means = -0.5 * k * math.log(2 * math.pi)
    shapes = k * model.precision_shape
    rate = gammaln(model.beta_shape + shapes) if model.beta_shape > 0 else shapes * math.log(beta)
    return log_prior_k + orderings + weights + means + rate - k * gammaln(model.precision_shape)


@inlined
def log_parameter_terms(model: Model, status: Status, components: Components, k: int) -> float:
    """The other terms, but for (k / 2) log(mean_precision); -inf beyond the limits."""
    squares = precisions = logs = 0.0
    precision_product = weight_product = 1.0
    for j in range(k):
        component = components[j]
        offset = component.mean - model.mean_center
        squares += offset * offset
        precisions += component.precision
        precision_product *= component.precision
        weight_product *= component.weight
        if not (1 / LIMIT < precision_product < LIMIT and weight_product > 1 / LIMIT):
            if not (1 / LIMIT <= component.precision <= LIMIT and component.weight >= 1 / LIMIT):
                return -math.inf
            logs += _log_powers(model, precision_product, weight_product)
            precision_product = weight_product = 1.0
    logs += _log_powers(model, precision_product, weight_product)
    if model.beta_shape > 0:
        logs -= (model.beta_shape + k * model.precision_shape) * math.log(
            model.beta_rate + precisions
        )
    else:
        logs -= status.beta * precisions
    return logs - 0.5 * status.mean_precision * squares


@inlined
def _log_powers(model: Model, precision_product: float, weight_product: float) -> float:
    powers = model.precision_shape * math.log(precision_product)
    if model.concentration != 1.0:
        powers += (model.concentration - 1.0) * math.log(weight_product)
    return powers
