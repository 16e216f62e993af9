"""Draws that involve the prior alone, which both samplers make."""

import math

from numpy.random import Generator

from rjmix.sampler.components.state import LIMIT, Chain, Component, ScaledModel, Status
from rjmix.sampler.jit import inlined, kernel


@kernel
def draw_hyperparameters(model: ScaledModel, chain: Chain, rng: Generator) -> None:
    """Gibbs updates of beta and of the precision of the means' prior, where they are free."""
    status, components = chain.status[0], chain.components
    precisions = squares = 0.0
    for j in range(status.k):
        precisions += components[j].precision
        squares += (components[j].mean - model.mean_center) ** 2
    if model.beta_shape > 0:
        shape = model.beta_shape + status.k * model.precision_shape
        status.beta = draw_precision(shape, model.beta_rate + precisions, rng)
    if model.mean_precision_shape > 0:
        shape = model.mean_precision_shape + 0.5 * status.k
        rate = model.mean_precision_rate + 0.5 * squares
        status.mean_precision = draw_precision(shape, rate, rng)


@inlined
def draw_key(rng: Generator) -> int:
    """For `lanes.uniforms`."""
    return int(rng.random() * 2.0**53)


@kernel
def draw_normal(rng: Generator) -> float:
    return rng.standard_normal()


@kernel
def draw_precision(shape: float, rate: float, rng: Generator) -> float:
    """A Gamma draw, held within the limits of a precision."""
    return min(max(rng.standard_gamma(shape) / rate, 1.0 / LIMIT), LIMIT)


@inlined
def draw_from_prior(
    model: ScaledModel, status: Status, component: Component, rng: Generator
) -> None:
    """The mean and precision of an empty component."""
    component.mean = model.mean_center + draw_normal(rng) / math.sqrt(status.mean_precision)
    component.precision = draw_precision(model.precision_shape, status.beta, rng)
    component.members = 0


@kernel
def draw_weight(shape: float, rng: Generator) -> float:
    """One part of a Dirichlet draw, held high enough to stay within the limit once normalised."""
    return max(rng.standard_gamma(shape), 1e20 / LIMIT)
