"""What can be audited: traces, a table of probabilities, or log marginal likelihoods."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rjmix.base import FloatArray, InputError, IntArray, positive_number


def _numbers(name: str, values: object, dimensions: int = 1) -> Any:
    """Finite numbers; integers keep their type, so that a long trace is not copied."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iuc":
            array = array.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only.") from None
    if array.ndim != dimensions or array.size == 0:
        wanted = "a list" if dimensions == 1 else "a matrix"
        raise InputError(f"{name} must be {wanted} of numbers, not of shape {array.shape}.")
    if array.dtype.kind == "c" or (array.dtype.kind == "f" and not np.isfinite(array).all()):
        raise InputError(f"{name} holds a missing, infinite or complex value. Leave it out.")
    return array


def _numbers_of_components(name: str, values: ArrayLike, least: int = 1) -> IntArray:
    array = _numbers(name, values)
    if array.min() < least:
        raise InputError(f"{name} counts components from 1, but holds {array.min():g}.")
    if array.max() > 1e9:
        raise InputError(f"{name} holds {array.max():g}, which is no number of components.")
    if array.dtype.kind == "f" and (broken := array[array != np.round(array)]).size:
        raise InputError(f"{name} must hold whole numbers, not {broken[0]:g}.")
    return array if np.can_cast(array.dtype, np.intp) else array.astype(np.int32)


def _listed_once(k: ArrayLike) -> IntArray:
    listed = _numbers_of_components("k", k)
    values, times = np.unique(listed, return_counts=True)
    if times.max() > 1:
        raise InputError(f"k = {values[times.argmax()]} is listed more than once. Keep one row.")
    return listed


def _one_for_each(name: str, values: ArrayLike, k: IntArray, *, signed: bool = False) -> FloatArray:
    array = _numbers(name, [values] * len(k) if np.isscalar(values) else values).astype(float)
    if len(array) != len(k):
        raise InputError(f"There are {len(k)} values of k but {len(array)} of {name}.")
    if not signed and array.min() < 0:
        raise InputError(f"{name} is negative at k = {k[array.argmin()]}: {array.min():g}.")
    return array


def inferred_rounding(values: FloatArray, most: float) -> FloatArray:
    """Half a unit of the last digit, for values printed to fixed decimals or significant digits."""
    printed = [Decimal(repr(value)).normalize() for value in values.tolist()]
    last = min(int(number.as_tuple().exponent) for number in printed)
    digits = max(len(number.as_tuple().digits) for number in printed)
    places = [max(last, number.adjusted() - digits + 1) if number else last for number in printed]
    return np.minimum(0.5 * 10.0 ** np.array(places), most)


class Traces:
    """k, and h if known, at each draw: one array for each chain. Lengths may differ.

    `log_likelihood` (one array for each chain, thinned or not) shows whether a chain mixes when a
    fixed k leaves nothing else that moves. `may_rest` says that the chains began from few and from
    many components, in a model where one more component can be too improbable ever to be drawn.
    """

    def __init__(
        self,
        k: Sequence[ArrayLike] | np.ndarray,
        h: Sequence[ArrayLike] | np.ndarray | None = None,
        log_likelihood: Sequence[FloatArray] | np.ndarray | None = None,
        *,
        may_rest: bool = False,
    ) -> None:
        self.k = [_numbers_of_components("k", chain) for chain in k]
        self.h = None if h is None else [_numbers_of_components("h", chain, 0) for chain in h]
        if not self.k:
            raise InputError("There are no draws of k to audit.")
        if self.h is not None:
            _check_pairs(self.k, self.h)
        if log_likelihood is not None and not all(np.isfinite(c).all() for c in log_likelihood):
            log_likelihood = None
        self.log_likelihood, self.may_rest = log_likelihood, may_rest


def _check_pairs(k: list[IntArray], h: list[IntArray]) -> None:
    if [len(chain) for chain in k] != [len(chain) for chain in h]:
        raise InputError("k and h must have the same chains, with one h for each k.")
    for chain, (components, nonempty) in enumerate(zip(k, h, strict=True), start=1):
        at = int(np.argmax(nonempty > components))
        if nonempty[at] > components[at]:
            raise InputError(
                f"h = {nonempty[at]} is above k = {components[at]} at draw {at + 1:,} of chain "
                f"{chain}, but h counts the nonempty ones among the k. Are the two swapped?"
            )


def _covariance(values: ArrayLike, size: int) -> FloatArray:
    matrix = _numbers("covariance", values, dimensions=2).astype(float)
    if matrix.shape != (size, size):
        raise InputError(
            f"covariance must be {size} by {size}, like the table, not {matrix.shape}."
        )
    largest = np.abs(matrix).max()
    if not 0 < largest <= 1:
        raise InputError("The variances of probabilities must be at most 1, and not all 0.")
    # A covariance that was printed to a few digits misses by about this much.
    allowed = 0.02 * largest
    if np.abs(matrix - matrix.T).max() > allowed or np.linalg.eigvalsh(matrix)[0] < -allowed:
        raise InputError("covariance must be symmetric and positive semi-definite.")
    scales, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    return (axes * np.maximum(scales, 0)) @ axes.T


class ProbabilityTable:
    """Posterior probabilities of k, with an effective sample size or a covariance if known.

    `rounding` is half a unit of the last printed digit, and is inferred when it is None.
    """

    def __init__(
        self,
        k: ArrayLike,
        probability: ArrayLike,
        rounding: ArrayLike | None = None,
        ess: float | None = None,
        covariance: ArrayLike | None = None,
    ) -> None:
        self.k = _listed_once(k)
        self.probability = _one_for_each("probability", probability, self.k)
        if rounding is None:
            rounding = inferred_rounding(self.probability, most=0.005)
        self.rounding = _one_for_each("rounding", rounding, self.k)
        if not 0 < (total := self.probability.sum()) <= 1.001 + self.rounding.sum():
            raise InputError(
                f"The probabilities sum to {total:.4g}. They must sum to 1, or to less if "
                "the table stops early: divide percentages or counts by their total."
            )
        if ess is not None and covariance is not None:
            raise InputError("Give a table an effective sample size or a covariance, not both.")
        self.ess = None if ess is None else positive_number("ess", ess)
        self.covariance = None if covariance is None else _covariance(covariance, len(self.k))


class LogMarginals:
    """log f_k, up to one constant, with independent standard errors if known."""

    def __init__(self, k: ArrayLike, log_f: ArrayLike, se: ArrayLike | None = None) -> None:
        self.k = _listed_once(k)
        self.log_f = _one_for_each("log_marginal_likelihood", log_f, self.k, signed=True)
        self.se = None if se is None else _one_for_each("se", se, self.k)


Source = Traces | ProbabilityTable | LogMarginals
