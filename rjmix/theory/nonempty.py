"""The number h of nonempty components, and the bounds on k: Nobile (2004), Sections 4.2 and 4.4."""

import numpy as np
from numpy.typing import ArrayLike

from rjmix.base import FloatArray, InputError, whole_number
from rjmix.theory.decomposition import checked_log_f_dagger
from rjmix.theory.glossary import documented
from rjmix.theory.links import checked_concentration, checked_n, log_b
from rjmix.theory.occupancy import log_none_empty
from rjmix.theory.priors import (
    DEFAULT_KMAX,
    LARGEST_KMAX,
    KPrior,
    listed_k,
    log_prior_k,
    log_weighted_sum,
    parse_prior,
)
from rjmix.theory.special import log_sum


class PriorOfH:
    """What n, the prior on k and the concentration imply before any data. All are checked."""

    def __init__(
        self,
        n: int,
        k_prior: KPrior,
        kmax: int | None,
        concentration: float,
        background: bool = False,
    ) -> None:
        self.n, self.concentration = checked_n(n), checked_concentration(concentration)
        self.k_prior, self.kmax, self.background = k_prior, kmax, background

    def log_h_factor(self, h: FloatArray) -> FloatArray:
        """log Σ_k π(k) C(k, h) a_kh, which turns f† into Pr(h | x): Nobile (2004) eq. (39)."""
        law = parse_prior(self.k_prior)
        total = log_weighted_sum(law, self.kmax, lambda k: self._log_b(k, h))
        return total - log_weighted_sum(law, self.kmax, np.zeros_like)

    def log_k_given_h(self, length: int | None = None) -> FloatArray:
        """Nobile (2004) eqs. (48) and (53), at [h − 1, k − 1]. A background puts h = 0 first."""
        k = listed_k(self.k_prior, self.kmax, length)
        h = np.append(0.0, k[: self.n]) if self.background else k[: self.n]
        joint = log_prior_k(self.k_prior, self.kmax, length=length) + self._log_b(k, h)
        factor = self.log_h_factor(h)
        return joint - np.where(np.isfinite(factor), factor, 0.0)[:, None]

    def _log_b(self, k: FloatArray, h: FloatArray) -> FloatArray:
        return log_b(k, h[:, None], self.n, self.concentration, self.background)


@documented
def log_k_given_h(
    n: int,
    *,
    k_prior: KPrior = "uniform",
    kmax: int | None = DEFAULT_KMAX,
    concentration: float = 1.0,
    length: int | None = None,
) -> FloatArray:
    """log Pr(k | h, x) at [h − 1, k − 1], whatever the data: Nobile (2004) eqs. (48) and (53).

    There is a row for each listed h up to n. The row of an h that the prior rules out is all −inf.

    Returns
    -------
    numpy.ndarray
        A row for each h, and a column for each k.
    """
    return PriorOfH(n, k_prior, kmax, concentration).log_k_given_h(length)


@documented
def bounds(
    n: int,
    *,
    k_prior: KPrior = "uniform",
    kmax: int | None = DEFAULT_KMAX,
    concentration: float = 1.0,
    length: int | None = None,
) -> FloatArray:
    """The most that any n values can give each k: Nobile (2004), Proposition 4.1."""
    return np.exp(PriorOfH(n, k_prior, kmax, concentration).log_k_given_h(length).max(axis=0))


@documented
def extreme_posterior(
    k: int,
    n: int,
    *,
    k_prior: KPrior = "uniform",
    kmax: int | None = DEFAULT_KMAX,
    concentration: float = 1.0,
    length: int | None = None,
) -> FloatArray:
    """The posterior that attains the bound at `k`, which has one h only: Nobile (2004), Table 1.

    Parameters
    ----------
    k
        The number of components to favour.
    """
    law = PriorOfH(n, k_prior, kmax, concentration).log_k_given_h(length)
    column = law[:, whole_number("k", k, most=law.shape[1]) - 1]
    if not np.isfinite(column).any():
        raise InputError(f"The prior rules out k = {k}, so no posterior favours it.")
    return np.exp(law[column.argmax()])


@documented
def log_h_given_k(n: int, *, kmax: int = DEFAULT_KMAX, concentration: float = 1.0) -> FloatArray:
    """log f(h | k) before any data, at [k − 1, h − 1] for h up to n: Nobile (2004) eq. (46).

    Returns
    -------
    numpy.ndarray
        A row for each k, and a column for each h.
    """
    n, concentration = checked_n(n), checked_concentration(concentration)
    k = np.arange(1.0, whole_number("kmax", kmax, most=LARGEST_KMAX) + 1)
    h = k[:n]
    return log_b(k[:, None], h, n, concentration) + log_none_empty(n, len(h), concentration)


@documented
def prior_h(
    n: int,
    *,
    k_prior: KPrior = "uniform",
    kmax: int | None = DEFAULT_KMAX,
    concentration: float = 1.0,
    length: int | None = None,
) -> FloatArray:
    """The prior of h, up to n, that the prior on k implies: Nobile (2004), Figure 1."""
    stated = PriorOfH(n, k_prior, kmax, concentration)
    h = listed_k(k_prior, kmax, length)[: stated.n]
    return np.exp(stated.log_h_factor(h) + log_none_empty(stated.n, len(h), stated.concentration))


@documented
def posterior_h(
    log_f_dagger: ArrayLike,
    n: int,
    *,
    k_prior: KPrior = "uniform",
    kmax: int | None = DEFAULT_KMAX,
    concentration: float = 1.0,
) -> FloatArray:
    """The posterior of h from f†, Nobile (2004) eq. (48). Later f† count as zero."""
    stated = PriorOfH(n, k_prior, kmax, concentration)
    h, logs = checked_log_f_dagger(log_f_dagger, stated.n)
    joint = logs + stated.log_h_factor(h)
    if not np.isfinite(joint).any():
        raise InputError("f† is zero for every h that the prior allows, so there is no posterior.")
    joint -= joint.max()
    return np.exp(joint - log_sum(joint))


@documented
def posterior_k(
    log_f_dagger: ArrayLike,
    n: int,
    *,
    k_prior: KPrior = "uniform",
    kmax: int | None = DEFAULT_KMAX,
    concentration: float = 1.0,
    length: int | None = None,
) -> FloatArray:
    """The posterior of k from f†, Nobile (2004) eq. (39). Later f† count as zero."""
    weights = posterior_h(log_f_dagger, n, k_prior=k_prior, kmax=kmax, concentration=concentration)
    law = PriorOfH(n, k_prior, kmax, concentration).log_k_given_h(length)
    return weights[: len(law)] @ np.exp(law[: len(weights)])


@documented
def log_f_given_h(log_f_dagger: ArrayLike, n: int, *, concentration: float = 1.0) -> FloatArray:
    """log f(x | h), Nobile (2004) after eq. (48). The prior on k cancels, leaving f† / f(h | h)."""
    n, concentration = checked_n(n), checked_concentration(concentration)
    h, logs = checked_log_f_dagger(log_f_dagger, n)
    return logs - log_none_empty(n, len(h), concentration)
