"""The paper's check: f† by eq. (35), and whether it is negative beyond error and rounding."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from rjmix.base import FloatArray, IntArray
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.frequencies import Frequencies, log_rounding
from rjmix.diagnostics.inputs import LogMarginals
from rjmix.diagnostics.scores import FEWEST_VISITS, Finding, lower_tail, scores
from rjmix.theory.links import log_constraints
from rjmix.theory.special import log_sum

_FLOATING_ERROR = 1e-11
_JOINT_SHARE = 0.2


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
        signs, log_sizes = log_constraints(k, assumptions.n, assumptions.concentration)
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

    def f_dagger_se(self, frequencies: Frequencies) -> FloatArray:
        """The standard error of f†, from Monte Carlo error, rounding and floating point."""
        floating = _FLOATING_ERROR * (np.abs(self.rows) @ frequencies.probability)
        se = np.sqrt(_variances(self.rows, frequencies.total_covariance)) + floating
        return self._as_f_dagger(se, frequencies.probability)


def _variances(rows: FloatArray, covariance: FloatArray) -> FloatArray:
    return np.maximum(((rows @ covariance) * rows).sum(axis=1), 0)


def _beyond(values: FloatArray, allowance: FloatArray) -> FloatArray:
    """What is left of `values` once the worst case of rounding is granted."""
    return np.sign(values) * np.maximum(np.abs(values) - allowance, 0)


def departures(rows: FloatArray, frequencies: Frequencies) -> FloatArray:
    """The rows applied to the estimate, less what rounding can explain."""
    probability = frequencies.probability
    allowance = np.abs(rows) @ (frequencies.rounding + _FLOATING_ERROR * probability)
    return _beyond(rows @ probability, allowance)


def _scores(rows: FloatArray, frequencies: Frequencies) -> FloatArray:
    variance = _variances(rows, frequencies.covariance)
    return scores(departures(rows, frequencies), variance, frequencies.grain)


def breaches(values: FloatArray, n: int) -> FloatArray:
    """One value for each constraint, with either sign of an equality (37) made negative."""
    return np.where(np.arange(len(values)) < n, values, -np.abs(values))


def _bonferroni(z: FloatArray, counted: np.ndarray, k: IntArray, n: int, freedom: float) -> Finding:
    """The worst constraint. The first, f_1 ≥ 0, always holds."""
    z, sides = breaches(z, n), np.where(np.arange(len(z)) < n, 1, 2)
    worst = 1 + int(np.argmin(z[1:]))
    p_value = max(sides[1:] @ counted[1:], 1) * float(lower_tail(z[worst], freedom))
    words = f"f† at k = {k[worst]} is {abs(z[worst]):.1f} standard errors below zero"
    if worst >= n or k[worst] != worst + 1:
        words = (
            f"k = {k[worst]} misses what the smaller k imply by {abs(z[worst]):.1f} standard errors"
        )
    if z[worst] >= 0:
        p_value, words = 1.0, "no constraint is broken"
    return Finding(min(p_value, 1.0), float(z[worst]), int(counted[1:].sum()), words)


def _joint_p_value(separator: FloatArray, frequencies: Frequencies, law: FloatArray) -> float:
    """Hotelling's bound for the worst positive combination of constraints.

    It sees what single constraints cannot where (35) amplifies the noise: at a small n or
    concentration, and for k > n.
    """
    if not separator.any():
        return 1.0
    row = separator / np.abs(separator).max()
    # Adding a constant repairs any row of the law that the solver's tolerance left negative.
    row = row - min((law @ row).min(), 0)
    z = min(_scores(row[None], frequencies)[0], 0)
    dimensions = min(int(np.count_nonzero(frequencies.probability)) + 1, len(row))
    freedom = min(frequencies.freedom, 1e9)
    spare = freedom - dimensions + 1
    return (
        float(fdtrc(dimensions, spare, z**2 * spare / dimensions / freedom)) if spare > 0 else 1.0
    )


def of_frequencies(
    constraints: Constraints, frequencies: Frequencies, separator: FloatArray
) -> Finding:
    """Test each constraint, and all of them jointly."""
    rows, assumptions = constraints.rows, constraints.assumptions
    counted = np.abs(rows) @ frequencies.probability >= FEWEST_VISITS * frequencies.grain
    z = _scores(rows, frequencies)
    single = _bonferroni(z, counted, constraints.k, assumptions.n, frequencies.freedom)
    joint = _joint_p_value(separator, frequencies, assumptions.law) / _JOINT_SHARE
    p_value = min(single.p_value / (1 - _JOINT_SHARE), 1.0)
    if joint < p_value:
        words = "no posterior that obeys the constraints lies within error of this one"
        return Finding(joint, single.z, single.tested, words)
    return Finding(p_value, single.z, single.tested, single.worst)


def log_departures(marginals: LogMarginals, assumptions: Assumptions) -> tuple[FloatArray, ...]:
    """The log of (35)'s positive terms over its negative ones, beyond rounding, and its variance.

    Marginal likelihoods span hundreds of orders of magnitude, and their errors are normal in logs.
    """
    order = np.argsort(marginals.k)
    signs, log_sizes = log_constraints(marginals.k[order], assumptions.n, assumptions.concentration)
    terms = (log_sizes + marginals.log_marginal_likelihood[order])[1:]
    positive, negative = (np.where(signs[1:] == sign, terms, -np.inf) for sign in (1, -1))
    above, below = log_sum(positive), log_sum(negative)
    shares = np.exp(positive - above[:, None]) + np.exp(negative - below[:, None])
    departure = _beyond(above - below, shares @ log_rounding(marginals)[order])
    se = np.zeros(len(order)) if marginals.se is None else marginals.se[order]
    return np.append(0.0, departure), np.append(1.0, shares**2 @ se**2)


def of_log_marginals(marginals: LogMarginals, assumptions: Assumptions) -> Finding:
    """Test each constraint in logs."""
    departure, variance = log_departures(marginals, assumptions)
    z = departure / np.sqrt(variance + log_rounding(marginals).min() ** 2)
    return _bonferroni(z, np.ones(len(z), dtype=bool), np.sort(marginals.k), assumptions.n, np.inf)
