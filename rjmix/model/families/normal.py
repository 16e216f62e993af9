"""Normal components, with the prior of Richardson and Green (1997)."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import log_ndtr, ndtr

from rjmix.base import FloatArray
from rjmix.model.data.kinds import Data
from rjmix.model.families.family import Arguments, Family
from rjmix.model.features import Feature
from rjmix.model.spaces import Space

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True, eq=False)
class MeanAndSd(Family):
    """What normal and skewed components share. `Family` says what each method gives."""

    mean: FloatArray
    sd: FloatArray

    hyperparameters = ("beta",)
    misfit_advice = "Allow more components, or look for heaped values or a cut (--truncation)."

    @staticmethod
    def prior_defaults(stated: Arguments, space: Space) -> Arguments:
        low, high = space.data.range
        spread, center, shape = high - low, stated["mean_center"], stated["mean_precision_shape"]
        sd = stated["mean_sd"] or spread
        return {
            "mean_center": low + spread / 2 if center is None else center,
            "mean_sd": sd,
            "beta_rate": None if stated["beta"] else stated["beta_rate"] or 10 / spread**2,
            "mean_precision_rate": stated["mean_precision_rate"] or (shape and shape * sd * sd),
        }

    @staticmethod
    def prior_variants(stated: Arguments) -> dict[str, Arguments]:
        changes: dict[str, Arguments] = {}
        sd, rate = stated["mean_sd"], stated["mean_precision_rate"]
        for factor, word in ((1 / 3, "narrower"), (3, "wider")):
            scaled = {"mean_sd": sd * factor, "mean_precision_rate": rate and rate * factor**2}
            changes[f"{word} prior on means"] = scaled
        for factor, word in ((2, "narrower"), (1 / 2, "wider")):
            shape = stated["precision_shape"] * factor
            changes[f"{word} prior on precisions"] = {"precision_shape": shape}
        return changes

    @staticmethod
    def prior_without_units(stated: Arguments) -> Arguments:
        return dict.fromkeys(("mean_center", "mean_sd", "beta_rate", "beta", "mean_precision_rate"))

    @property
    def center(self) -> FloatArray:
        return self.mean

    @property
    def spread(self) -> FloatArray:
        return self.sd

    def widened(self, least: FloatArray) -> Self:
        return replace(self, sd=np.maximum(self.sd, least))


class Normal(MeanAndSd):
    name = "normal"
    supports = frozenset(Feature) - {Feature.BACKGROUND}
    rival = "skewed"

    def _standard(self, x: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            z = (x - self.mean) / self.sd
        return np.clip(z, -1e150, 1e150, out=z)

    def log_density(self, x: FloatArray) -> FloatArray:
        return -0.5 * self._standard(x) ** 2 - (np.log(self.sd) + _LOG_ROOT_TWO_PI)

    def score(self, x: FloatArray) -> FloatArray:
        return -self._standard(x) / self.sd

    def tail(self, x: FloatArray) -> FloatArray:
        z = self._standard(x)
        return np.copysign(ndtr(-np.abs(z)), -z)

    def parts(self) -> list[tuple[float, "Normal"]]:
        """The weight of each normal part, and that part of every component."""
        return [(1.0, self)]

    def log_mass(self, low: Any, high: Any) -> FloatArray:
        """The log probability of each interval."""
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            below, above = (low - self.mean) / self.sd, (high - self.mean) / self.sd
            span, z = (high - low) / self.sd, below / 2 + above / 2
            # Over a sliver the difference of two tails has no digits left, and the density is flat.
            flat = np.log(span) - 0.5 * z * z - _LOG_ROOT_TWO_PI
            return np.where(span * (1 + np.abs(z)) < 1e-5, flat, _log_normal_mass(below, above))

    def log_likelihood(self, data: Data, rows: Any = slice(None)) -> FloatArray:
        each = self[..., None]
        if data.errors is not None:
            each = each.blurred(data.errors[rows])
        with np.errstate(over="ignore"):
            z = (data.x[rows] - each.mean) / each.sd
            density = -0.5 * z * z - np.log(each.sd) - _LOG_ROOT_TWO_PI
        if data.lower is None or data.upper is None:
            return density
        lower, upper = data.lower[rows], data.upper[rows]
        return np.where(lower == upper, density, each.log_mass(lower, upper))

    def draw(self, random: np.random.Generator) -> FloatArray:
        return random.normal(self.mean, self.sd)

    def blurred(self, errors: FloatArray) -> Self:
        return replace(self, sd=np.hypot(self.sd, errors))

    def figures(self, log: bool) -> dict[str, FloatArray]:
        if not log:
            return super().figures(log)
        variance = self.sd**2
        log_mean = self.mean + variance / 2
        log_sd = log_mean + (variance + np.log(-np.expm1(-variance))) / 2
        logs = {"mean": log_mean, "sd": log_sd, "median": self.mean, "geometric_sd": self.sd}
        return {name: np.exp(np.minimum(values, 700)) for name, values in logs.items()}


def _log_normal_mass(low: FloatArray, high: FloatArray) -> FloatArray:
    """log(Phi(high) - Phi(low)), from the lower tail, where `log_ndtr` keeps its digits."""
    flip = low > -high
    near = log_ndtr(np.where(flip, -low, high))
    far = log_ndtr(np.where(flip, -high, low))
    return np.where(near == -np.inf, near, near + np.log(-np.expm1(far - near)))
