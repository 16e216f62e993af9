"""The priors under which `cluster` runs. docs/explanation/cluster.md gives the reasons."""

from dataclasses import replace

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.families.multivariate import MultivariateComponents, MultivariateNormal
from rjmix.model.model import Model
from rjmix.model.prior import Prior
from rjmix.runs.run import Run
from rjmix.summaries.draws.mixtures import nonempty_mixtures

CONCENTRATION = 3.0  # so that a sliver of a component, which mends a misfit, has to earn its place
MEAN_SD = 0.7  # of the range. Each further component pays for the room that its mean is given
K_FOR_TABLES = "geometric:0.5"  # else many small components can tile one broad group
MOST_STRENGTH = 0.1  # groups' means are expected at least three of their own sds from the center
EXTRA_DEGREES = 3  # over the variables: one more than a covariance needs to have a prior mean
SPARE_COMPONENTS, EVEN_WEIGHTS = 3, 10.0  # of a second pilot, and a concentration that fills them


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
    assert isinstance(given, MultivariateNormal)
    present = mixtures.weight > 0
    if np.median(mixtures.sizes) > 0:
        components, weights = mixtures.components[present], mixtures.weight[present]
        assert isinstance(components, MultivariateComponents)
        degrees = len(pilot.data.variables) + EXTRA_DEGREES
        within = typical_covariance(components, weights, pilot.data.n / degrees)
        offsets = components.mean - given.center
        distances = (offsets * np.linalg.solve(within, offsets.T).T).mean(axis=1)
        distance = np.quantile(distances, 0.9, weights=weights, method="inverted_cdf")
        strength = 1 / max(distance, 1 / MOST_STRENGTH)
        given = MultivariateNormal(given.center, max(strength, 1e-10), degrees, degrees * within)
    prior = replace(
        pilot.prior, k=K_FOR_TABLES, concentration=_concentration(pilot.prior), family=given
    )
    return replace(pilot.model, prior=prior)


def overfitted(model: Model, found: int) -> Model:
    """For a second pilot, with more components than the first has `found`.

    Two groups that the first merged look like one long one, and a prior that expected such a shape
    would keep them merged. Spare components part them, and take the shape of a group that is whole.
    """
    assert model.prior.kmax is not None
    k = min(found + SPARE_COMPONENTS, model.prior.kmax)
    return replace(model, prior=replace(model.prior, k=k, concentration=EVEN_WEIGHTS))


def reshaped(model: Model, second: Run) -> Model:
    """With the second pilot's shape but not its size, at which small components tile a group."""
    family, other = model.prior.family, for_table(second).prior.family
    assert isinstance(family, MultivariateNormal)
    assert isinstance(other, MultivariateNormal)
    wanted, given = np.linalg.slogdet([family.scale, other.scale])[1] / len(family.scale)
    family = replace(family, scale=np.exp(wanted - given) * np.array(other.scale))
    return replace(model, prior=replace(model.prior, family=family))


def _concentration(prior: Prior) -> float:
    """A high one would rule out a background alone, which leaves a component empty."""
    return 1.0 if prior.background else CONCENTRATION


def typical_covariance(
    components: MultivariateComponents, weights: FloatArray, rows_a_degree: float
) -> FloatArray:
    """The mean shape of these components, at the geometric mean of their sizes.

    It is smaller if need be, so that as a prior it would at most double the variances of nine rows
    in ten: else it would hide a tight group. A component of a few far rows has little say.
    """
    variables = components.mean.shape[-1]
    unit = np.median(components.spreads, axis=0)
    covariance = components.covariances / np.outer(unit, unit)
    sizes = np.exp(np.linalg.slogdet(covariance)[1] / variables)
    shape = np.average(covariance / sizes[:, None, None], axis=0, weights=weights**2)
    shape /= np.exp(np.linalg.slogdet(shape)[1] / variables)
    doubling = sizes * np.maximum(weights * rows_a_degree, 1)
    most = np.quantile(doubling, 0.1, weights=weights, method="inverted_cdf")
    size = min(np.exp(np.average(np.log(sizes), weights=weights)), most)
    return np.asarray(shape * np.outer(unit, unit) * size)


def is_clusters(model: Model) -> bool:
    """Whether the prior is of the kind that `for_line` or `for_table` gives."""
    prior = model.prior
    if isinstance(prior.family, MultivariateNormal):
        return (prior.k, prior.concentration) == (K_FOR_TABLES, _concentration(prior))
    return model.family.bends and (prior.k, prior.concentration) == ("uniform", CONCENTRATION)
