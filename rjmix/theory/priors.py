"""Priors on k: how they are written, their weights, and sums over them without an upper limit."""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlog1py

from rjmix.base import FloatArray, InputError, whole_number
from rjmix.theory.glossary import documented
from rjmix.theory.special import log_rising_ratio, log_sum

KPrior = str | int | Sequence[float] | np.ndarray
LogTerms = Callable[[FloatArray], FloatArray]

DEFAULT_KMAX = 30
LARGEST_KMAX = 1000

_PARAMETERS = {
    "uniform": (),
    "1/k": (),
    "poisson": ("RATE",),
    "geometric": ("P",),
    "negative-binomial": ("R", "P"),
    "beta-negative-binomial": ("R", "A", "B"),
}
_LARGEST_PARAMETER = 1e9
_CHOICES = (
    "uniform, poisson:RATE, geometric:P, negative-binomial:R,P, beta-negative-binomial:R,A,B, "
    "1/k, weights:W1,W2,... or fixed:K"
)
_TAIL_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Law:
    """A prior on k before it is cut at kmax. A fixed k is held as weights."""

    family: str
    parameters: tuple[float, ...] = ()

    def log_weight(self, k: FloatArray) -> FloatArray:
        """log π(k) up to a constant. The named families also take k between whole numbers."""
        match self.family, self.parameters:
            case "uniform", _:
                return np.zeros_like(k)
            case "1/k", _:
                return -np.log(k)
            case "poisson", (rate,):
                return k * math.log(rate) - gammaln(k + 1)
            case "geometric", (success,):
                return xlog1py(k - 1, -success)
            case "negative-binomial", (size, success):
                return _log_ways(k, size) + xlog1py(k - 1, -success)
            case "beta-negative-binomial", (size, first, second):
                return _log_ways(k, size) + log_rising_ratio(second, size + first, k - 1)
        padded = np.append(self.parameters, 0.0)
        with np.errstate(divide="ignore"):
            return np.log(padded[np.minimum(k, len(padded)).astype(int) - 1])


def _log_ways(k: FloatArray, size: float) -> FloatArray:
    """log Γ(size + k − 1) / (Γ(size) (k − 1)!), the negative binomial coefficient."""
    return log_rising_ratio(min(size, 1.0), abs(size - 1), k - 1) * (1 if size < 1 else -1)


def _fixed(k: object) -> Law:
    return Law("weights", (0.0,) * (whole_number("A fixed k", k, most=LARGEST_KMAX) - 1) + (1.0,))


def _weights(values: object) -> Law:
    try:
        weights = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        weights = np.empty(0)
    if weights.ndim != 1 or weights.size == 0:
        raise InputError(f"The prior on k cannot be {values!r}. Give one of {_CHOICES}.")
    if not (np.all(np.isfinite(weights)) and weights.min() >= 0 and weights.max() > 0):
        raise InputError("The weights of the prior on k must be finite, 0 or more, and not all 0.")
    return Law("weights", tuple(weights.tolist()))


def _named(family: str, values: tuple[float, ...], text: str) -> Law:
    names = _PARAMETERS[family]
    if len(values) != len(names):
        form = f"{family}:{','.join(names)}".rstrip(":")
        raise InputError(f"Write the prior on k as {form}, not {text!r}.")
    for name, value in zip(names, values, strict=True):
        most = 1.0 if name == "P" else _LARGEST_PARAMETER
        if not 0 < value <= most:
            raise InputError(f"In the prior {text!r}, {name} must be above 0 and at most {most:g}.")
    return Law(family, values)


def _from_text(text: str) -> Law:
    family, _, listed = text.strip().lower().partition(":")
    family = family.strip().replace("_", "-")
    if family.isdecimal() and not listed:
        family, listed = "fixed", family
    if family not in (*_PARAMETERS, "weights", "fixed"):
        raise InputError(f"{text!r} is no prior on k. Give one of {_CHOICES}.")
    try:
        values = tuple(float(word) for word in listed.split(",")) if listed.strip() else ()
    except ValueError:
        raise InputError(f"In the prior {text!r}, numbers must follow the colon.") from None
    if family == "fixed":
        return _fixed(values[0] if len(values) == 1 else listed)
    return _weights(values or text) if family == "weights" else _named(family, values, text)


