"""Poisson components, for counts."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from rjmix.base import FloatArray
from rjmix.model.conjugate_priors import Poisson
from rjmix.model.families.family import Arguments, Family
from rjmix.model.observations import Observations, value_range

_LARGEST_DRAWN = 1e18  # numpy draws from no larger rate


@dataclass(frozen=True, eq=False)
class PoissonComponents(Family):
    """A count stands for the interval of width 1 around it."""

    rate: FloatArray

    name = "Poisson"
    hyperparameters = ()
    arguments_with_units = ()

    @staticmethod
    def prior_defaults(stated: Arguments, observations: Observations) -> Arguments:
        given = stated["family"] if isinstance(stated["family"], Poisson) else Poisson()
        shape = given.shape or 1.0
        return {"family": Poisson(shape, given.rate or shape / value_range(observations)[1])}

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

    def log_likelihood(self, observations: Observations, rows: Any = slice(None)) -> FloatArray:
        return self[..., None].log_density(observations.x[rows])

    def draw(self, random: np.random.Generator) -> FloatArray:
        return random.poisson(np.minimum(self.rate, _LARGEST_DRAWN)).astype(np.float64)

    def figures(self, log: bool) -> dict[str, FloatArray]:
        return {"mean": self.rate, "sd": self.spread}
