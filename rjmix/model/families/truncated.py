"""Components as a truncated sample shows them: each normalised over the window."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp, softmax

from rjmix.base import FloatArray
from rjmix.model.data.kinds import Data
from rjmix.model.families.family import Family
from rjmix.model.families.normal import Normal
from rjmix.model.families.skewed import Skewed

# No sd counts as less than this share of the distance from its mean to the window. Further out,
# the density and the mass of the window would cancel to no digits.
LEAST_SD = 1e-5


@dataclass(frozen=True, eq=False)
class Truncated(Family):
    """`center` and `spread` are within the window; `figures` are of the `whole` components.

    `log_likelihood` goes on beyond the window, where it still tells which group a value is of.
    """

    whole: Normal | Skewed
    low: float
    high: float

    concave_reach = 4.0

    @classmethod
    def of(cls, whole: Family, window: tuple[float, float]) -> Self:
        """The `whole` components, seen through this window."""
        assert isinstance(whole, Normal | Skewed)
        distance = np.abs(whole.mean - np.clip(whole.mean, *window))
        return cls(whole.widened(LEAST_SD * distance), *window)

    def map(self, change: Callable[[FloatArray], FloatArray]) -> Self:
        return replace(self, whole=self.whole.map(change))

    @property
    def cost(self) -> int:
        return self.whole.cost

    @cached_property
    def log_seen(self) -> FloatArray:
        """The log of the share of each whole component that lies in the window."""
        return self.whole.log_mass(self.low, self.high)

    @cached_property
    def _shares(self) -> FloatArray:
        """Each normal part's share of what is seen, on a first axis."""
        parts = self.whole.parts()
        return softmax([np.log(w) + part.log_mass(self.low, self.high) for w, part in parts], 0)

    def _quantiles(self, part: Normal, level: Any) -> FloatArray:
        """Of one normal within the window, from the nearer tail, where logs keep their digits."""
        low, high = ((end - part.mean) / part.sd for end in (self.low, self.high))
        sign = np.where(low > -high, -1.0, 1.0)
        ends = np.log1p(-level) + log_ndtr(sign * low), np.log(level) + log_ndtr(sign * high)
        place = part.mean + sign * part.sd * ndtri_exp(np.logaddexp(*ends))
        return np.clip(place, self.low, self.high)

    @cached_property
    def _location(self) -> tuple[FloatArray, FloatArray]:
        lower, middle, upper = (
            np.array([self._quantiles(part, level) for _, part in self.whole.parts()])
            for level in ndtr([-1, 0, 1])
        )
        center = (self._shares * middle).sum(axis=0)
        squares = ((upper - lower) / 2) ** 2 + (middle - center) ** 2
        return center, np.sqrt((self._shares * squares).sum(axis=0) + 1e-300)

    @property
    def center(self) -> FloatArray:
        return self._location[0]

    @property
    def spread(self) -> FloatArray:
        return self._location[1]

    def places(self, scores: FloatArray) -> FloatArray:
        mostly_seen = self.log_seen[..., None] > np.log(0.3)
        # The tail of a component that lies outside falls off like an exponential.
        reaching = super().places(scores + np.sign(scores) * scores**2 / 4)
        places = np.where(mostly_seen, self.whole.places(scores), reaching)
        return np.clip(places, self.low, self.high)

    def log_density(self, x: FloatArray) -> FloatArray:
        inside = (x >= self.low) & (x <= self.high)
        return np.where(inside, self.whole.log_density(x) - self.log_seen, -1e300)

    def score(self, x: FloatArray) -> FloatArray:
        return self.whole.score(x)

    def tail(self, x: FloatArray) -> FloatArray:
        x = np.clip(x, self.low, self.high)
        if self.log_seen.min(initial=0) > -20:  # then plain differences keep enough digits
            low, at, high = (self.whole.tail(np.asarray(end)) for end in (self.low, x, self.high))
            below, above = (
                np.abs(b - a + (np.signbit(b) != np.signbit(a))) for a, b in ((low, at), (at, high))
            )
            return np.copysign(np.minimum(below, above) / (below + above), above - below)
        below, above = self.whole.log_mass(self.low, x), self.whole.log_mass(x, self.high)
        return np.copysign(np.exp(np.minimum(below, above) - self.log_seen), above - below)

    def log_likelihood(self, data: Data, rows: Any = slice(None)) -> FloatArray:
        own = self.whole.log_likelihood(data, rows)
        if data.errors is None:
            return own - self.log_seen[..., None]
        # The window is of the value as measured, so each error has a mass of its own.
        errors, which = np.unique(data.errors[rows], return_inverse=True)
        return own - self[..., None].blurred(errors).log_seen[..., which]

    def draw(self, random: np.random.Generator) -> FloatArray:
        values = self.whole.draw(random)
        missed = (values < self.low) | (values > self.high)
        values[missed] = self[missed]._draw_within(random)  # noqa: SLF001
        return values

    def _draw_within(self, random: np.random.Generator) -> FloatArray:
        pick, level = random.uniform(1e-300, 1, (2, *self.whole.mean.shape))
        chosen = (np.cumsum(self._shares, axis=0)[:-1] < pick).sum(axis=0)
        parts = [part for _, part in self.whole.parts()]
        mean, sd = (np.choose(chosen, [vars(p)[name] for p in parts]) for name in ("mean", "sd"))
        return self._quantiles(Normal(mean, sd), level)

    def blurred(self, errors: FloatArray) -> Self:
        return replace(self, whole=self.whole.blurred(errors))

    def smoothed(self) -> Self:
        return replace(self, whole=self.whole.smoothed())  # type: ignore[arg-type]

    def widened(self, least: FloatArray) -> Self:
        return replace(self, whole=self.whole.widened(least))

    def figures(self, log: bool) -> dict[str, FloatArray]:
        return self.whole.figures(log)
