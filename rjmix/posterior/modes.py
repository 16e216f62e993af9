"""Every bump of each draw's density, however slight."""

from __future__ import annotations

import numpy as np

from rjmix._common import FloatArray, IntArray
from rjmix.posterior.mixtures import BUDGET, Mixtures, block_slices, nonempty_mixtures
from rjmix.sampler.record import Draws

FEWEST_AVERAGED = 200
OFFSETS = np.linspace(-1, 1, 48)


def summits(rising: np.ndarray) -> np.ndarray:
    """Where curves turn to fall, from whether they rise between points; both are (curve, place).

    A density rises into its first point and falls from its last.
    """
    edge = np.ones((len(rising), 1), dtype=bool)
    return np.hstack([edge, rising]) & np.hstack([~rising, edge])


def mode_counts(draws: Draws) -> FloatArray:
    """The probability that the mixture of the nonempty components has 1, 2, ... modes.

    An empty component is a draw from the prior, and would add a bump where there are no data.
    """
    mixtures = nonempty_mixtures(draws)
    cost = len(OFFSETS) * np.mean(mixtures.sizes**2)
    mixtures = mixtures.thinned(max(FEWEST_AVERAGED, int(BUDGET / cost)))
    modes = []
    for size in np.unique(mixtures.sizes).tolist():
        alike = mixtures.take(mixtures.sizes == size)
        alike = alike.permuted(np.argsort(-alike.weight, axis=1)[:, :size])
        parts = block_slices(len(alike), len(OFFSETS) * size**2)
        modes += [_count_modes(alike.take(part)) for part in parts]
    return np.bincount(np.concatenate(modes))[1:] / len(mixtures)


def _count_modes(mixtures: Mixtures) -> IntArray:
    """How often each draw's density turns from rising to falling.

    The density is convex wherever it is more than one sd from every mean, so only the stretches
    within one sd need points. The count then costs the same at any scale and any separation.
    """
    points = mixtures.mean[..., None] + mixtures.sd[..., None] * OFFSETS
    points = np.sort(points.reshape(len(mixtures), 1, -1), axis=2)
    with np.errstate(over="ignore"):
        z = np.clip((points - mixtures.mean[..., None]) / mixtures.sd[..., None], -1e100, 1e100)
    log_size = (mixtures.log_weight - 2 * np.log(mixtures.sd))[..., None] - z**2 / 2
    rising = (z * np.exp(log_size - log_size.max(axis=1, keepdims=True))).sum(axis=1) < 0
    return summits(rising).sum(axis=1)
