"""The paper's check: f† by eq. (35), and whether it is negative beyond error and rounding."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtr

from rjmix.base import FloatArray, IntArray
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.inputs import LogMarginals
from rjmix.diagnostics.probabilities import EXACT_DF, Probabilities, log_rounding
from rjmix.diagnostics.verdict import FEWEST_VISITS, Significance, z_scores
from rjmix.theory.special import log_sum

_FLOATING_ERROR = 1e-11
_JOINT_SHARE = 0.2  # of the level; the single constraints get the rest


@dataclass(frozen=True, eq=False)
class Constraints:
    """One row for each k that the prior allows: `rows @ posterior_k` ≥ 0, or = 0 past order n.

    Each row's largest entry is 1, and `log_scale` restores π(k) f†.
    """

    k: IntArray
    rows: FloatArray
    log_scale: FloatArray
    assumptions: Assumptions

    @classmethod
    def of(cls, assumptions: Assumptions) -> Constraints:
        """Eq. (35) for the posterior, which is f times the prior."""
        k = np.flatnonzero(assumptions.possible_k) + 1
        signs, log_sizes = assumptions.constraints(k)
        log_sizes = log_sizes - assumptions.log_prior[k - 1]
        log_scale = log_sizes.max(axis=1)
        rows = np.zeros((len(k), assumptions.kmax))
        rows[:, k - 1] = signs * np.exp(log_sizes - log_scale[:, None])
        return cls(k, rows, log_scale, assumptions)

    @property
    def determined(self) -> int:
        """How many f† the posterior of k determines: those up to n and before the first gap."""
        return min(int(np.sum(self.k == np.arange(1, len(self.k) + 1))), self.assumptions.n)

    def _as_f_dagger(self, values: FloatArray, probability: FloatArray) -> FloatArray:
        """Scaled so that f sums as the posterior does, which gives Table 6 for a uniform prior."""
        with np.errstate(divide="ignore", over="ignore"):
            log_f = np.log(probability[self.k - 1]) - self.assumptions.log_prior[self.k - 1]
            log_unit = self.log_scale + np.log(probability.sum()) - log_sum(log_f)
            return (np.sign(values) * np.exp(np.log(np.abs(values)) + log_unit))[: self.determined]

    def f_dagger(self, probability: FloatArray) -> FloatArray:
        """f† from a posterior of k, Nobile (2004) eq. (35); 0 where floating point leaves noise."""
        values = self.rows @ probability
        values[np.abs(values) < _FLOATING_ERROR * (np.abs(self.rows) @ probability)] = 0
        return self._as_f_dagger(values, probability)

    def f_dagger_se(self, estimate: Probabilities) -> FloatArray:
        """The standard error of f†, from Monte Carlo error, rounding and floating point."""
        floating = _FLOATING_ERROR * (np.abs(self.rows) @ estimate.probability)
        se = np.sqrt(_variances(self.rows, estimate.total_covariance)) + floating
        return self._as_f_dagger(se, estimate.probability)


def _variances(rows: FloatArray, covariance: FloatArray) -> FloatArray:
    return np.maximum(((rows @ covariance) * rows).sum(axis=1), 0)


def _soft_threshold(values: FloatArray, allowance: FloatArray) -> FloatArray:
    """What is left of `values` once the worst case of rounding is granted."""
    return np.sign(values) * np.maximum(np.abs(values) - allowance, 0)


def departures(rows: FloatArray, estimate: Probabilities) -> FloatArray:
    """The rows applied to the estimate, less what rounding can explain."""
    probability = estimate.probability
    allowance = np.abs(rows) @ (estimate.rounding + _FLOATING_ERROR * probability)
    return _soft_threshold(rows @ probability, allowance)


def _row_scores(rows: FloatArray, estimate: Probabilities) -> FloatArray:
    variance = _variances(rows, estimate.covariance)
    return z_scores(departures(rows, estimate), variance, estimate.inverse_ess)


def as_one_sided(values: FloatArray, n: int) -> FloatArray:
    """One value for each constraint, with either sign of an equality (37) made negative."""
    return np.where(np.arange(len(values)) < n, values, -np.abs(values))


def _bonferroni(z: FloatArray, counted: np.ndarray, k: IntArray, n: int, df: float) -> Significance:
    """The worst constraint. The first, f_1 ≥ 0, always holds."""
    z, sides = as_one_sided(z, n), np.where(np.arange(len(z)) < n, 1, 2)
    worst = 1 + int(np.argmin(z[1:]))
    p_value = max(sides[1:] @ counted[1:], 1) * float(stdtr(df, z[worst]))
    words = f"f† at k = {k[worst]} is {abs(z[worst]):.1f} standard errors below zero"
    if worst >= n or k[worst] != worst + 1:
        words = (
            f"k = {k[worst]} misses what the smaller k imply by {abs(z[worst]):.1f} standard errors"
        )
    if z[worst] >= 0:
        p_value, words = 1.0, "no constraint is broken"
    return Significance(min(p_value, 1.0), float(z[worst]), int(counted[1:].sum()), words)


def _joint_p_value(combination: FloatArray, estimate: Probabilities, law: FloatArray) -> float:
    """Hotelling's bound for the worst positive combination of constraints.

    It sees what single constraints cannot where (35) amplifies the noise: at a small n or
    concentration, and for k > n.
    """
    if not combination.any():
        return 1.0
    row = combination / np.abs(combination).max()
    # Adding a constant repairs any row of the law that the solver's tolerance left negative.
    row = row - min((law @ row).min(), 0)
    z = min(_row_scores(row[None], estimate)[0], 0)
    dimensions = min(int(np.count_nonzero(estimate.probability)) + 1, len(row))
    if (spare := estimate.df - dimensions + 1) <= 0:
        return 1.0
    return float(fdtrc(dimensions, spare, z**2 * spare / dimensions / estimate.df))


def of_probabilities(
    constraints: Constraints, estimate: Probabilities, combination: FloatArray
) -> Significance:
    """Test each constraint, and all of them jointly."""
    rows, assumptions = constraints.rows, constraints.assumptions
    counted = np.abs(rows) @ estimate.probability >= FEWEST_VISITS * estimate.inverse_ess
    z = _row_scores(rows, estimate)
    single = _bonferroni(z, counted, constraints.k, assumptions.inequalities, estimate.df)
    joint = _joint_p_value(combination, estimate, assumptions.law) / _JOINT_SHARE
    p_value = min(single.p_value / (1 - _JOINT_SHARE), 1.0)
    if joint < p_value:
        words = "no posterior that obeys the constraints lies within error of this one"
        return Significance(joint, single.z, single.tested, words)
    return Significance(p_value, single.z, single.tested, single.worst)


def log_departures(marginals: LogMarginals, assumptions: Assumptions) -> tuple[FloatArray, ...]:
    """The log of (35)'s positive terms over its negative ones, beyond rounding, and its variance.

    Marginal likelihoods span hundreds of orders of magnitude, and their errors are normal in logs.
    """
    order = np.argsort(marginals.k)
    signs, log_sizes = assumptions.constraints(marginals.k[order])
    terms = (log_sizes + marginals.log_f[order])[1:]
    positive, negative = (np.where(signs[1:] == sign, terms, -np.inf) for sign in (1, -1))
    above, below = log_sum(positive), log_sum(negative)
    shares = np.exp(positive - above[:, None]) + np.exp(negative - below[:, None])
    departure = _soft_threshold(above - below, shares @ log_rounding(marginals)[order])
    se = np.zeros(len(order)) if marginals.se is None else marginals.se[order]
    return np.append(0.0, departure), np.append(1.0, shares**2 @ se**2)


def of_log_marginals(marginals: LogMarginals, assumptions: Assumptions) -> Significance:
    """Test each constraint in logs."""
    departure, variance = log_departures(marginals, assumptions)
    z = departure / np.sqrt(variance + log_rounding(marginals).min() ** 2)
    return _bonferroni(
        z, np.full(len(z), True), np.sort(marginals.k), assumptions.inequalities, EXACT_DF
    )
