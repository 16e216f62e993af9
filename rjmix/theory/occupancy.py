"""f(h | h), the prior probability that n observations leave none of h components empty.

It is the sum over partitions in Nobile (2004) eq. (46), and f(h | k) is C(k, h) a_kh times it.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.special import gammaln

from rjmix.base import FloatArray, InputError
from rjmix.theory.special import log_rising

_LONGEST_RECURRENCE = 20_000
_MOST_BITS = 6000


def by_recurrence(n: int, hmax: int, concentration: float) -> FloatArray:
    """Sum over the moment when the last empty component gets its first observation."""
    seen = np.arange(float(n))
    log_full = np.zeros(n)  # log f(h | h) after 1, ..., n observations, for the h in hand
    logs = [0.0]
    for h in range(2, hmax + 1):
        chance = concentration / (h * concentration + seen)
        # Any of the h is missed so far and hit next, while the other h − 1 are all filled.
        log_filled = math.log(h) + np.cumsum(np.log1p(-chance))[:-1] + np.log(chance[1:])
        log_full = np.append(-np.inf, np.logaddexp.accumulate(log_filled + log_full[:-1]))
        logs.append(log_full[-1])
    return np.array(logs)


def by_differences(n: int, hmax: int, concentration: float) -> FloatArray:
    """Eq. (35) with every f_k = 1, in enough bits to outlast its cancellation; cost free of n."""
    import mpmath

    # The terms sum to at most 2^h, and the result is at least the chance that the first h differ.
    least = gammaln(hmax + 1) + hmax * math.log(concentration)
    least -= log_rising(hmax * concentration, hmax)
    context = mpmath.mp.clone()
    context.prec = 140 + hmax + int(-least / math.log(2))
    if context.prec > _MOST_BITS:
        raise InputError(
            f"At n = {n:,} and this concentration, the prior of h loses too many digits by "
            f"h = {hmax}. Lower kmax."
        )
    totals = [context.mpf(concentration) * k for k in range(1, hmax + 1)]
    rising = [context.gamma(total + n) / context.gamma(total) for total in totals]
    differences, logs = [context.zero, *rising], []
    for scale in rising:
        differences = [b - a for a, b in pairwise(differences)]
        logs.append(float(context.log(differences[0] / scale)))
    return np.array(logs)


def log_none_empty(n: int, hmax: int, concentration: float) -> FloatArray:
    """log f(h | h) for h = 1, ..., hmax ≤ n."""
    method = by_recurrence if n <= _LONGEST_RECURRENCE else by_differences
    return np.minimum(method(n, hmax, concentration), 0)
