"""The observations and the prior in the standardised form that the kernels take."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rjmix._common import FloatArray, InputError
from rjmix.model.observations import Observations
from rjmix.model.prior import Prior
from rjmix.sampler.binning import BINNING_SIZE, bin_values
from rjmix.sampler.cells import Cells, pack
from rjmix.sampler.state import LIMIT, Model

_QUANTILES = np.linspace(0, 1, 129)


@dataclass(frozen=True)
class Problem:
    """A standardised value is (value - center) / scale."""

    model: Model
    data: Cells
    center: float
    scale: float
    quantiles: FloatArray  # of the standardised values, at equal steps from 0 to 1
    beta: float  # its value if fixed, else where it starts
    mean_precision: float  # likewise
    offset: float  # turns the kernels' log-likelihood into that of the data in its own units
    binned: bool
    prior_only: bool


def standardise(
    observations: Observations, prior: Prior, *, binning: bool, prior_only: bool
) -> Problem:
    """Gather the observations into cells, and put them and the prior on the scale of the range."""
    lower, upper, variance, count, binned = _gather(observations, binning)
    low, high = observations._extent()
    scale = high - low
    quantiles = _quantiles(lower, upper, count, low, high)
    # From the median, the bulk keeps its digits however far away an outlier is.
    center = float(quantiles[quantiles.size // 2])
    width = (upper - lower) / scale
    lower, upper, variance = (lower - center) / scale, (upper - center) / scale, variance / scale**2
    offset = float(count @ np.log(np.where(width > 0, np.minimum(width, 1.0), 1 / scale)))
    collapse = _collapse_precision(lower, (width == 0) & (variance == 0), count)
    if prior_only:  # as if every observation were known only to be a number
        lower, upper, variance, count = np.array([[-np.inf], [np.inf], [0.0], [count.sum()]])
        offset, collapse = 0.0, math.inf
    model, beta, mean_precision = _model(prior._for(observations), center, scale)
    return Problem(
        model._replace(n=float(observations.n), collapse_precision=collapse),
        pack(lower, upper, variance, count),
        center,
        scale,
        (quantiles - center) / scale,
        beta,
        mean_precision,
        offset,
        binned and not prior_only,
        prior_only,
    )


def _gather(
    observations: Observations, binning: bool
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, bool]:
    """Distinct cells (lower, upper, error variance, count), and whether any were binned."""
    x, errors = observations.x, observations.errors
    lower = x if observations.lower is None else observations.lower
    upper = x if observations.upper is None else observations.upper
    if binning and x.size > BINNING_SIZE and (errors is None or not errors.any()):
        given = observations._kind == "intervals"
        values, counts = observations._tally(lower == upper if given else slice(None))
        if values.size > BINNING_SIZE:
            cells = np.stack(bin_values(values, counts, observations.resolution))
            if given:
                rest = np.stack([lower, upper, observations._weights()])[:, lower != upper]
                cells = np.concatenate([cells, rest], axis=1)
            return (*_distinct(cells[0], cells[1], np.zeros(cells.shape[1]), cells[2]), True)
    variance = np.zeros(x.size) if errors is None else errors**2
    return (*_distinct(lower, upper, variance, observations._weights()), False)


def _distinct(
    lower: FloatArray, upper: FloatArray, variance: FloatArray, count: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Merge equal cells, in an order that does not depend on that of the rows."""
    order = np.lexsort((variance, upper, lower))
    order = order[count[order] > 0]
    lower, upper, variance = lower[order], upper[order], variance[order]
    differs = (
        (lower[1:] != lower[:-1]) | (upper[1:] != upper[:-1]) | (variance[1:] != variance[:-1])
    )
    first = np.flatnonzero(np.concatenate([[True], differs]))
    return lower[first], upper[first], variance[first], np.add.reduceat(count[order], first)


def _quantiles(
    lower: FloatArray, upper: FloatArray, count: FloatArray, low: float, high: float
) -> FloatArray:
    middle = np.clip(lower, low, high) / 2 + np.clip(upper, low, high) / 2
    order = np.argsort(middle)
    at = np.searchsorted(np.cumsum(count[order]), _QUANTILES * count.sum())
    return middle[order][np.minimum(at, count.size - 1)]


def _collapse_precision(place: FloatArray, exact: np.ndarray, count: FloatArray) -> float:
    """Only repeats can draw a component down to a millionth of the smallest gap in the data."""
    if not np.any(count[exact] > 1):
        return math.inf
    gaps = np.diff(np.unique(place[np.isfinite(place)]))
    smallest = float(gaps.min()) if gaps.size else 1.0
    return (
        max(1e-6 * smallest, 1e-13 * float(np.abs(place[exact & (count > 1)]).max()), 1e-45) ** -2
    )


def _model(prior: Prior, center: float, scale: float) -> tuple[Model, float, float]:
    """The model, and the first values of beta and of the precision of the means' prior."""

    def scaled(name: str, power: int) -> float:
        value = getattr(prior, name)
        if value is None:
            return 0.0
        value = value - center if name == "mean_center" else value
        size = abs(value) * scale**power
        if size > LIMIT**0.3 or (size < LIMIT**-0.3 and name != "mean_center"):
            raise InputError(
                f"{name} = {getattr(prior, name):g} is out of all proportion to the range of the "
                f"data, {scale:g}. Give the prior in the units of the data."
            )
        return value * scale**power

    model = Model(
        n=0.0,
        concentration=prior.concentration,
        mean_center=scaled("mean_center", -1),
        mean_precision_shape=prior.mean_precision_shape or 0.0,
        mean_precision_rate=scaled("mean_precision_rate", -2),
        precision_shape=prior.precision_shape,
        beta_shape=0.0 if prior.beta else prior.beta_shape,
        beta_rate=scaled("beta_rate", 2),
        collapse_precision=math.inf,
        log_prior_k=np.pad(prior._log_prior_k(), 1, constant_values=-np.inf),
    )
    return (
        model,
        scaled("beta", -2) or model.beta_shape / model.beta_rate,
        scaled("mean_sd", -1) ** -2,
    )
