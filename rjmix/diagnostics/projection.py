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
from rjmix.diagnostics.probabilities import Probabilities
from rjmix.diagnostics.truncated_normal import orthant_moments


def regular_covariance(estimate: Probabilities) -> FloatArray:
    """The covariance of (43): that of the estimate, made invertible."""
    probability, covariance = estimate.probability, estimate.total_covariance
    variance, shrinkage = np.diag(covariance), estimate.shrinkage
    shrunk = (1 - shrinkage) * covariance + np.diag(shrinkage * variance)
    # The constraints ignore scale, so the sum to one is disregarded, as in the paper.
    scale = np.trace(estimate.covariance) * np.outer(probability, probability)
    # Exact input leaves no variance at all, and double precision needs a little.
    return shrunk + scale + np.diag(1e-6 * variance + (1e-6 * probability) ** 2 + 1e-18)


@dataclass(frozen=True, eq=False)
class Projection:
    """Eq. (43) as least squares, |design @ weights − target|², and its solution `weights`.

    `law` holds the rows of the h in play. `worst_combination` is the linear combination of
    probabilities, never negative inside R, that the estimate breaks by most.
    """

    law: FloatArray
    design: FloatArray
    target: FloatArray
    weights: FloatArray
    worst_combination: FloatArray
    partial: bool

    @classmethod
    def solve(cls, estimate: Probabilities, assumptions: Assumptions) -> Projection:
        """Find the mode, by non-negative least squares."""
        with collector_paused():
            from scipy.optimize import nnls

        # No h can exceed the largest k seen. A flat prior on those h would only add mass.
        law = assumptions.law[: np.flatnonzero(estimate.probability)[-1] + 2 - assumptions.least_h]
        covariance = regular_covariance(estimate)
        sd = np.sqrt(np.diag(covariance))
        whitening = np.linalg.inv(np.linalg.cholesky(covariance / np.outer(sd, sd))) / sd
        design, target = whitening @ law.T, whitening @ estimate.probability
        lengths = np.linalg.norm(design, axis=0)
        weights = nnls(design / lengths, target, maxiter=100 * len(law))[0] / lengths
        worst_combination = whitening.T @ (design @ weights - target)
        return cls(law, design, target, weights, worst_combination, estimate.partial)

    def _total(self, weights: FloatArray) -> float:
        """What to divide by: the sum, unless the source left out part of the probability."""
        return max(weights.sum(), 1.0) if self.partial else weights.sum()

    def mode(self) -> FloatArray:
        """The posterior of h at the point of R nearest to the estimate, scaled to sum to one."""
        if self.weights.any():
            return self.weights / self._total(self.weights)
        # The nearest point is the origin, which has no scale, so the nearest single h stands in.
        distances = np.linalg.norm(self.design - self.target[:, None], axis=0)
        return np.eye(len(distances))[distances.argmin()]

    def mean(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The mean and sd of the posterior of h under (43), and the simulation error for k."""
        chains, variance = orthant_moments(self.design, self.target, self.weights)
        total = self._total(chains.mean(axis=0))
        weights = chains.mean(axis=0) / total
        totals = [self._total(chain) for chain in chains]
        deviations = (chains - np.outer(totals, weights)) @ self.law / total
        error = deviations.std(axis=0, ddof=1) / np.sqrt(len(chains))
        return weights, np.sqrt(variance) / total, error
