"""The prior and the likelihood of given mixtures, for importance and bridge sampling."""

import math

import numpy as np
from scipy.special import gammaln, log_softmax, logsumexp, ndtr, ndtri

from rjmix.base import FloatArray
from rjmix.model.families.skewed import HEAVIEST, SHARPEST
from rjmix.sampler.cells import Cells
from rjmix.sampler.compiling import entry
from rjmix.sampler.problem import Problem
from rjmix.sampler.record import Draws
from rjmix.sampler.scan import BLOCK, Scratch, block_of, fresh_log_likelihood, make_scratch
from rjmix.sampler.state import LIMIT, Components

_CELLS_AT_ONCE = 10**7  # so that Ctrl-C is heard between calls


def log_likelihoods(
    problem: Problem,
    weight: FloatArray,
    mean: FloatArray,
    precision: FloatArray,
    *shapes: FloatArray,
) -> FloatArray:
    """Of the data in its own units, for standardised parameters of shape (mixture, component).

    Skewed components have `shapes`: the skews and the tail weights.
    """
    mixtures = np.zeros(weight.shape, problem.component)
    mixtures["weight"], mixtures["mean"], mixtures["precision"] = weight, mean, precision
    if shapes:
        mixtures["skew"], mixtures["tail_weight"] = shapes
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


def dimension(problem: Problem, k: int) -> int:
    """The number of coordinates of k components."""
    return (5 if problem.model.skewed else 3) * k - 1


def coordinates(problem: Problem, draws: Draws, k: int) -> FloatArray:
    """(chain, draw, coordinate): log ratios of weights, means and log precisions, sorted by mean.

    After them come the normal scores, under their prior, of any shapes' left and right ends.
    """
    order = np.argsort(draws.components.center[..., :k], axis=2)
    weight, mean, sd, *shapes = (
        np.take_along_axis(a, order, 2) for a in (draws.weight, *vars(draws.components).values())
    )
    ratios = np.log(weight[..., 1:]) - np.log(weight[..., :1])
    scaled = (mean - problem.center) / problem.scale
    ends = [shapes[1] - shapes[0], shapes[1] + shapes[0]] if shapes else []
    scores = [ndtri((end - SHARPEST) / (HEAVIEST - SHARPEST)) for end in ends]
    return np.concatenate([ratios, scaled, -2 * np.log(sd / problem.scale), *scores], axis=2)


def log_target(problem: Problem, points: FloatArray, k: int) -> FloatArray:
    """Prior × likelihood in these coordinates, with the hyperparameters integrated out."""
    ratios, mean, log_precision, scores = np.split(points, [k - 1, 2 * k - 1, 3 * k - 1], axis=1)
    log_weight = log_softmax(np.pad(ratios, ((0, 0), (1, 0))), axis=1)
    inside = np.all(np.diff(mean, axis=1) > 0, axis=1)
    inside &= np.all(np.maximum(np.abs(log_precision), -log_weight) < math.log(LIMIT), axis=1)
    log_weight, mean, log_precision = log_weight[inside], mean[inside], log_precision[inside]
    left, right = np.split(SHARPEST + (HEAVIEST - SHARPEST) * ndtr(scores[inside]), 2, axis=1)
    shapes = [(right - left) / 2, (right + left) / 2] if problem.model.skewed else []
    likelihood = log_likelihoods(problem, np.exp(log_weight), mean, np.exp(log_precision), *shapes)
    target = np.full(len(points), -np.inf)
    target[inside] = _log_prior(problem, log_weight, mean, log_precision) + likelihood
    return target - (scores**2 + math.log(2 * math.pi)).sum(axis=1) / 2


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


def _standardised(problem: Problem, draws: Draws, which: tuple, k: int) -> list[FloatArray]:
    """The log weights, means, log precisions and any shapes of some draws with k components."""
    weight, mean, sd, *shapes = (
        values[which][:, :k] for values in (draws.weight, *vars(draws.components).values())
    )
    log_weight = np.log(weight) - logsumexp(np.log(weight), axis=1, keepdims=True)
    mean = (mean - problem.center) / problem.scale
    return [log_weight, mean, -2 * np.log(sd / problem.scale), *shapes]


def log_priors(problem: Problem, draws: Draws) -> FloatArray:
    """The log prior density of each draw under this problem's prior, as (chain, draw).

    That of any shapes is left out, since no argument changes it.
    """
    result, of_k = np.full(draws.k.shape, -np.inf), problem.model.log_prior_k
    for k in np.unique(draws.k[draws.k < len(of_k)]).tolist():
        which = np.nonzero(draws.k == k)
        result[which] = of_k[k] + _log_prior(problem, *_standardised(problem, draws, which, k)[:3])
    return result


def log_likelihood_at(problem: Problem, draws: Draws, chain: int, draw: int) -> float:
    """The log-likelihood of this problem's data at one draw, which may be of another problem."""
    k = draws.k[chain, draw]
    log_weight, mean, log_precision, *shapes = _standardised(problem, draws, ([chain], [draw]), k)
    weight, precision = np.exp(log_weight), np.exp(log_precision)
    return float(log_likelihoods(problem, weight, mean, precision, *shapes)[0])
