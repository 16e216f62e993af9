"""The priors under which `cluster` runs. docs/cluster.md gives the reasons."""

from dataclasses import replace

import numpy as np

from rjmix.model.families.multivariate import MultivariateComponents, MultivariateNormal
from rjmix.model.model import Model
from rjmix.model.prior import Prior
from rjmix.runs.run import Run
from rjmix.summaries.draws.mixtures import nonempty_mixtures

CONCENTRATION = 3.0  # so that a sliver of a component, which mends a misfit, has to earn its place
MEAN_SD = 0.85  # of the range. Each further component pays for the room that its mean is given
MOST_STRENGTH = 0.1  # groups' means are expected at least three of their own sds from the center


def for_line(usual: Prior) -> Prior:
    """From Richardson and Green's prior, with its defaults filled in."""
    assert usual.mean_sd is not None
    mean_sd = MEAN_SD * usual.mean_sd
    return replace(usual, family="skewed", concentration=CONCENTRATION, mean_sd=mean_sd)


def for_table(pilot: Run) -> Model:
    """The pilot's model, under a prior that expects components of the shape that it found.

    The default prior has a diagonal scale, so with correlated columns each component pays again for
    the correlation, and groups that overlap are merged.
    """
    mixtures, given = nonempty_mixtures(pilot.draws), pilot.prior.family
    assert isinstance(given, MultivariateNormal) and given.degrees is not None
    present = mixtures.weight > 0
    if present.any():
        components, weights = mixtures.components[present], mixtures.weight[present]
        assert isinstance(components, MultivariateComponents)
        within = typical_covariance(components, weights)
        offsets = components.mean - given.center
        distances = (offsets * np.linalg.solve(within, offsets.T).T).mean(axis=1)
        distance = np.quantile(distances, 0.9, weights=weights, method="inverted_cdf")
        strength = 1 / max(distance, 1 / MOST_STRENGTH)
        given = replace(given, strength=max(strength, 1e-10), scale=given.degrees * within)
    return replace(
        pilot.model, prior=replace(pilot.prior, concentration=CONCENTRATION, family=given)
    )


def typical_covariance(components: MultivariateComponents, weights: np.ndarray) -> np.ndarray:
    """The mean shape of these components, at the harmonic mean of their sizes.

    That size follows the tightest, since a prior that is too wide hides a group and one that is too
    narrow only costs a little. A component of a few far rows has little say in either.
    """
    variables = components.mean.shape[-1]
    unit = np.median(components.spreads, axis=0)
    covariance = components.covariances / np.outer(unit, unit)
    sizes = np.exp(np.linalg.slogdet(covariance)[1] / variables)
    shape = np.average(covariance / sizes[:, None, None], axis=0, weights=weights**2)
    shape /= np.exp(np.linalg.slogdet(shape)[1] / variables)
    return shape * np.outer(unit, unit) / np.average(1 / sizes, weights=weights)


def is_clusters(model: Model) -> bool:
    """Whether the prior is of the kind that `for_line` or `for_table` gives."""
    prior = model.prior
    suits = model.family.bends or isinstance(prior.family, MultivariateNormal)
    return suits and prior.concentration == CONCENTRATION and prior.k == "uniform"
