"""The prior and the likelihood of given conjugate mixtures, for importance and bridge sampling.

A mixture's coordinates are log ratios of weights, and then those of each component in the order
of their first: a log rate; or a standardised mean, and log D and U of the precision U' D U.
"""

import math

import numpy as np
from scipy.special import gammaincc, gammaln, log_softmax, logsumexp, multigammaln

from rjmix.base import FloatArray
from rjmix.model.families.family import Family
from rjmix.model.families.mixture import log_mixture_blocks
from rjmix.model.families.multivariate import MultivariateComponents
from rjmix.model.families.poisson import PoissonComponents
from rjmix.model.observations import altered, row_counts, row_ends
from rjmix.sampler.collapsed.likelihood import log_likelihoods
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.record import Draws

_FARTHEST = 200.0  # in logarithms; beyond it floats overflow, and no posterior has mass
_PLACES_IN_BOX = 32  # and as many mirror images


def dimension(problem: ConjugateProblem, k: int) -> int:
    variables = len(problem.unit)
    return k - 1 + k * (1 if variables == 1 else variables * (variables + 3) // 2)


def coordinates(problem: ConjugateProblem, draws: Draws, k: int) -> FloatArray:
    """Of draws that all have k components, as (chain, draw, coordinate)."""
    return _coordinates(problem, draws.weight[:, :, :k], draws.components[:, :, :k])


def _coordinates(problem: ConjugateProblem, weight: FloatArray, components: Family) -> FloatArray:
    if isinstance(components, MultivariateComponents):
        unit, variables = problem.unit, len(problem.unit)
        roots = np.linalg.inv(components.roots / unit[:, None])
        diagonal = np.diagonal(roots, axis1=-2, axis2=-1)
        slopes = (roots / diagonal[..., None])[..., *np.tril_indices(variables, -1)]
        mean = (components.mean - problem.center) / unit
        own = np.concatenate([mean, 2 * np.log(diagonal), slopes], axis=-1)
    else:
        own = np.log(components.centers)
    order = np.argsort(own[..., 0], axis=-1)
    log_weight = np.log(np.take_along_axis(weight, order, -1))
    own = np.take_along_axis(own, order[..., None], -2).reshape(*weight.shape[:-1], -1)
    return np.concatenate([log_weight[..., 1:] - log_weight[..., :1], own], axis=-1)


def _parts(points: FloatArray, k: int) -> tuple[FloatArray, FloatArray]:
    """The log weights, and the components' coordinates as (point, component, coordinate)."""
    log_weight = log_softmax(np.pad(points[:, : k - 1], ((0, 0), (1, 0))), axis=1)
    return log_weight, points[:, k - 1 :].reshape(len(points), k, (points.shape[1] + 1) // k - 1)


def _roots(own: FloatArray, variables: int) -> FloatArray:
    """The lower triangular R whose R'R is each precision."""
    roots = np.tile(np.eye(variables), (*own.shape[:2], 1, 1))
    roots[..., *np.tril_indices(variables, -1)] = own[..., 2 * variables :]
    return roots * np.exp(own[..., variables : 2 * variables, None] / 2)


def _components(problem: ConjugateProblem, own: FloatArray) -> Family:
    unit, variables = problem.unit, len(problem.unit)
    if variables == 1:
        return PoissonComponents(np.exp(own[..., 0]))
    mean = problem.center + unit * own[..., :variables]
    return MultivariateComponents.from_precision_roots(mean, _roots(own, variables) / unit)


def log_target(problem: ConjugateProblem, points: FloatArray, k: int) -> FloatArray:
    """Prior × likelihood in these coordinates, with the hyperparameters integrated out."""
    (log_weight, own), variables = _parts(points, k), len(problem.unit)
    logs = own if variables == 1 else own[..., variables : 2 * variables]
    inside = np.all(np.diff(own[..., 0], axis=1) > 0, axis=1)
    inside &= np.maximum(np.abs(logs).max(axis=(1, 2)), -log_weight.min(axis=1)) < _FARTHEST
    log_weight, own = log_weight[inside], own[inside]
    likelihood = log_likelihoods(problem, np.exp(log_weight), _components(problem, own))
    target = np.full(len(points), -np.inf)
    target[inside] = _log_prior(problem, log_weight, own) + likelihood
    return target


def log_priors(problem: ConjugateProblem, draws: Draws) -> FloatArray:
    """The log prior density of each draw under this problem's prior, as (chain, draw)."""
    result, of_k = np.full(draws.k.shape, -np.inf), problem.model.log_prior_k
    for k in np.unique(draws.k[draws.k < len(of_k)]).tolist():
        which = np.nonzero(draws.k == k)
        points = _coordinates(problem, draws.weight[which][:, :k], draws.components[which][:, :k])
        result[which] = of_k[k] + _log_prior(problem, *_parts(points, k))
    return result


def _log_prior(problem: ConjugateProblem, log_weight: FloatArray, own: FloatArray) -> FloatArray:
    """Given k, with the components in order."""
    k, delta = log_weight.shape[1], problem.model.concentration
    prior = (
        gammaln(k + 1) + gammaln(k * delta) - k * gammaln(delta) + delta * log_weight.sum(axis=1)
    )
    if len(problem.unit) > 1:
        return prior + _log_normal_inverse_wishart(problem, own)
    shape, rate, log_rate = problem.degrees, problem.strength, own[..., 0]
    each = shape * (math.log(rate) + log_rate) - gammaln(shape) - rate * np.exp(log_rate)
    return prior + each.sum(axis=1)


def _log_normal_inverse_wishart(problem: ConjugateProblem, own: FloatArray) -> FloatArray:
    k, variables, hyper = own.shape[1], len(problem.unit), problem.hyperprior
    roots, degrees = _roots(own, variables), problem.degrees
    # |Λ| to the power (degrees - variables) / 2, and the Jacobian of Λ by log D and U.
    powers = (degrees - variables) / 2 + np.arange(1, variables + 1)
    prior = own[..., variables : 2 * variables].sum(axis=1) @ powers
    constant = variables * (degrees * math.log(2) + math.log(2 * math.pi)) / 2
    prior -= k * (constant + multigammaln(degrees / 2, variables))
    squares = np.square(roots @ own[..., :variables, None]).sum(axis=(1, 2, 3)) / 2
    if hyper.strength_shape:
        prior += _log_moment(k * variables / 2, squares, hyper.strength_shape, hyper.strength_rate)
    else:
        prior += k * variables / 2 * math.log(problem.strength) - problem.strength * squares
    precision = np.einsum("pkij,pkil->pjl", roots, roots) / 2
    if not hyper.scale_shape:
        volume = k * degrees / 2 * np.linalg.slogdet(problem.scale)[1]
        return prior + volume - (precision * problem.scale).sum(axis=(1, 2))
    gamma = hyper.scale_shape, hyper.scale_rate, hyper.least_scale
    return prior + _log_moment(k * degrees / 2, np.einsum("pjj->pj", precision), *gamma).sum(axis=1)


def _log_moment(
    power: float,
    total: FloatArray,
    shape: float,
    rate: float | FloatArray,
    least: float | FloatArray = 0.0,
) -> FloatArray:
    """log E[x^power exp(-x total)], where x is Gamma(shape, rate) cut off below `least`."""
    constant = gammaln(shape + power) - gammaln(shape) + shape * np.log(rate)
    kept = gammaincc(shape + power, (rate + total) * least) / gammaincc(shape, rate * least)
    return constant - (shape + power) * np.log(rate + total) + np.log(np.maximum(kept, 1e-300))


def log_box_ratios(
    problem: ConjugateProblem, points: FloatArray, k: int, rng: np.random.Generator
) -> FloatArray:
    """What turns the likelihood in `log_target` into the probability of rounded rows' boxes.

    Each box is integrated at random places of its own, so the exponential of a ratio is unbiased.
    """
    log_weight, own = _parts(points, k)
    weight, components = np.exp(log_weight), _components(problem, own)
    rows = np.repeat(np.arange(len(problem.modelled.x)), row_counts(problem.modelled).astype(int))
    lower, upper = (end[rows] for end in row_ends(problem.modelled))
    ratios = problem.box_offset - log_likelihoods(problem, weight, components)
    for at in range(len(points)):
        steps = (upper - lower) * rng.random((_PLACES_IN_BOX, *lower.shape))
        places = np.concatenate([lower + steps, upper - steps]).reshape(-1, lower.shape[1])
        exact = altered(problem.modelled, x=places, lower=None, upper=None)
        blocks = log_mixture_blocks(weight[[at]], components[[at]], exact, np.arange(len(places)))
        logs = np.concatenate([block[0] for *_, block in blocks]).reshape(-1, len(rows))
        ratios[at] += (logsumexp(logs, axis=0) - math.log(len(logs))).sum()
    return ratios
