"""The peaks in several variables: what each holds, and who belongs to which."""

from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.families.multivariate import MultivariateComponents
from rjmix.model.observations import Observations
from rjmix.summaries.classification import classification
from rjmix.summaries.mixtures import Mixtures, block_slices
from rjmix.summaries.projected_valleys import moments
from rjmix.summaries.relabel import matching_order


@dataclass(frozen=True, eq=False)
class PeakMixtures:
    """Draws with one number of peaks. `belongs` is (draw, peak, component), with matched peaks.

    `outlines` has, for each peak, its weight and the normal of its mean and covariance.
    """

    mixtures: Mixtures
    belongs: np.ndarray
    outlines: Mixtures

    def memberships(self, observations: Observations) -> FloatArray:
        """Pr(peak | row), as (row, peak)."""
        table, width = np.zeros((len(observations.x), self.outlines.width)), self.mixtures.width
        for rows in block_slices(len(table), width):
            for draws in block_slices(len(self.mixtures), width * len(table[rows])):
                by_component = classification(observations, self.mixtures.take(draws), rows)
                table[rows] += (self.belongs[draws] @ by_component).sum(axis=0).T
        return table / len(self.mixtures)

    def figures(self, log: bool) -> dict[str, FloatArray]:
        """As (draw, peak, variable), in the user's units. On a log scale they are geometric."""
        center, spread = self.outlines.components.centers, self.outlines.components.spreads
        if log:
            return {"geometric_mean": np.exp(center), "geometric_sd": np.exp(spread)}
        return {"mean": center, "sd": spread}


def match_peaks(observations: Observations, mixtures: Mixtures, labels: IntArray) -> PeakMixtures:
    """Number the peaks alike in all these draws, by their means in the first variable."""
    components = mixtures.components
    assert isinstance(components, MultivariateComponents)
    belongs = labels[:, None] == np.arange(labels.max() + 1)[:, None]
    weights = belongs * mixtures.weight[:, None]
    each = map(moments, weights, components.mean, components.covariance)
    normals = MultivariateComponents(*map(np.array, zip(*each, strict=True)))
    outlines = Mixtures(weights.sum(axis=2), normals, mixtures.chain)
    order = matching_order(observations, outlines)
    belongs = np.take_along_axis(belongs, order[..., None], axis=1)
    return PeakMixtures(mixtures, belongs, outlines.permuted(order))
