"""Families whose priors can be stated in full, as in `Prior(family=Poisson(1, 0.1))`."""

from rjmix.model.conjugate_priors import MultivariateNormal, Poisson

__all__ = ["MultivariateNormal", "Poisson"]
