"""Poisson components, for counts."""

from dataclasses import asdict, dataclass, field

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from rjmix.base import FloatArray, InputError
from rjmix.model.data.sample import Sample
from rjmix.model.families.family import Arguments, Family, keep_within
from rjmix.model.features import ON_ONE_AXIS, Feature
from rjmix.model.spaces import CountSpace, Space

_LARGEST_DRAWN = 1e18  # numpy draws from no larger rate
# Beyond these, the logarithms of Poisson probabilities lose their digits.
LARGEST_COUNT, LARGEST_TOTAL = 1e8, 1e11


@dataclass(frozen=True)
class Poisson:
    """Poisson components, whose rates are Gamma(shape, rate).

    Parameters
    ----------
    shape
        By default 1.
    rate
        By default it makes the largest count the prior's mean.

    Raises
    ------
    InputError
        If an argument is not a positive number.
    """

    shape: float | None = None
    rate: float | None = None
    name: str = field(default="poisson", init=False, repr=False)

    def __post_init__(self) -> None:
        keep_within(self, "shape")
        keep_within(self, "rate", least=1e-20)


@dataclass(frozen=True, eq=False)
class PoissonComponents(Family):
    """A count stands for the interval of width 1 around it."""

    rate: FloatArray

    name = "Poisson"
    supports = ON_ONE_AXIS | {Feature.EVIDENCE}
    space = CountSpace
    conjugate_prior = Poisson
    misfit_advice = (
        "No Poisson mixture is narrower than one Poisson, or has heaps. Try normal components."
    )

    @staticmethod
    def prepared(space: Space, prior: Arguments) -> Sample:
        data = space.data
        if data.range[1] > LARGEST_COUNT or data.x @ data.times > LARGEST_TOTAL:
            raise InputError(
                f"Poisson components take counts of up to {LARGEST_COUNT:g}, with a sum of up to "
                f"{LARGEST_TOTAL:g}. Larger counts are better served by normal components."
            )
        return space.sample

    @staticmethod
    def prior_defaults(stated: Arguments, space: Space) -> Arguments:
        shape = stated["family"].shape or 1.0
        return {"family": Poisson(shape, stated["family"].rate or shape / space.data.range[1])}

    @staticmethod
    def prior_variants(stated: Arguments) -> dict[str, Arguments]:
        shape, rate = stated["family"].shape, stated["family"].rate
        changes = {
            "lower prior on rates": {"rate": rate * 3},
            "higher prior on rates": {"rate": rate / 3},
            "narrower prior on rates": {"shape": shape * 2, "rate": rate * 2},
            "wider prior on rates": {"shape": shape / 2, "rate": rate / 2},
        }
        return {
            name: {"family": asdict(stated["family"]) | change} for name, change in changes.items()
        }

    @property
    def center(self) -> FloatArray:
        return self.rate

    @property
    def spread(self) -> FloatArray:
        return np.sqrt(self.rate)

    def places(self, scores: FloatArray) -> FloatArray:
        skew = (scores**2 - 1) / 6  # the term of Cornish and Fisher
        return np.maximum(np.rint(super().places(scores) + skew), 0)

    def log_density(self, x: FloatArray) -> FloatArray:
        """Between counts it is the probability's smooth continuation."""
        x = np.maximum(x, 0)
        return x * np.log(self.rate) - self.rate - gammaln(x + 1)

    def score(self, x: FloatArray) -> FloatArray:
        """The relative rise to the next count."""
        return self.rate / (x + 1) - 1

    def tail(self, x: FloatArray) -> FloatArray:
        counts = np.clip(x + 0.5, 0, 1e300)  # the number of those below x
        below = np.where(counts > 0, gammaincc(counts, self.rate), 0.0)
        return np.where(below < 0.5, below, -gammainc(counts, self.rate))

    def draw(self, random: np.random.Generator) -> FloatArray:
        return random.poisson(np.minimum(self.rate, _LARGEST_DRAWN)).astype(np.float64)
