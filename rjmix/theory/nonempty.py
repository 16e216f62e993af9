"""The number h of nonempty components, and the bounds on k: Nobile (2004), Sections 4.2 and 4.4."""

from __future__ import annotations

import numpy as np

from rjmix._common import FloatArray
from rjmix.theory.links import checked_concentration, checked_n, log_b
from rjmix.theory.priors import (
    DEFAULT_KMAX,
    KPrior,
    listed_k,
    log_prior_k,
    log_weighted_sum,
    parse_prior,
)


def log_reach(
    h: FloatArray, n: int, k_prior: KPrior, kmax: int | None, concentration: float
) -> FloatArray:
    """log Σ_k π(k) C(k, h) a_kh, the series in braces of Nobile (2004) eq. (39)."""
    law = parse_prior(k_prior)
    total = log_weighted_sum(law, kmax, lambda k: log_b(k, h[:, None], n, concentration))
    return total - log_weighted_sum(law, kmax, np.zeros_like)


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
    """
    n, concentration = checked_n(n), checked_concentration(concentration)
    k = listed_k(k_prior, kmax, length)
    h = k[:n]
    joint = log_prior_k(k_prior, kmax, length=length) + log_b(k, h[:, None], n, concentration)
    reach = log_reach(h, n, k_prior, kmax, concentration)
    return joint - np.where(np.isfinite(reach), reach, 0.0)[:, None]


def bounds(
    n: int,
    *,
    k_prior: KPrior = "uniform",
    kmax: int | None = DEFAULT_KMAX,
    concentration: float = 1.0,
    length: int | None = None,
) -> FloatArray:
    """The most that any n values can give each k: Nobile (2004), Proposition 4.1."""
    law = log_k_given_h(n, k_prior=k_prior, kmax=kmax, concentration=concentration, length=length)
    return np.exp(law.max(axis=0))
