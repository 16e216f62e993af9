"""Sets of components that are joined into peaks or groups, matched across the draws."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from rjmix.base import FloatArray, IntArray
from rjmix.model.data.kinds import Data
from rjmix.model.families.family import Family
from rjmix.model.families.multivariate import MultivariateComponents
from rjmix.model.families.normal import Normal
from rjmix.runs.run import Run
from rjmix.summaries.draws.mixtures import FEWEST_DRAWS, Mixtures
from rjmix.summaries.groups.group_set import Sharing
from rjmix.summaries.groups.memberships import mean_classification
from rjmix.summaries.groups.relabel import matching_order
from rjmix.summaries.peaks.projected_valleys import moments

_HALVINGS = 50


@dataclass(frozen=True, eq=False)
class JoinedComponents(Sharing):
    """`belongs` is (draw, peak, component) of the `mixtures`."""

    mixtures: Mixtures
    belongs: np.ndarray

    enough_draws = FEWEST_DRAWS  # far fewer draws are judged here than in one variable

    def memberships(self, data: Data, progress: bool | None = False) -> FloatArray:
        return mean_classification(data, self.mixtures, self.belongs, progress)

    def shapes(self) -> tuple[FloatArray, FloatArray]:
        """The quartiles and the sd of each peak in each variable."""
        quartiles = np.median([self.quantile(0.25), self.quantile(0.75)], axis=1)
        return quartiles, np.median(self.outlines.components.spreads, axis=0)

    def average(self, values: FloatArray) -> FloatArray:
        """Over each peak's components, of values that are (draw, peak, component, variable)."""
        weights = (self.belongs * self.mixtures.weight[:, None])[..., None]
        return (weights * values).sum(axis=2) / weights.sum(axis=2)

    def quantile(self, level: float) -> FloatArray:
        """As (draw, peak, variable), by bisection. It lies within two sds of the mean."""
        each, outline = self.mixtures.components[:, None], self.outlines.components
        place, step = outline.centers, outline.spreads
        for _ in range(_HALVINGS):
            below = self.average(ndtr((place[:, :, None] - each.centers) / each.spreads))
            place, step = place + np.where(below < level, step, -step), step / 2
        return place


def figures_of(run: Run, joined: JoinedComponents) -> dict[str, FloatArray]:
    """As (draw, set, variable)."""
    outline, each = joined.outlines.components, run.model.figures(joined.mixtures.components)
    means, sds = (np.minimum(each[name][:, None], 1e150) for name in ("mean", "sd"))
    mean = joined.average(means)
    return {
        "weight": joined.outlines.weight,
        **run.scale.geometric(mean=outline.centers, sd=outline.spreads),
        "mean": mean,
        "sd": np.sqrt(joined.average(sds**2 + (means - mean[:, :, None]) ** 2)),
        "median": run.scale.in_user_units(joined.quantile(0.5)),
    }


def matched(data: Data, mixtures: Mixtures, labels: IntArray) -> JoinedComponents:
    """Number the sets alike in all these draws, by their means in the first variable."""
    components = mixtures.components
    belongs = labels[:, None] == np.arange(labels.max() + 1)[:, None]
    weights = belongs * mixtures.weight[:, None]
    each = map(moments, weights, components.centers, components.covariances)
    normals = normals_with(*map(np.array, zip(*each, strict=True)))
    outlines = Mixtures(weights.sum(axis=2), normals, mixtures.chain, mixtures.background)
    order = matching_order(data, outlines)
    belongs = np.take_along_axis(belongs, order[..., None], axis=1)
    return JoinedComponents(outlines.permuted(order), mixtures, belongs)


def normals_with(mean: FloatArray, covariance: FloatArray) -> Family:
    """In as many variables as the last axis has."""
    if mean.shape[-1] > 1:
        return MultivariateComponents(mean, covariance)
    return Normal(mean[..., 0], np.sqrt(covariance[..., 0, 0]))
