"""The observations and the prior in the standardised form that the kernels take."""

import math
from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.model.data.kinds import Data, Intervals
from rjmix.model.families.skewed import Skewed
from rjmix.model.model import Model
from rjmix.model.prior import Prior, family_of, log_prior_of_k
from rjmix.sampler.components.binning import BINNING_SIZE, bin_values
from rjmix.sampler.components.cells import NO_WINDOW, OPEN, Cells, pack
from rjmix.sampler.components.state import COMPONENT, GENERAL_COMPONENT, LIMIT, ScaledModel
from rjmix.sampler.driving.engine import Posterior

_QUANTILES = np.linspace(0, 1, 129)


@dataclass(frozen=True)
class Problem(Posterior):
    """A standardised value is (value - center) / scale."""

    model: ScaledModel
    data: Cells
    center: float
    scale: float
    quantiles: FloatArray  # of the standardised values, at equal steps from 0 to 1
    beta: float  # its value if fixed, else where it starts
    mean_precision: float  # likewise
    offset: float  # turns the kernels' log-likelihood into that of the data in its own units
    log: bool  # whether the values here are logarithms of the user's

    @property
    def variant(self) -> str:
        """Which of the two compiled forms of a kernel serves it."""
        return "normal" if self.component == COMPONENT else "skewed or truncated"

    @property
    def component(self) -> np.dtype:
        """The type of a component's record, which chooses the kernel."""
        general = self.model.skewed or self.data.window != NO_WINDOW
        return GENERAL_COMPONENT if general else COMPONENT

    @property
    def bulk(self) -> float:
        """The width of the middle three quarters of the data."""
        size = self.quantiles.size
        return float(self.quantiles[-size // 8] - self.quantiles[size // 8])


def standardise(resolved: Model, *, binning: bool, prior_only: bool) -> Problem:
    """Gather the data into cells, and put them and the prior on the scale of the range."""
    modelled, prior = resolved.data, resolved.prior
    cells = _bin(resolved.sample.data, modelled) if binning else None
    lower, upper, variance, count = _distinct(cells or _rows(modelled))
    window = np.array(modelled.window or (-np.inf, np.inf))
    lower, upper = np.clip(lower, *window), np.clip(upper, *window)  # a bin may reach beyond it
    low, high = modelled.range
    scale = high - low
    quantiles = _quantiles(np.clip(lower, low, high) / 2 + np.clip(upper, low, high) / 2, count)
    # From the median, the bulk keeps its digits however far away an outlier is.
    center = float(quantiles[quantiles.size // 2])
    width = (upper - lower) / scale
    # The density of x is that of ln x over x.
    jacobian = -float(count[width == 0] @ lower[width == 0]) if prior.log else 0.0
    lower, upper, variance = (lower - center) / scale, (upper - center) / scale, variance / scale**2
    units = np.where(width > 0, np.minimum(width, 1.0), 1 / scale)
    offset = jacobian + float(count @ np.log(units))
    collapse = _collapse_precision(lower, (width == 0) & (variance == 0), count)
    with np.errstate(over="ignore"):
        start, stop = np.clip((window - center) / scale, -OPEN, OPEN).tolist()
    if prior_only:  # as if every observation were known only to be a number
        lower, upper, variance, count = np.array([[-np.inf], [np.inf], [0.0], [count.sum()]])
        offset, collapse = 0.0, math.inf
    model, beta, mean_precision = _model(prior, center, scale)
    return Problem(
        model._replace(n=float(modelled.n), collapse_precision=collapse),
        pack(lower, upper, variance, count, NO_WINDOW if prior_only else (start, stop)),
        center,
        scale,
        (quantiles - center) / scale,
        beta,
        mean_precision,
        offset,
        prior.log,
        cells=None if cells is None or prior_only else count.size,
    )


def _rows(data: Data) -> list[FloatArray]:
    """Each row as a cell: its lower end, upper end, error variance and count."""
    errors = np.zeros(data.x.size) if data.errors is None else data.errors
    return [*data.ends, errors**2, data.times]


def _bin(data: Data, modelled: Data) -> list[FloatArray] | None:
    """Cells that gather the values on the model's scale; None if they are few or have errors."""
    if modelled.x.size <= BINNING_SIZE or (modelled.errors is not None and modelled.errors.any()):
        return None
    lower, upper, _, weights = _rows(modelled)
    given, step = isinstance(modelled, Intervals), data.resolution
    # A step of rounding is even only in the user's units, so its cells are cut there.
    in_logs = bool(step) and modelled is not data
    source = data if in_logs else modelled
    values, counts = source.tally(lower == upper if given else slice(None))
    if values.size <= BINNING_SIZE:
        return None
    cells = np.stack(bin_values(values, counts, step, relative=in_logs))
    if in_logs:
        with np.errstate(divide="ignore"):
            cells[:2] = np.log(np.maximum(cells[:2], 0))
    if given:
        cells = np.hstack([cells, np.stack([lower, upper, weights])[:, lower != upper]])
    return [cells[0], cells[1], np.zeros(cells.shape[1]), cells[2]]


def _distinct(cells: list[FloatArray]) -> list[FloatArray]:
    """Merge equal cells, in an order that does not depend on that of the rows."""
    *keys, count = cells
    order = np.lexsort(keys[::-1])
    order = order[count[order] > 0]
    keys = [key[order] for key in keys]
    differs = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    first = np.flatnonzero(np.concatenate([[True], differs]))
    return [*(key[first] for key in keys), np.add.reduceat(count[order], first)]


def _quantiles(middle: FloatArray, count: FloatArray) -> FloatArray:
    order = np.argsort(middle)
    at = np.searchsorted(np.cumsum(count[order]), _QUANTILES * count.sum())
    return middle[order][np.minimum(at, count.size - 1)]


def _collapse_precision(place: FloatArray, exact: np.ndarray, count: FloatArray) -> float:
    """Only repeats can draw a component down to a millionth of the smallest gap in the data."""
    repeated = place[exact & (count > 1)]
    if not repeated.size:
        return math.inf
    gaps = np.diff(np.unique(place[np.isfinite(place)]))
    smallest = float(gaps.min()) if gaps.size else 1.0
    return max(1e-6 * smallest, 1e-13 * float(np.abs(repeated).max()), 1e-45) ** -2


def _model(prior: Prior, center: float, scale: float) -> tuple[ScaledModel, float, float]:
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

    model = ScaledModel(
        n=0.0,
        concentration=prior.concentration,
        mean_center=scaled("mean_center", -1),
        mean_precision_shape=prior.mean_precision_shape or 0.0,
        mean_precision_rate=scaled("mean_precision_rate", -2),
        precision_shape=prior.precision_shape,
        beta_shape=0.0 if prior.beta else prior.beta_shape,
        beta_rate=scaled("beta_rate", 2),
        collapse_precision=math.inf,
        skewed=family_of(prior) is Skewed,
        log_prior_k=np.pad(log_prior_of_k(prior), 1, constant_values=-np.inf),
    )
    beta = scaled("beta", -2) or model.beta_shape / model.beta_rate
    return model, beta, scaled("mean_sd", -1) ** -2
