"""The priors of the conjugate families, as users state them in `Prior(family=...)`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rjmix.base import InputError, positive_number
from rjmix.model.arrays import as_column, as_floats

# Beyond these, gamma functions and draws lose their digits.
_LEAST, _MOST = 1e-10, 1e6
_LEAST_SHAPE = 1e-3


@dataclass(frozen=True)
class Poisson:
    """Poisson components, whose rates are Gamma(shape, rate).

    By default the shape is 1, and the rate makes the largest count the prior's mean.
    """

    shape: float | None = None
    rate: float | None = None
    name: str = field(default="poisson", init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", _within("shape", self.shape, _LEAST_SHAPE))
        object.__setattr__(self, "rate", _within("rate", self.rate, _LEAST**2))


@dataclass(frozen=True)
class MultivariateNormal:
    """Normal components in several variables, with full covariances, in the units of the data.

    A covariance is inverse Wishart(degrees, scale), and its mean is N(center, covariance /
    strength). What is given is fixed. By default `center` is the mean of the data and `degrees` is
    the number of variables plus 1, while `strength` and a diagonal `scale` are learned.
    """

    center: Any = None
    strength: float | None = None
    degrees: float | None = None
    scale: Any = None
    name: str = field(default="normal", init=False, repr=False)

    def __post_init__(self) -> None:
        if self.center is not None:
            object.__setattr__(self, "center", tuple(as_column("center", self.center).tolist()))
        object.__setattr__(self, "strength", _within("strength", self.strength, _LEAST))
        object.__setattr__(self, "degrees", _within("degrees", self.degrees, _LEAST_SHAPE))
        if self.scale is not None:
            object.__setattr__(self, "scale", _positive_definite(self.scale))


def _within(name: str, value: Any, least: float) -> float | None:
    if value is None:
        return None
    if not least <= (number := positive_number(name, value)) <= _MOST:
        raise InputError(f"{name} must lie from {least:g} to {_MOST:g}, not {number:g}.")
    return number


def _positive_definite(scale: Any) -> tuple[tuple[float, ...], ...]:
    matrix = as_floats("scale", scale)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1] or not np.isfinite(matrix).all():
        raise InputError(
            "scale must be a square matrix of finite numbers, with a row for each variable."
        )
    sound = bool(np.all(np.diag(matrix) > 0))
    if sound:
        roots = np.sqrt(np.diag(matrix))
        correlation = matrix / roots / roots[:, None]
        sound = (
            np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation)[0] > 1e-12
        )
    if not sound:
        raise InputError("scale must be symmetric and positive definite, as a covariance is.")
    return tuple(map(tuple, ((matrix + matrix.T) / 2).tolist()))


def from_arguments(arguments: Mapping[str, Any]) -> Poisson | MultivariateNormal:
    """The prior that a saved run or a summary lists as its `name` and its arguments."""
    given = dict(arguments)
    try:
        return {"poisson": Poisson, "normal": MultivariateNormal}[given.pop("name")](**given)
    except (KeyError, TypeError):
        raise InputError(f"{arguments!r:.80} describes no family of rjmix.families.") from None
