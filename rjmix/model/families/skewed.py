"""Components with their own skew and tail weight, each made of twelve tied normal parts.

The parts lie side by side with fixed weights. Their widths grow towards a heavy tail and shrink
towards a sharp edge. So errors, intervals and truncation keep the closed forms of the normal.
docs/reference/methods.md gives the formula.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, softmax

from rjmix.base import FloatArray
from rjmix.model.data.kinds import Data
from rjmix.model.families.mixture import log_sum
from rjmix.model.families.normal import MeanAndSd, Normal
from rjmix.model.features import Feature

SCORES = np.linspace(-3, 3, 12)  # each part stands for a slice of the normal around its score
WEIGHTS = softmax(-(SCORES**2) / 2)
BY_SKEW, BY_TAIL = np.sign(SCORES) * np.abs(SCORES / 3) ** 0.85, np.abs(SCORES / 3) ** 1.5
SCORE_STEP = float(SCORES[1] - SCORES[0])
# Neighbours lie GAP widths apart, and further by GAP_AT_AN_EDGE times the square of a negative end.
# Within about ONSET of the normal shape, they close up.
GAP, GAP_AT_AN_EDGE, ONSET = 1.25, 0.2, 0.4
# The prior of each end, tail_weight - skew and tail_weight + skew, is uniform between these.
SHARPEST, HEAVIEST = -2.0, 3.0


@dataclass(frozen=True, eq=False)
class Skewed(MeanAndSd):
    """`mean` and `sd` are the component's own. With the other two at 0, it is normal."""

    skew: FloatArray
    tail_weight: FloatArray

    name = "skewed"
    supports = Normal.supports - {Feature.CLASSIC}
    rival = "normal"
    bends = True
    concave_reach = 4.0

    @property
    def cost(self) -> int:
        return len(WEIGHTS)

    def _layout(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The parts' means and sds, and rough quantiles at their scores, on a last axis."""
        skew, tail = self.skew[..., None], self.tail_weight[..., None]
        growth = skew * BY_SKEW + tail * BY_TAIL
        width = np.exp(growth - np.minimum(growth, 0) ** 2 / 2)
        along = np.cumsum(width, axis=-1) - width / 2
        gap = GAP + GAP_AT_AN_EDGE * np.minimum(tail - np.abs(skew), 0) ** 2
        gap = gap * np.sqrt((skew**2 + tail**2) / (skew**2 + tail**2 + ONSET**2))
        offset = gap * (along - (along @ WEIGHTS)[..., None])
        middle = along[..., 5:7].mean(axis=-1, keepdims=True)
        quantile = offset + (along - middle) * (np.hypot(gap, SCORE_STEP) - gap)
        unit = (self.sd / np.sqrt((offset**2 + width**2) @ WEIGHTS))[..., None]
        mean = self.mean[..., None]
        return mean + unit * offset, unit * width, mean + unit * quantile

    def parts(self) -> list[tuple[float, Normal]]:
        """The weight of each normal part, and that part of every component."""
        mean, sd, _ = (np.ascontiguousarray(np.moveaxis(a, -1, 0)) for a in self._layout())
        return [(weight, Normal(mean[at], sd[at])) for at, weight in enumerate(WEIGHTS)]

    def places(self, scores: FloatArray) -> FloatArray:
        _, sd, quantile = self._layout()
        between = np.array([np.interp(scores, SCORES, row) for row in np.eye(len(SCORES))])
        beyond = scores - np.clip(scores, SCORES[0], SCORES[-1])
        # The outermost parts hold so little that their own scores run about twice as fast.
        return quantile @ between + 2 * beyond * np.where(scores < 0, sd[..., :1], sd[..., -1:])

    def _log_sum(self, of_part: Callable[[Normal], FloatArray]) -> FloatArray:
        terms = [np.log(weight) + of_part(part) for weight, part in self.parts()]
        return log_sum(np.array(terms), axis=0)

    def log_density(self, x: FloatArray) -> FloatArray:
        return self._log_sum(lambda part: part.log_density(x))

    def log_likelihood(self, data: Data, rows: Any = slice(None)) -> FloatArray:
        return self._log_sum(lambda part: part.log_likelihood(data, rows))

    def log_mass(self, low: Any, high: Any) -> FloatArray:
        """The log probability of each interval."""
        return self._log_sum(lambda part: part.log_mass(low, high))

    def score(self, x: FloatArray) -> FloatArray:
        parts = self.parts()
        shares = softmax([np.log(weight) + part.log_density(x) for weight, part in parts], axis=0)
        return (shares * [part.score(x) for _, part in parts]).sum(axis=0)

    def tail(self, x: FloatArray) -> FloatArray:
        tails = passed = np.zeros(())
        for weight, part in self.parts():
            own = part.tail(x)
            tails, passed = tails + weight * own, passed + weight * np.signbit(own)
        # Beyond every part the weights sum to 1, but for rounding.
        above = -np.abs(tails + np.where(passed > 1 - WEIGHTS[0] / 2, 0.0, passed - 1))
        return np.where(tails + passed < 0.5, np.abs(tails + passed), above)

    def draw(self, random: np.random.Generator) -> FloatArray:
        mean, sd, _ = self._layout()
        part = random.choice(len(WEIGHTS), (*self.mean.shape, 1), p=WEIGHTS)
        mean, sd = (np.take_along_axis(values, part, -1)[..., 0] for values in (mean, sd))
        return random.normal(mean, sd)

    def smoothed(self) -> "Skewed":
        return _Smoothed(self.mean, self.sd, self.skew, self.tail_weight)

    def blurred(self, errors: FloatArray) -> "Skewed":
        return _Blurred(self.mean, self.sd, self.skew, self.tail_weight, errors)

    def figures(self, log: bool) -> dict[str, FloatArray]:
        mean, sd, quantile = self._layout()
        median = quantile[..., 5:7].mean(axis=-1)
        for _ in range(5):  # Newton's steps
            below = ndtr((median[..., None] - mean) / sd) @ WEIGHTS
            median -= (below - 0.5) / np.exp(self.log_density(median))
        figures = {"mean": self.mean, "sd": self.sd, "median": median}
        if log:
            first, second = (
                self._log_sum(lambda part, p=p: p * part.mean + (p * part.sd) ** 2 / 2)  # type: ignore[misc]
                for p in (1, 2)
            )
            # The geometric sd bounds it from below, where the two moments cancel.
            relative = np.maximum(second - 2 * first, np.minimum(self.sd, 1e-6) ** 2)
            log_sd = first + (relative + np.log(-np.expm1(-relative))) / 2
            logs = {"mean": first, "sd": log_sd, "median": median, "geometric_sd": self.sd}
            figures = {name: np.exp(np.minimum(values, 700)) for name, values in logs.items()}
        return figures | {"skew": self.skew, "tail_weight": self.tail_weight}


@dataclass(frozen=True, eq=False)
class _Blurred(Skewed):
    """Skewed components as measured with normal errors."""

    errors: FloatArray

    @property
    def spread(self) -> FloatArray:
        return np.hypot(self.sd, self.errors)

    def _layout(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        (mean, sd, quantile), errors = super()._layout(), self.errors[..., None]
        reach = quantile - self.mean[..., None]
        widening = np.hypot(reach, errors * SCORES) - np.abs(reach)
        sd = np.hypot(sd, errors)
        return np.broadcast_to(mean, sd.shape), sd, quantile + np.sign(SCORES) * widening


class _Smoothed(Skewed):
    """Skewed components whose parts are about as wide as they lie apart."""

    def _layout(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        mean, sd, quantile = super()._layout()
        gaps = np.gradient(mean, axis=-1)
        return mean, np.maximum(sd, 0.9 * gaps), quantile
