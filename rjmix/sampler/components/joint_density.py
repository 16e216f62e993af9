"""The joint density of normal, skewed or truncated mixtures and their data."""

import math

import numpy as np
from scipy.special import gammaln, ndtr, ndtri

from rjmix.base import FloatArray
from rjmix.model.families.family import Family
from rjmix.model.families.skewed import HEAVIEST, SHARPEST
from rjmix.sampler.components.cells import Cells, Scratch, likelihood, make_scratch
from rjmix.sampler.components.problem import Problem
from rjmix.sampler.components.state import LIMIT, Components
from rjmix.sampler.jit import entry
from rjmix.sampler.joint_density import JointDensity, log_moment

_LOG_TWO_PI = math.log(2 * math.pi)
_CELLS_AT_ONCE = 10**7  # so that Ctrl-C is heard between calls


def log_likelihoods(problem: Problem, weight: FloatArray, *parameters: FloatArray) -> FloatArray:
    """Of the data in its own units, for standardised `parameters` of shape (mixture, component).

    Those are the means and the precisions, and then any skews and tail weights.
    """
    mixtures = np.zeros(weight.shape, problem.component)
    mixtures["weight"] = weight
    for name, values in zip(("mean", "precision", "skew", "tail_weight"), parameters, strict=False):
        mixtures[name] = values
    result = np.full(len(mixtures), problem.offset)
    scratch = make_scratch(weight.shape[1])
    add = entry(_add_log_likelihoods, problem.variant)
    step = max(1, _CELLS_AT_ONCE // problem.data.counts.size)
    for start in range(0, len(mixtures), step):
        part = slice(start, start + step)
        add(problem.data, mixtures[part], scratch, result[part])
    return result


def _add_log_likelihoods(
    data: Cells, mixtures: Components, scratch: Scratch, result: FloatArray
) -> None:
    for at in range(result.size):
        for start in range(0, data.counts.size, likelihood.BLOCK):
            block, k = likelihood.block_of(data, start), mixtures.shape[1]
            result[at] += likelihood.fresh_log_likelihood(block, mixtures[at], k, scratch)


class ComponentDensity(JointDensity):
    """A component's coordinates are its standardised mean and log precision.

    A skewed one adds the normal scores, under their prior, of its shape's left and right ends.
    """

    farthest, starts, fewest_sweeps = math.log(LIMIT), 48, 200

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, problem.model
        self.width = 4 if problem.model.skewed else 2

    def own_coordinates(self, components: Family) -> FloatArray:
        mean, sd, *shapes = vars(components).values()
        center, scale = self.problem.center, self.problem.scale
        ends = [shapes[1] - shapes[0], shapes[1] + shapes[0]] if shapes else []
        scores = [ndtri((end - SHARPEST) / (HEAVIEST - SHARPEST)) for end in ends]
        return np.stack([(mean - center) / scale, -2 * np.log(sd / scale), *scores], axis=-1)

    def logarithms(self, own: FloatArray) -> FloatArray:
        return own[..., 1:2]

    def log_own_prior(self, own: FloatArray) -> FloatArray:
        problem, model, k = self.problem, self.model, own.shape[1]
        mean, log_precision, shape = own[..., 0], own[..., 1], model.precision_shape
        prior = -(own[..., 2:] ** 2 + _LOG_TWO_PI).sum(axis=(1, 2)) / 2  # of any shapes
        prior += shape * log_precision.sum(axis=1) - k * gammaln(shape) - k / 2 * _LOG_TWO_PI
        total = np.exp(log_precision).sum(axis=1)
        prior += log_moment(k * shape, total, problem.beta, model.beta_shape, model.beta_rate)
        squares = np.square(mean - model.mean_center).sum(axis=1) / 2
        hyperprior = model.mean_precision_shape, model.mean_precision_rate
        return prior + log_moment(k / 2, squares, problem.mean_precision, *hyperprior)

    def log_likelihood(self, weight: FloatArray, own: FloatArray) -> FloatArray:
        shapes = []
        if self.model.skewed:
            left, right = (SHARPEST + (HEAVIEST - SHARPEST) * ndtr(own[..., at]) for at in (2, 3))
            shapes = [(right - left) / 2, (right + left) / 2]
        return log_likelihoods(self.problem, weight, own[..., 0], np.exp(own[..., 1]), *shapes)

    def affordable_points(self, k: int) -> float:
        return 6e8 // (k * self.problem.data.counts.size * (12 if self.model.skewed else 1))
