"""Estimates that obey the constraints: the mode and the mean of Nobile (2004) eq. (43).

By (48) the posterior of h is f† rescaled, and the posterior of k is that times the law of k given
h. So the region R is `weights @ law` with weights ≥ 0, which needs no alternating sum, and holds as
it stands for k > n and for a prior with gaps.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray, collector_paused
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.frequencies import Frequencies
from rjmix.diagnostics.truncated import orthant_moments


def regular_covariance(frequencies: Frequencies) -> FloatArray:
    """The covariance of (43): that of the estimate, made invertible."""
    probability, covariance = frequencies.probability, frequencies.total_covariance
    variance, shrinkage = np.diag(covariance), frequencies.shrinkage
    shrunk = (1 - shrinkage) * covariance + np.diag(shrinkage * variance)
    # The constraints ignore scale, so the sum to one is disregarded, as in the paper.
    scale = np.trace(frequencies.covariance) * np.outer(probability, probability)
    # Exact input leaves no variance at all, and double precision needs a little.
    return shrunk + scale + np.diag(1e-6 * variance + (1e-6 * probability) ** 2 + 1e-18)


@dataclass(frozen=True, eq=False)
class Constrained:
    """An estimate of the posterior of k, and the posterior of h behind it."""

    posterior_k: FloatArray
    posterior_h: FloatArray


@dataclass(frozen=True, eq=False)
class Projection:
    """Eq. (43) as least squares, |design @ weights − target|², and its solution `weights`.

    `law` holds the rows of the h in play. `separator` is the combination of probabilities, never
    negative inside R, that the estimate breaks by most.
    """

    law: FloatArray
    design: FloatArray
    target: FloatArray
    weights: FloatArray
    separator: FloatArray
    partial: bool

    @classmethod
    def solve(cls, frequencies: Frequencies, assumptions: Assumptions) -> Projection:
        """Find the mode, by non-negative least squares."""
        with collector_paused():
            from scipy.optimize import nnls

        # No h can exceed the largest k seen. A flat prior on those h would only add mass.
        law = assumptions.law[: np.flatnonzero(frequencies.probability)[-1] + 1]
        covariance = regular_covariance(frequencies)
        sd = np.sqrt(np.diag(covariance))
        whitening = np.linalg.inv(np.linalg.cholesky(covariance / np.outer(sd, sd))) / sd
        design, target = whitening @ law.T, whitening @ frequencies.probability
        lengths = np.linalg.norm(design, axis=0)
        weights = nnls(design / lengths, target, maxiter=100 * len(law))[0] / lengths
        separator = whitening.T @ (design @ weights - target)
        return cls(law, design, target, weights, separator, frequencies.partial)

    def _total(self, weights: FloatArray) -> float:
        """What to divide by: the sum, unless the source left out part of the probability."""
        return max(weights.sum(), 1.0) if self.partial else weights.sum()

    def mode(self) -> Constrained:
        """The point of R nearest to the estimate, scaled to sum to one."""
        # An estimate can be so far out that the nearest point is the origin, which has no scale.
        weights = self.weights if self.weights.any() else self._nearest_edge()
        weights = weights / self._total(weights)
        return Constrained(weights @ self.law, weights)

    def _nearest_edge(self) -> FloatArray:
        distances = np.linalg.norm(self.design - self.target[:, None], axis=0)
        return np.eye(len(distances))[distances.argmin()]

    def mean(self) -> tuple[Constrained, FloatArray, FloatArray]:
        """The mean of (43), the error of simulating it, and the sd of the posterior of h."""
        chains, variance = orthant_moments(self.design, self.target, self.weights)
        total = self._total(chains.mean(axis=0))
        weights = chains.mean(axis=0) / total
        totals = [self._total(chain) for chain in chains]
        deviations = (chains - np.outer(totals, weights)) @ self.law / total
        error = deviations.std(axis=0, ddof=1) / np.sqrt(len(chains))
        return Constrained(weights @ self.law, weights), error, np.sqrt(variance) / total
