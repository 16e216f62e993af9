"""The prior and the likelihood of given normal mixtures, for importance and bridge sampling."""

import math

import numpy as np
from scipy.special import gammaln, log_softmax, logsumexp

from rjmix.base import FloatArray
from rjmix.sampler.cells import Cells
from rjmix.sampler.compiling import entry
from rjmix.sampler.problem import Problem
from rjmix.sampler.record import Draws
from rjmix.sampler.scan import BLOCK, Scratch, block_of, fresh_log_likelihood, make_scratch
from rjmix.sampler.state import COMPONENT, LIMIT, Components

_CELLS_AT_ONCE = 10**7  # so that Ctrl-C is heard between calls


def log_likelihoods(
    problem: Problem, weight: FloatArray, mean: FloatArray, precision: FloatArray
) -> FloatArray:
    """Of the data in its own units, for standardised parameters of shape (mixture, component)."""
    mixtures = np.zeros(weight.shape, COMPONENT)
    mixtures["weight"], mixtures["mean"], mixtures["precision"] = weight, mean, precision
    result = np.full(len(mixtures), problem.offset)
    scratch = make_scratch(weight.shape[1], BLOCK)
    step = max(1, _CELLS_AT_ONCE // problem.data.counts.size)
    for start in range(0, len(mixtures), step):
        part = slice(start, start + step)
        _add_log_likelihoods(problem.data, mixtures[part], scratch, result[part])
    return result


@entry
def _add_log_likelihoods(
    data: Cells, mixtures: Components, scratch: Scratch, result: FloatArray
) -> None:
    for at in range(result.size):
        for start in range(0, data.counts.size, BLOCK):
            block = block_of(data, start)
            result[at] += fresh_log_likelihood(block, mixtures[at], mixtures.shape[1], scratch)


def coordinates(problem: Problem, draws: Draws, k: int) -> FloatArray:
    """(chain, draw, 3k - 1): log ratios of weights, means and log precisions, sorted by mean."""
    order = np.argsort(draws.components.center[..., :k], axis=2)
    weight, mean, sd = (
        np.take_along_axis(a, order, 2) for a in (draws.weight, *vars(draws.components).values())
    )
    ratios = np.log(weight[..., 1:]) - np.log(weight[..., :1])
    scaled = (mean - problem.center) / problem.scale
    return np.concatenate([ratios, scaled, -2 * np.log(sd / problem.scale)], axis=2)


def log_target(problem: Problem, points: FloatArray, k: int) -> FloatArray:
    """Prior × likelihood in these coordinates, with the hyperparameters integrated out."""
    log_weight = log_softmax(np.pad(points[:, : k - 1], ((0, 0), (1, 0))), axis=1)
    mean, log_precision = points[:, k - 1 : 2 * k - 1], points[:, 2 * k - 1 :]
    inside = np.all(np.diff(mean, axis=1) > 0, axis=1)
    inside &= np.all(np.maximum(np.abs(log_precision), -log_weight) < math.log(LIMIT), axis=1)
    log_weight, mean, log_precision = log_weight[inside], mean[inside], log_precision[inside]
    likelihood = log_likelihoods(problem, np.exp(log_weight), mean, np.exp(log_precision))
    target = np.full(len(points), -np.inf)
    target[inside] = _log_prior(problem, log_weight, mean, log_precision) + likelihood
    return target


def _log_prior(
    problem: Problem, log_weight: FloatArray, mean: FloatArray, log_precision: FloatArray
) -> FloatArray:
    """Given k, the density of log ratios of weights, ordered means and log precisions.

    The arguments are standardised, and (draw, component). The hyperparameters are integrated out.
    """
    model, k = problem.model, mean.shape[1]
    delta, shape = model.concentration, model.precision_shape
    prior = (
        gammaln(k + 1) + gammaln(k * delta) - k * gammaln(delta) + delta * log_weight.sum(axis=1)
    )
    prior += shape * log_precision.sum(axis=1) - k * gammaln(shape) - k / 2 * math.log(2 * math.pi)
    total = np.exp(log_precision).sum(axis=1)
    prior += _log_moment(k * shape, total, problem.beta, model.beta_shape, model.beta_rate)
    squares = np.square(mean - model.mean_center).sum(axis=1) / 2
    hyperprior = model.mean_precision_shape, model.mean_precision_rate
    return prior + _log_moment(k / 2, squares, problem.mean_precision, *hyperprior)


def _log_moment(
    power: float, total: FloatArray, fixed: float, shape: float, rate: float
) -> FloatArray:
    """log E[x^power exp(-x total)], where x is Gamma(shape, rate), or `fixed` if shape is 0."""
    if shape == 0:
        return power * math.log(fixed) - fixed * total
    constant = gammaln(shape + power) - gammaln(shape) + shape * math.log(rate)
    return constant - (shape + power) * np.log(rate + total)


def _standardised(
    problem: Problem, draws: Draws, which: tuple, k: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The log weights, means and log precisions of some draws that have k components."""
    weight, mean, sd = (
        values[which][:, :k] for values in (draws.weight, *vars(draws.components).values())
    )
    log_weight = np.log(weight) - logsumexp(np.log(weight), axis=1, keepdims=True)
    return log_weight, (mean - problem.center) / problem.scale, -2 * np.log(sd / problem.scale)


def log_priors(problem: Problem, draws: Draws) -> FloatArray:
    """The log prior density of each draw under this problem's prior, as (chain, draw)."""
    result, of_k = np.full(draws.k.shape, -np.inf), problem.model.log_prior_k
    for k in np.unique(draws.k[draws.k < len(of_k)]).tolist():
        which = np.nonzero(draws.k == k)
        result[which] = of_k[k] + _log_prior(problem, *_standardised(problem, draws, which, k))
    return result


def log_likelihood_at(problem: Problem, draws: Draws, chain: int, draw: int) -> float:
    """The log-likelihood of this problem's data at one draw, which may be of another problem."""
    k = draws.k[chain, draw]
    log_weight, mean, log_precision = _standardised(problem, draws, ([chain], [draw]), k)
    return float(log_likelihoods(problem, np.exp(log_weight), mean, np.exp(log_precision))[0])
