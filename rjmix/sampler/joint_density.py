"""The prior and the likelihood of given mixtures, for importance and bridge sampling.

A mixture of k components is a point: the log ratios of its weights, and then the components'
`own` coordinates, which are free of bounds: all the first ones, in rising order, and so on.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import gammaincc, gammaln, log_softmax, logsumexp

from rjmix.base import FloatArray
from rjmix.findings.finding import Finding
from rjmix.model.families.family import Family
from rjmix.sampler.record import Draws


class JointDensity(ABC):
    """Hyperparameters are integrated out. `own` is always (mixture, component, coordinate)."""

    model: Any  # with the prior's `concentration` and `log_prior_k`
    width: int  # the coordinates of one component
    farthest: float  # floats overflow at a logarithm beyond this, where no posterior has mass
    starts: int  # chains that it takes to find the best mode
    fewest_sweeps: int  # of each
    is_approximate = False  # whether the likelihood needs `log_corrections`
    limits: tuple[Finding, ...] = ()  # what to add if some k is unresolved

    @abstractmethod
    def own_coordinates(self, components: Family) -> FloatArray: ...

    @abstractmethod
    def logarithms(self, own: FloatArray) -> FloatArray:
        """Those of the coordinates that are logarithms."""

    @abstractmethod
    def log_own_prior(self, own: FloatArray) -> FloatArray: ...

    @abstractmethod
    def log_likelihood(self, weight: FloatArray, own: FloatArray) -> FloatArray:
        """Of the data in the user's units."""

    @abstractmethod
    def affordable_points(self, k: int) -> float:
        """At how many points the likelihood can be worked out in about a second."""

    def is_within_reach(self, k: int) -> bool:
        """Whether importance sampling is worth trying."""
        return True

    def log_corrections(self, points: FloatArray, k: int, rng: Generator) -> FloatArray:
        """The logarithms of unbiased estimates of the true likelihood over that in `log_target`."""
        return np.zeros(len(points))

    def dimension(self, k: int) -> int:
        return k * (self.width + 1) - 1

    def coordinates(self, weight: FloatArray, components: Family) -> FloatArray:
        """The points of mixtures whose last axis is their components."""
        own = self.own_coordinates(components)
        order = np.argsort(own[..., 0], axis=-1)
        log_weight = np.log(np.take_along_axis(weight, order, -1))
        ordered = np.take_along_axis(own, order[..., None], -2)
        flat = ordered.swapaxes(-1, -2).reshape(*own.shape[:-2], -1)
        return np.concatenate([log_weight[..., 1:] - log_weight[..., :1], flat], axis=-1)

    def at_points(self, points: FloatArray, k: int) -> tuple[FloatArray, FloatArray]:
        """The log weights and `own`."""
        log_weight = log_softmax(np.pad(points[:, : k - 1], ((0, 0), (1, 0))), axis=1)
        return log_weight, points[:, k - 1 :].reshape(len(points), self.width, k).swapaxes(1, 2)

    def at_draws(self, draws: Draws, which: tuple, k: int) -> tuple[FloatArray, FloatArray]:
        """The same, of some draws with k components."""
        log_weight = np.log(draws.weight[which][:, :k])
        own = self.own_coordinates(draws.components[which][:, :k])
        return log_weight - logsumexp(log_weight, axis=1, keepdims=True), own

    def log_target(self, points: FloatArray, k: int) -> FloatArray:
        """Prior × likelihood."""
        log_weight, own = self.at_points(points, k)
        largest = np.maximum(np.abs(self.logarithms(own)).max(axis=(1, 2)), -log_weight.min(axis=1))
        inside = np.all(np.diff(own[..., 0], axis=1) > 0, axis=1) & (largest < self.farthest)
        log_weight, own = log_weight[inside], own[inside]
        likelihood = self.log_likelihood(np.exp(log_weight), own)
        target = np.full(len(points), -np.inf)
        target[inside] = self.log_prior(log_weight, own) + likelihood
        return target

    def log_priors(self, draws: Draws) -> FloatArray:
        """The density of each draw, k included, as (chain, draw). They may be another prior's."""
        result, of_k = np.full(draws.k.shape, -np.inf), self.model.log_prior_k
        for k in np.unique(draws.k[draws.k < len(of_k)]).tolist():
            which = np.nonzero(draws.k == k)
            result[which] = of_k[k] + self.log_prior(*self.at_draws(draws, which, k))
        return result

    def log_likelihood_at(self, draws: Draws, chain: int, draw: int) -> float:
        log_weight, own = self.at_draws(draws, ([chain], [draw]), draws.k[chain, draw])
        return float(self.log_likelihood(np.exp(log_weight), own)[0])

    def log_prior(self, log_weight: FloatArray, own: FloatArray) -> FloatArray:
        """The density of a point given k, with a factor k! for the order of the components."""
        k, delta = log_weight.shape[1], self.model.concentration
        constant = gammaln(k + 1) + gammaln(k * delta) - k * gammaln(delta)
        return constant + delta * log_weight.sum(axis=1) + self.log_own_prior(own)


def log_moment(
    power: float, total: FloatArray, fixed: float, shape: float, rate: Any, least: Any = None
) -> FloatArray:
    """log E[x^power exp(-x total)], for x that is Gamma(shape, rate) cut off below `least`.

    If the shape is 0, x is `fixed`.
    """
    if shape == 0:
        return power * math.log(fixed) - fixed * total
    constant = gammaln(shape + power) - gammaln(shape) + shape * np.log(rate)
    moment = constant - (shape + power) * np.log(rate + total)
    if least is None:
        return moment
    kept = gammaincc(shape + power, (rate + total) * least) / gammaincc(shape, rate * least)
    return moment + np.log(np.maximum(kept, 1e-300))
