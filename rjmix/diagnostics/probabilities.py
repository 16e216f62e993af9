"""Estimated probabilities and their errors, in one form whatever the source."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from rjmix.base import FloatArray, IntArray
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.batch_means import Batches
from rjmix.diagnostics.inputs import LogMarginals, ProbabilityTable, inferred_rounding
from rjmix.theory.special import log_sum

# Without errors the mode still needs a metric; this sets it against the rounding, and no more.
_NOMINAL_ESS = 1e4
_NOMINAL_SE = 0.01
# A covariance that comes with a table is itself an estimate, often from no more batches than this.
_NOMINAL_DF = 20
EXACT_DF = 1e9  # the degrees of freedom of errors that are known


@dataclass(frozen=True, eq=False)
class Probabilities:
    """Probabilities of 1, 2, ..., their Monte Carlo covariance, and bounds on their rounding.

    `inverse_ess` is the probability that one independent draw carries, `df` the degrees of freedom
    behind the covariance, and `last` the largest value that the source says anything about.
    A `partial` table leaves out a good part of the probability. `shrinkage` is how far towards its
    diagonal the covariance must move before it is inverted.
    """

    probability: FloatArray
    covariance: FloatArray
    rounding: FloatArray
    inverse_ess: float
    df: float
    last: int
    partial: bool = False
    shrinkage: float = 0.0

    @property
    def mcse(self) -> FloatArray:
        """The Monte Carlo standard error of each probability."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def total_covariance(self) -> FloatArray:
        """The covariance with the rounding added, as a uniform error."""
        return self.covariance + np.diag(self.rounding**2 / 3)


def _rare_variance(probability: FloatArray, possible: np.ndarray, inverse_ess: float) -> FloatArray:
    """The variance of one visit more or less, for values that the run hardly saw or hardly left."""
    visits = np.clip(np.minimum(probability, 1 - probability), 0, None) / inverse_ess
    return np.diag(inverse_ess**2 * np.exp(-visits) * possible * (possible.sum() > 1))


def _student_inflation(df: int, inverse_ess: float) -> float:
    """The factor on a variance that gives ±1.96 errors the coverage of Student's interval."""
    # Batches shorter than five autocorrelation times are too alike to count one each.
    independent = max(min(df, 1 / (5 * inverse_ess)), 5)
    return float(stdtrit(independent, 0.975) / 1.96) ** 2


def from_visits(
    visits: FloatArray, batches: Batches, possible: np.ndarray, inverse_ess: float
) -> Probabilities:
    """Shares of visits with their batch-means covariance."""
    probability, covariance = batches.average(visits)
    df = max(len(visits) - 1, 1)
    covariance *= _student_inflation(df, inverse_ess)
    covariance += _rare_variance(probability, possible, inverse_ess)
    # Few batches leave directions with no variance: shrink by the dimensions for each batch.
    dimensions, size = int(np.count_nonzero(probability)), len(probability)
    shrinkage = dimensions / (dimensions + df)
    return Probabilities(
        probability, covariance, np.zeros(size), inverse_ess, df, size, shrinkage=shrinkage
    )


def _placed_by_k(k: IntArray, values: FloatArray, size: int, missing: float = 0.0) -> FloatArray:
    listed = np.full(size, missing)
    listed[k[k <= size] - 1] = values[k <= size]
    return listed


def from_table(table: ProbabilityTable, assumptions: Assumptions) -> Probabilities:
    """A table's probabilities. A k that is not listed may hold what the others leave over."""
    assumptions.check_support(table.k[table.probability > 0])
    size, possible = assumptions.kmax, assumptions.possible_k
    probability = _placed_by_k(table.k, table.probability, size)
    leftover = max(1 - probability.sum(), 0) + 2 * math.sqrt(np.sum(table.rounding**2) / 3)
    rounding = _placed_by_k(table.k, table.rounding, size, missing=leftover) * possible
    multinomial = np.diag(probability) - np.outer(probability, probability) / probability.sum()
    if table.covariance is None:
        inverse_ess = 1 / (table.ess or _NOMINAL_ESS)
        covariance = inverse_ess * multinomial
    else:
        placed = np.equal.outer(np.arange(1, size + 1), table.k).astype(float)
        covariance = placed @ table.covariance @ placed.T
        inverse_ess = float(np.trace(table.covariance) / max(np.trace(multinomial), 0.01))
    covariance = covariance + _rare_variance(probability, possible, inverse_ess)
    partial = bool(probability.sum() < 0.99 - table.rounding.sum())
    df = EXACT_DF if table.covariance is None else _NOMINAL_DF
    last = int(table.k.max())
    return Probabilities(probability, covariance, rounding, inverse_ess, df, last, partial)


def log_rounding(marginals: LogMarginals) -> FloatArray:
    """How far printing and floating point may have moved each log marginal likelihood."""
    values = marginals.log_f
    return inferred_rounding(values, most=0.05) + 1e-14 * np.abs(values) + 1e-11


def from_log_marginals(marginals: LogMarginals, assumptions: Assumptions) -> Probabilities:
    """The posterior that the marginal likelihoods imply, with errors by the delta method."""
    k, size = marginals.k, assumptions.kmax
    log_joint = _placed_by_k(k, marginals.log_f, size, -np.inf) + assumptions.log_prior
    log_joint -= log_joint.max()
    probability = np.exp(log_joint - log_sum(log_joint))
    se = _placed_by_k(
        k, np.full(len(k), _NOMINAL_SE) if marginals.se is None else marginals.se, size
    )
    slopes = (np.diag(probability) - np.outer(probability, probability)) * se
    rounding = probability * _placed_by_k(k, log_rounding(marginals), size)
    return Probabilities(probability, slopes @ slopes.T, rounding, 0.0, EXACT_DF, int(k.max()))
