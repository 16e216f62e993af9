"""Every bump of each draw's density, however slight."""

from dataclasses import replace

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.features import Feature
from rjmix.runs.run import Run
from rjmix.summaries.draws.mixtures import Mixtures, block_slices, nonempty_mixtures

FEWEST_AVERAGED = 200
OFFSETS = np.linspace(-1, 1, 48)


def summits(rising: np.ndarray) -> np.ndarray:
    """Where curves turn to fall, from whether they rise between points; both are (curve, place).

    A density rises into its first point and falls from its last.
    """
    edge = np.ones((len(rising), 1), dtype=bool)
    return np.hstack([edge, rising]) & np.hstack([~rising, edge])


def mode_counts(run: Run) -> FloatArray:
    """The probability that the mixture of the nonempty components has 1, 2, ... modes.

    An empty component is a draw from the prior, and would add a bump where there are no data.
    """
    run.model.require(Feature.MODES)
    mixtures = nonempty_mixtures(run.draws)
    mixtures = mixtures.affordable(len(OFFSETS) * np.mean(mixtures.sizes**2), FEWEST_AVERAGED)
    mixtures, modes = replace(mixtures, components=mixtures.components.smoothed()), []
    for size in np.unique(mixtures.sizes).tolist():
        alike = mixtures.take(mixtures.sizes == size)
        alike = alike.permuted(np.argsort(-alike.weight, axis=1)[:, :size])
        parts = block_slices(len(alike), len(OFFSETS) * size**2)
        modes += [np.minimum(_count_modes(alike.take(part)), size) for part in parts]
    return np.bincount(np.concatenate(modes))[1:] / len(mixtures)


def _count_modes(mixtures: Mixtures) -> IntArray:
    """How often each draw's density turns from rising to falling.

    The density is convex wherever it is beyond the reach of every component, so only the
    stretches within need points. The count then costs the same at any scale and any separation.
    """
    each = mixtures.components[..., None]
    points = mixtures.components.places(each.concave_reach * OFFSETS)
    points = np.sort(points.reshape(len(mixtures), -1), axis=1)
    log_size = mixtures.log_terms(points)
    slopes = each.score(points[:, None]) * np.exp(log_size - log_size.max(axis=1, keepdims=True))
    return summits(slopes.sum(axis=1) > 0).sum(axis=1)