def parse_prior(k: KPrior) -> Law:
    """The law that a name, a fixed k or a sequence of weights stands for."""
    if isinstance(k, str):
        return _from_text(k)
    return _fixed(k) if isinstance(k, numbers.Real) else _weights(k)


def natural_kmax(k: KPrior) -> int:
    """The kmax to use when none is given: the number of weights, the fixed k, or else 30."""
    law = parse_prior(k)
    return len(law.parameters) if law.family == "weights" else DEFAULT_KMAX


def _checked_kmax(law: Law, kmax: int) -> int:
    kmax = whole_number("kmax", kmax, most=LARGEST_KMAX)
    if law.family == "weights" and any(law.parameters[kmax:]):
        last = np.flatnonzero(law.parameters)[-1] + 1
        raise InputError(f"The prior on k reaches k = {last}, above kmax = {kmax}. Raise kmax.")
    return kmax


def _log_tail(log_terms: LogTerms, last: int) -> FloatArray:
    """The log of the sum over k > last of smooth terms, as the integral from last + 1/2."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    width, panels = 0.25, 200
    log_k = math.log(last + 0.5) + width * (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel()
    log_steps = log_k + np.log(np.tile(weights, panels) * width / 2)
    body = log_sum(log_terms(np.exp(log_k)) + log_steps)
    # Past the panels, at k of 10^24, what has not vanished is a pure power of k.
    ends = math.log(last + 0.5) + width * panels + np.array([0.0, 10.0])
    near, far = np.moveaxis(log_terms(np.exp(ends)) + ends, -1, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        rest = np.where(np.isfinite(far), near - np.log((near - far) / 10), -np.inf)
    return np.logaddexp(body, rest)


def _log_endless_sum(log_terms: LogTerms) -> FloatArray:
    """The log of a sum over all k, once two places for the start of the tail agree."""
    head, previous, summed = np.array(-np.inf), np.array(np.nan), 0
    for last in (2**power for power in range(11, 18)):
        head = np.logaddexp(head, log_sum(log_terms(np.arange(summed + 1.0, last + 1))))
        total, summed = np.logaddexp(head, _log_tail(log_terms, last)), last
        if np.allclose(total, previous, rtol=0, atol=_TAIL_TOLERANCE):
            return total
        previous = total
    raise InputError("The tail of this prior on k cannot be summed to nine digits. Give a kmax.")


def log_weighted_sum(law: Law, kmax: int | None, log_factor: LogTerms) -> FloatArray:
    """log Σ weight(k) factor(k) over k up to kmax, or over all k; k is the factor's last axis."""

    def log_terms(k: FloatArray) -> FloatArray:
        return law.log_weight(k) + log_factor(k)

    if kmax is None and law.family == "weights":
        kmax = len(law.parameters)
    if kmax is not None:
        return log_sum(log_terms(np.arange(1.0, _checked_kmax(law, kmax) + 1)))
    if law.family in ("uniform", "1/k"):
        raise InputError(
            f"The {law.family} prior on k is improper without an upper limit, and then so is the "
            "posterior, whatever the data (Nobile 2004, Theorem 4.1). Set kmax, or a proper prior."
        )
    return _log_endless_sum(log_terms)


def listed_k(k: KPrior, kmax: int | None, length: int | None) -> FloatArray:
    """The values 1, 2, ... that a result lists: `length` of them, or else all up to kmax."""
    if length is not None:
        return np.arange(1.0, whole_number("length", length, most=LARGEST_KMAX) + 1)
    kmax = natural_kmax(k) if kmax is None else kmax
    return np.arange(1.0, whole_number("kmax", kmax, most=LARGEST_KMAX) + 1)


@documented
def log_prior_k(
    k: KPrior = "uniform", kmax: int | None = DEFAULT_KMAX, *, length: int | None = None
) -> FloatArray:
    """log π(k) for k = 1, 2, ..., normalised over 1..kmax; −inf where k is impossible.

    `kmax=None` is no upper limit, which needs a proper prior (Nobile 2004, Theorem 4.1).
    `length` is how many values to list: by default kmax, or 30 without an upper limit.

    Parameters
    ----------
    k
        The prior on k, as `k` of `rjmix.Prior`.
    """
    law, values = parse_prior(k), listed_k(k, kmax, length)
    log_prior = law.log_weight(values) - log_weighted_sum(law, kmax, np.zeros_like)
    return log_prior if kmax is None else np.where(values <= kmax, log_prior, -np.inf)
