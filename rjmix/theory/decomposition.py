"""From the marginal likelihoods f to their portions f* and f†, and back: Nobile (2004), Section 3.

Everything is in logs, because marginal likelihoods underflow; −inf stands for zero.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rjmix.base import FloatArray, InputError, whole_number
from rjmix.theory.glossary import documented
from rjmix.theory.links import (
    Concentration,
    checked_concentration,
    checked_logs,
    checked_n,
    log_a,
    log_b,
    log_constraints,
    log_link,
)
from rjmix.theory.priors import LARGEST_KMAX
from rjmix.theory.special import log_choose, log_sum

_COEFFICIENT_ERROR = 2e-12


@dataclass(frozen=True, eq=False)
class SignedSum:
    """Sums whose terms differ in sign, each as `sign` times exp(`log_size`), from k = 1.

    exp(`log_error`) bounds the effect of floating point, that of the input included. Where it
    leaves no digit, `sign` is 0 and `log_size` is −inf: the sum lies within the error of zero.
    """

    sign: FloatArray
    log_size: FloatArray
    log_error: FloatArray

    @property
    def value(self) -> FloatArray:
        """The sums as plain numbers."""
        return self.sign * np.exp(self.log_size)


def _signed_sum(signs: FloatArray, log_coefficients: FloatArray, log_f: FloatArray) -> SignedSum:
    """The matrix `signs * exp(log_coefficients)` times exp(log_f)."""
    terms = log_coefficients + log_f
    largest = np.nan_to_num(terms.max(axis=1), neginf=0.0)
    sizes = np.exp(terms - largest[:, None])
    # A logarithm's rounding is a relative error of its term, and grows with the logarithm.
    logs = np.where(np.isfinite(terms), np.abs(log_coefficients) + np.abs(log_f), 0)
    error = (sizes * (_COEFFICIENT_ERROR + 4 * np.finfo(float).eps * logs)).sum(axis=1)
    total = (signs * sizes).sum(axis=1)
    total[np.abs(total) <= error] = 0
    with np.errstate(divide="ignore"):
        return SignedSum(np.sign(total), np.log(np.abs(total)) + largest, np.log(error) + largest)


@documented
def f_star(log_f: ArrayLike, n: int, *, concentration: Concentration = 1.0) -> SignedSum:
    """f* from the marginal likelihoods, Nobile (2004) eq. (12). A sign of −1 breaks (33).

    Parameters
    ----------
    concentration
        Of the Dirichlet prior on the weights: one for all components, or one for each.

    Returns
    -------
    SignedSum
    """
    log_f = checked_logs("log_f", log_f)
    steps = np.subtract.outer(np.arange(len(log_f)), np.arange(len(log_f)))
    links = log_link(n, kmax=len(log_f), concentration=concentration)
    return _signed_sum((-1.0) ** steps, np.where(steps <= 1, links, -np.inf), log_f)


@documented
def log_f_from_star(
    log_f_star: ArrayLike, n: int, *, concentration: Concentration = 1.0
) -> FloatArray:
    """The log marginal likelihoods from f*, Nobile (2004) eq. (11).

    Parameters
    ----------
    concentration
        Of the Dirichlet prior on the weights: one for all components, or one for each.
    """
    log_f_star = checked_logs("log_f_star", log_f_star)
    return log_sum(log_link(n, kmax=len(log_f_star), concentration=concentration) + log_f_star)


@documented
def f_dagger(log_f: ArrayLike, n: int, *, concentration: float = 1.0) -> SignedSum:
    """f† up to k = n from the marginal likelihoods, Nobile (2004) eq. (35). −1 breaks (36).

    Returns
    -------
    SignedSum
    """
    n, concentration = checked_n(n), checked_concentration(concentration)
    log_f = checked_logs("log_f", log_f)[:n]
    return _signed_sum(*log_constraints(np.arange(1.0, len(log_f) + 1), n, concentration), log_f)


def checked_log_f_dagger(log_f_dagger: ArrayLike, n: int) -> tuple[FloatArray, FloatArray]:
    """The values of h, and log f† for each."""
    logs = checked_logs("log_f_dagger", log_f_dagger)
    if len(logs) > n:
        raise InputError(f"f† ends at h = n = {n}, but {len(logs)} values were given.")
    return np.arange(1.0, len(logs) + 1), logs


@documented
def log_f_from_dagger(
    log_f_dagger: ArrayLike, n: int, *, concentration: float = 1.0, length: int | None = None
) -> FloatArray:
    """The log marginal likelihoods from f†, Nobile (2004) eq. (26).

    `length` is how many k to list, by default as many as f† has. Later f† count as zero.
    """
    n, concentration = checked_n(n), checked_concentration(concentration)
    h, logs = checked_log_f_dagger(log_f_dagger, n)
    last = whole_number("length", len(h) if length is None else length, most=LARGEST_KMAX)
    return log_sum(log_b(np.arange(1.0, last + 1)[:, None], h, n, concentration) + logs)


@documented
def f_beyond_n(log_f: ArrayLike, *, length: int, concentration: float = 1.0) -> SignedSum:
    """f_k for k up to `length`, from f_1, ..., f_n alone: Nobile (2004) eq. (37).

    Parameters
    ----------
    log_f
        log f for k = 1, ..., n.

    Returns
    -------
    SignedSum
    """
    log_f, concentration = checked_logs("log_f", log_f), checked_concentration(concentration)
    n = len(log_f)
    k = np.arange(1.0, whole_number("length", length, most=LARGEST_KMAX) + 1)[:, None]
    t = np.arange(1.0, n + 1)
    beyond = log_choose(k, t) + log_choose(k - t - 1, n - t) + log_a(k, t, n, concentration)
    coefficients = np.where(k > n, beyond, np.where(k == t, 0.0, -np.inf))
    return _signed_sum(np.where(k > n, (-1.0) ** (n - t), 1.0), coefficients, log_f)
