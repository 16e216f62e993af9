"""The coefficients that link the marginal likelihoods of different k: Nobile (2004), Section 3."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rjmix.base import FloatArray, InputError, positive_number, whole_number
from rjmix.theory.glossary import documented
from rjmix.theory.priors import DEFAULT_KMAX, LARGEST_KMAX
from rjmix.theory.special import log_choose, log_rising_ratio

Concentration = float | Sequence[float] | np.ndarray

LARGEST_N = 10**15


def checked_n(n: int) -> int:
    """The sample size, as an int that a float holds exactly."""
    return whole_number("n", n, most=LARGEST_N)


def checked_concentration(concentration: float) -> float:
    """One Dirichlet parameter, in the range where the formulas keep their digits."""
    value = positive_number("concentration", concentration)
    if not 1e-12 <= value <= 1e9:
        raise InputError(f"concentration must lie between 1e-12 and 1e9, not {value:g}.")
    return value


def checked_logs(name: str, values: ArrayLike) -> FloatArray:
    """A list of logarithms, each finite or −inf."""
    try:
        logs = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        logs = np.empty(0)
    if logs.ndim != 1 or not 0 < len(logs) <= LARGEST_KMAX or not np.all(logs < np.inf):
        raise InputError(f"{name} must list 1 to {LARGEST_KMAX:,} logarithms, finite or −inf.")
    return logs


def dirichlet_parameters(concentration: Concentration, kmax: int) -> FloatArray:
    """α_1, ..., α_kmax, from one value for all or one for each."""
    values = list(concentration) if isinstance(concentration, Iterable) else [concentration] * kmax
    if len(values) < kmax:
        raise InputError(f"Give one concentration, or one for each of the {kmax} components.")
    return np.array([checked_concentration(value) for value in values[:kmax]])


@documented
def log_link(n: int, *, kmax: int = DEFAULT_KMAX, concentration: Concentration = 1.0) -> FloatArray:
    """log a_kt at [k − 1, t − 1], Nobile (2004) eq. (10); −inf for t > k.

    Parameters
    ----------
    concentration
        Of the Dirichlet prior on the weights: one for all components, or one for each.

    Returns
    -------
    numpy.ndarray
        A row for each k, and a column for each t.
    """
    kmax = whole_number("kmax", kmax, most=LARGEST_KMAX)
    parameters = dirichlet_parameters(concentration, kmax)
    # Summed afresh for each t, since a difference of running totals would lose small parameters.
    added = np.cumsum(np.tri(kmax, k=-1) * parameters[:, None], axis=0)
    links = log_rising_ratio(np.cumsum(parameters), added, checked_n(n))
    return np.where(np.tri(kmax, dtype=bool), links, -np.inf)


def log_a(k: ArrayLike, t: ArrayLike, n: int, concentration: float) -> FloatArray:
    """log a_kt for equal Dirichlet parameters and k ≥ t, Nobile (2004) eq. (10)."""
    added = np.maximum(np.subtract(k, t), 0)
    return log_rising_ratio(np.multiply(t, concentration), added * concentration, n)


def log_b(
    k: ArrayLike, h: ArrayLike, n: int, concentration: float, background: bool = False
) -> FloatArray:
    """log of b_kh = C(k, h) a_kh, Nobile (2004) eq. (34); −inf where h exceeds k.

    A `background` is one more component, in a class of its own. By Theorem 3.2 it then counts in
    the link, but not among the components that can be chosen.
    """
    return log_choose(k, h) + log_a(np.add(k, background), np.add(h, background), n, concentration)


def log_constraints(
    k: ArrayLike, n: int, concentration: float, background: bool = False
) -> tuple[FloatArray, FloatArray]:
    """Signs and log sizes of the rows that turn f into f†, Nobile (2004) eq. (35), at any rising k.

    By (31), f_k Γ(kα + n) / Γ(kα) is a positive mixture of C(k, 1), ..., C(k, n), so its divided
    differences over 0 and any whole numbers are positive up to order n and zero beyond. Over
    1, 2, 3, ... they are (35) and (37); over other k they are what a prior with gaps leaves.

    A `background` adds α to kα, and C(k, 0) to the mixture. Its value at 0 is then unknown, so each
    difference is over the given k alone, and of one order less.
    """
    k = np.asarray(k, dtype=float)
    distance = np.abs(k[:, None] - k) + np.diag(np.ones(len(k)) if background else k)
    log_weight = -np.cumsum(np.log(distance), axis=0)
    links = log_a(k[:, None] + background, k + background, n, concentration)
    log_size = log_weight - np.diag(log_weight)[:, None] + links
    steps = np.subtract.outer(np.arange(len(k)), np.arange(len(k)))
    return (-1.0) ** steps, np.where(steps >= 0, log_size, -np.inf)
