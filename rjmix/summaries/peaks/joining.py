"""The peaks of each draw in several variables: components are joined unless a valley parts them.

docs/reference/methods.md gives the rule and its reasons.
"""

from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.data.kinds import Data, Vectors
from rjmix.model.families.multivariate import MultivariateComponents
from rjmix.runs.progress import tracked
from rjmix.summaries.draws.classification import classification
from rjmix.summaries.draws.mixtures import Mixtures
from rjmix.summaries.peaks.projected_valleys import Draw, distances_of
from rjmix.summaries.peaks.thresholds import FEWEST_VALUES

# These set the time taken, and so the Monte Carlo error, but not the rule.
MOST_DRAWS, FEWEST_DRAWS = 400, 60
_BUDGET, _PAIR_COST = 2 * 10**7, 1500  # in densities at a row


@dataclass(frozen=True, eq=False)
class Joined:
    """`labels` is (draw, component): each component's peak, numbered from 0 in no order.

    It is -1 for a component that is left to the background.
    """

    mixtures: Mixtures
    labels: IntArray

    @property
    def peaks(self) -> IntArray:
        """The number of peaks in each draw."""
        return 1 + self.labels.max(axis=1)


def join_components(data: Data, mixtures: Mixtures, progress: bool | None) -> Joined:
    """The peaks of as many of these draws as the time allows."""
    sizes = mixtures.sizes
    cost = len(data.x) * data.cost * sizes.mean() + _PAIR_COST * np.mean(sizes**2)
    mixtures = mixtures.thinned(int(np.clip(_BUDGET / cost, FEWEST_DRAWS, MOST_DRAWS)))
    components = mixtures.components
    assert isinstance(components, MultivariateComponents) and isinstance(data, Vectors)
    # Rounded rows are spread over their boxes, or a line could meet them as a comb.
    (lower, upper), random = data.ends, np.random.default_rng(0)
    x = lower + (upper - lower) * random.random(lower.shape)
    blurred = components.blurred(np.hypot(data.rounding_widths / 6**0.5, _usual_errors(data)))
    unit, labels = np.median(blurred.spreads, axis=(0, 1)), np.zeros(mixtures.weight.shape, int)
    x, weights = x / unit, data.times
    scattered = mixtures.background is not None
    labels[:] = -1 if scattered else 0
    for at, size in enumerate(tracked(mixtures.sizes.tolist(), "counting peaks", progress)):
        if size > (0 if scattered else 1):
            members = classification(data, mixtures.take([at]), slice(None))[0, :size]
            mean, covariance = blurred.mean[at, :size], blurred.covariance[at, :size]
            parameters = mean / unit, covariance / np.outer(unit, unit)
            draw = Draw(mixtures.weight[at, :size], *parameters, x, members * weights)
            labels[at, :size] = _peaks(_completed(draw, random) if data.gaps else draw, scattered)
    return Joined(mixtures, labels)


def _usual_errors(data: Vectors) -> FloatArray:
    """Valleys are sought in the rows as measured, so the components are blurred as those are."""
    if data.errors is None:
        return np.zeros(len(data.variables))
    return np.nanmedian(np.where(np.isnan(data.x), np.nan, data.error_sds), axis=0)


def _completed(draw: Draw, random: np.random.Generator) -> Draw:
    """With each row's gaps drawn given its cells, from a component drawn by its memberships."""
    x, rows = draw.x.copy(), np.flatnonzero(np.isnan(draw.x).any(axis=1))
    edges = np.cumsum(draw.members[:, rows], axis=0)
    owner = (edges[:-1] < edges[-1] * random.random(len(rows))).sum(axis=0)
    simulated = MultivariateComponents(draw.mean, draw.covariance).draw_from(owner, random)
    has, covariance = ~np.isnan(x[rows]), draw.covariance[owner]
    known = np.where(has[:, None] & has[..., None], covariance, np.eye(x.shape[1]))
    missed = np.where(has, x[rows] - simulated, 0.0)[..., None]
    x[rows] = simulated + (covariance @ np.linalg.solve(known, missed))[..., 0]
    return draw._replace(x=x)


def _peaks(draw: Draw, background: bool) -> IntArray:
    """Components too small to be a peak go to the `background`, or else to the nearest peak."""
    held = draw.members.sum(axis=1)
    large = held > (FEWEST_VALUES if background else min(FEWEST_VALUES, held.max() / 2))
    weight, mean, covariance, members = (part[large] for part in (*draw[:3], draw.members))
    labels = np.full(len(large), -1)
    if large.any():
        labels[large] = _agglomerate(Draw(weight, mean, covariance, draw.x, members))
    if background:
        return labels
    offsets = draw.mean[~large, None] - mean
    distances = (offsets * np.linalg.solve(covariance, offsets[..., None])[..., 0]).sum(axis=2)
    labels[~large] = labels[large][distances.argmin(axis=1)]
    return labels


def _agglomerate(draw: Draw) -> IntArray:
    """Join the nearest two sets that no valley parts, and judge the new set against the rest.

    Two sets also stay apart if a valley parts every two of their components, since no one line may
    part curved groups.
    """
    size = len(draw.weight)
    sets, labels = np.eye(size, dtype=bool), np.arange(size)
    distance = np.full((size, size), np.inf)  # infinite between sets that stay apart
    one, other = np.triu_indices(size, 1)
    if size > 1:
        distance[one, other] = distance[other, one] = distances_of(draw, sets[one], sets[other])
    touching = np.isfinite(distance)
    while np.isfinite(distance.min()):
        kept, gone = np.unravel_index(distance.argmin(), distance.shape)
        sets[kept], labels[sets[gone]] = sets[kept] | sets[gone], kept
        touching[kept] = touching[:, kept] = touching[kept] | touching[gone]
        touching[gone] = touching[:, gone] = touching[kept, kept] = False
        distance[[kept, gone]] = distance[:, [kept, gone]] = np.inf
        if (near := np.flatnonzero(touching[kept])).size:
            found = distances_of(draw, sets[[kept] * near.size], sets[near])
            distance[kept, near] = distance[near, kept] = found
    return np.unique(labels, return_inverse=True)[1]
