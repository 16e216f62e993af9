"""Observations as the family of a prior takes them."""

import numpy as np

from rjmix.base import InputError
from rjmix.model.conjugate_priors import MultivariateNormal
from rjmix.model.counts import as_poisson_counts, refuse_large_counts
from rjmix.model.families.poisson import PoissonComponents
from rjmix.model.observations import (
    Observations,
    altered,
    are_counts,
    rounding_is_assumed,
    row_counts,
)
from rjmix.model.prior import Prior, family_of, with_defaults
from rjmix.model.scale import on_scale
from rjmix.model.table_columns import rounding_widths, with_assumed_steps


def as_modelled(observations: Observations, prior: Prior) -> Observations:
    """Whole numbers are counts only to Poisson components, and a fixed scale can spare rounding."""
    if family_of(prior) is PoissonComponents:
        if prior.log:
            raise InputError("Poisson components are for the counts themselves. Leave out --log.")
        stated = 0.0 if rounding_is_assumed(observations) else observations.resolution
        refuse_large_counts(counts := as_poisson_counts(observations, stated))
        return counts
    if observations.variables and rounding_is_assumed(observations):
        family = with_defaults(prior, observations).family
        assert isinstance(family, MultivariateNormal)
        if family.scale is not None:
            needed = _could_collapse(on_scale(observations, prior.log), family)
            return with_assumed_steps(observations, np.where(needed, observations.steps, 0.0))
    return altered(observations, _kind="rounded") if are_counts(observations) else observations


def _could_collapse(modelled: Observations, family: MultivariateNormal) -> np.ndarray:
    """For each variable, whether a component on its commonest value is narrower than rounding."""
    counts = row_counts(modelled)
    most = [np.bincount(np.unique(x, return_inverse=True)[1], counts).max() for x in modelled.x.T]
    narrowest = np.diag(family.scale) / (np.array(most) + family.degrees)
    return narrowest < rounding_widths(modelled) ** 2 / 12
