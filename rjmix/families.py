"""Families whose priors can be stated in full, as in `Prior(family=Poisson(1, 0.1))`."""

from rjmix.model.families.multivariate import MultivariateNormal
from rjmix.model.families.poisson import Poisson

__all__ = ["MultivariateNormal", "Poisson"]
