"""Poisson components under a gamma prior on their rates."""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from rjmix.base import FloatArray
from rjmix.model.families.poisson import PoissonComponents
from rjmix.sampler.collapsed.conjugate import Conjugate, Hyperparameters, kernels_of_sums
from rjmix.sampler.collapsed.state import LANES, MEAN, Predictives
from rjmix.sampler.jit import Lanes, inlined, kernel, lanes, load_four, special

Gamma = tuple[float, float]  # its shape and rate

_SHIFT = 8  # Stirling's series is good to 11 digits from here on

_stirling = lanes.polynomial([1 / 12, -1 / 360, 1 / 1260, -1 / 1680])
_log1p_ratio = lanes.polynomial([1, -1 / 2, 1 / 3, -1 / 4])


def log_marginal(prior: Gamma, size: float, total: float) -> float:
    shape, rate = prior[0] + total, prior[1] + size
    return math.lgamma(shape) - shape * math.log(rate)


def draw(prior: Gamma, size: float, total: float, rng: Generator) -> float:
    return max(rng.standard_gamma(prior[0] + total) / (prior[1] + size), 1e-100)


@inlined
def _log1p(u: Lanes) -> Lanes:
    return lanes.where_positive(1e-3 - u, u * _log1p_ratio(u), special.log(u + 1.0))


@kernel
def log_predictive(
    laws: Predictives, at: int, values: FloatArray, row: int, leaving: Lanes
) -> Lanes:
    """The negative binomial probability of a count, times count! and e^count.

    In lanes it is quicker than a difference of two marginals, and keeps its digits at large counts.
    """
    count = values[row, 0]
    shape = load_four(laws.table, at + LANES) - leaving * count + laws.prior[0]
    rate = load_four(laws.table, at) - leaving + laws.prior[1]
    above, below = shape + count, shape
    for step in range(1, _SHIFT):
        above, below = above * (shape + (count + step)), below * (shape + step)
    shifted = shape + _SHIFT
    low, high = 1.0 / shifted, 1.0 / (shifted + count)
    series = high * _stirling(high * high) - low * _stirling(low * low)
    rising = (shifted + (count - 0.5)) * _log1p(low * count) + series - special.log(above / below)
    return rising + special.log(shifted / (rate + 1.0)) * count - shape * _log1p(1.0 / rate)


@inlined
def refit(laws: Predictives, moments: FloatArray, slot: int) -> None:
    """A sum of counts is whole, whatever rounding their mean has met."""
    laws.table[slot // LANES, 1, slot % LANES] = np.rint(moments[0, 0] * moments[MEAN, 0])


class ConjugatePoisson(Conjugate):
    """A component's one coordinate is its log rate."""

    components = PoissonComponents
    kernels = kernels_of_sums(log_marginal, draw)._replace(
        log_predictive=log_predictive, refit=refit
    )

    def kernel_prior(self, hyperparameters: Hyperparameters) -> Gamma:
        return self.stated.shape, self.stated.rate

    def own_coordinates(self, components: PoissonComponents) -> FloatArray:
        return np.log(components.centers)

    def from_coordinates(self, own: FloatArray) -> PoissonComponents:
        return PoissonComponents(np.exp(own[..., 0]))

    def log_prior(self, own: FloatArray) -> FloatArray:
        shape, rate, log_rate = self.stated.shape, self.stated.rate, own[..., 0]
        each = shape * (math.log(rate) + log_rate) - gammaln(shape) - rate * np.exp(log_rate)
        return each.sum(axis=1)
