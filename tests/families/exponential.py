"""Exponential waiting times: a whole conjugate family, outside the package.

Importing this file is enough for `Prior(family="exponential")` or `Prior(family=Exponential(...))`.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import log_ndtr

from rjmix import InputError
from rjmix.base import positive_number
from rjmix.model.families.family import Family, keep_within
from rjmix.model.features import ON_ONE_AXIS
from rjmix.sampler.collapsed.conjugate import Conjugate, kernels_of_sums


# 1. The prior, as users state it and as runs save it.
@dataclass(frozen=True)
class Exponential:
    """Rates are Gamma(shape, rate). By default their mean is 1 over the mean waiting time."""

    shape: float = 1.0
    rate: float | None = None
    name: str = field(default="exponential", init=False, repr=False)

    def __post_init__(self):
        keep_within(self, "shape")
        if self.rate is not None:
            positive_number("rate", self.rate)


# 2. The components, as summaries, storage and the report see them.
@dataclass(frozen=True, eq=False)
class ExponentialComponents(Family):
    rate: np.ndarray

    name = "exponential"
    supports = ON_ONE_AXIS
    conjugate_prior = Exponential

    @staticmethod
    def prepared(space, prior):
        if space.data.range[0] < 0:
            raise InputError("A waiting time cannot be negative. Use normal components.")
        return space.sample

    @staticmethod
    def prior_defaults(stated, space):
        given, mean = stated["family"], np.average(space.data.x, weights=space.data.times)
        return {"family": Exponential(given.shape, given.rate or given.shape * mean)}

    @property
    def center(self):
        return 1 / self.rate

    @property
    def spread(self):
        return 1 / self.rate

    def places(self, scores):
        return -log_ndtr(-scores) / self.rate[..., None]

    def log_density(self, x):
        return np.where(x < 0, -1e300, np.log(self.rate) - self.rate * x)

    def score(self, x):
        return np.where(x < 0, 0.0, -self.rate)

    def tail(self, x):
        decay = -self.rate * np.maximum(x, 0)
        return np.where(decay > -math.log(2), -np.expm1(decay), -np.exp(decay))

    def draw(self, random):
        return random.exponential(1 / self.rate)


# 3. The kernel: two functions of `size` waiting times whose sum is `total`, which numba compiles.
def log_marginal(prior, size, total):
    shape, rate = prior
    return math.lgamma(shape + size) - (shape + size) * math.log(rate + total)


def draw_rate(prior, size, total, rng):
    shape, rate = prior
    return max(rng.standard_gamma(shape + size) / (rate + total), 1e-100)


class ConjugateExponential(Conjugate):
    components = ExponentialComponents
    kernels = kernels_of_sums(log_marginal, draw_rate)

    def kernel_prior(self, hyperparameters):
        return self.stated.shape, float(self.stated.rate)
