"""The coefficients that link the marginal likelihoods of different k: Nobile (2004), Section 3."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rjmix._common import FloatArray, InputError, positive_number, whole_number
from rjmix.theory.special import log_choose, log_rising_ratio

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


def log_b(k: ArrayLike, h: ArrayLike, n: int, concentration: float) -> FloatArray:
    """log of b_kh = C(k, h) a_kh, Nobile (2004) eq. (34); −inf where h exceeds k."""
    empty = np.maximum(np.subtract(k, h), 0)
    log_link = log_rising_ratio(np.multiply(h, concentration), empty * concentration, n)
    return log_choose(k, h) + log_link
