"""The predictive density, and the number of its modes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rjmix._common import FloatArray, IntArray
from rjmix.model.arrays import as_column
from rjmix.posterior.mixtures import (
    BUDGET,
    Mixtures,
    block_slices,
    evenly_spaced,
    interval_ends,
    nonempty_mixtures,
    whole_mixtures,
)

if TYPE_CHECKING:
    from rjmix.model.observations import Observations
    from rjmix.sampler.record import Draws

FEWEST_AVERAGED = 200
GRID_POINTS = 512
POINTS_PER_COMPONENT = 64
MODE_OFFSETS = np.linspace(-1, 1, 48)


def predictive_density(
    observations: Observations, draws: Draws, x: Any, k: int | None, level: float
) -> pd.DataFrame:
    """The density of a new true value at `x`, and its pointwise credible band."""
    ends = interval_ends(level)
    mixtures = whole_mixtures(draws, k)
    x = density_grid(observations, nonempty_mixtures(draws)) if x is None else as_column("x", x)
    cost = 1 + len(x) * mixtures.sizes.mean()
    mixtures = mixtures.thinned(max(FEWEST_AVERAGED, int(BUDGET / cost)))
    table = np.empty((3, len(x)))
    for part in block_slices(len(x), len(mixtures)):
        curves = _mixture_densities(mixtures, x[part])
        table[0, part] = (curves / len(curves)).sum(axis=0)
        table[1:, part] = np.quantile(curves, ends, axis=0)
    return pd.DataFrame({"x": x, "density": table[0], "lower": table[1], "upper": table[2]})


def weighted_density(mixtures: Mixtures, component: int, x: FloatArray) -> FloatArray:
    """One component's weight times its normal density, as (draw, x)."""
    weight, mean, sd = (
        values[:, component, None] for values in (mixtures.weight, mixtures.mean, mixtures.sd)
    )
    with np.errstate(over="ignore"):
        return np.exp(-0.5 * ((x - mean) / sd) ** 2) * (weight / math.sqrt(2 * math.pi)) / sd


def density_grid(observations: Observations, mixtures: Mixtures) -> FloatArray:
    """Points that span the data. Every component gets its share, however narrow, light or far."""
    some = mixtures.thinned(200)
    present = some.weight > 0
    offsets = np.linspace(-4, 4, 33)
    spots = np.sort(some.mean[present, None] + some.sd[present, None] * offsets, axis=None)
    count = max(GRID_POINTS, int(POINTS_PER_COMPONENT * some.sizes.mean()))
    return _graded(np.union1d(spots[evenly_spaced(len(spots), count)], observations._extent()))


def mode_counts(draws: Draws) -> FloatArray:
    """The probability that the mixture of the nonempty components has 1, 2, ... modes.

    An empty component is a draw from the prior, and would add a bump where there are no data.
    """
    mixtures = nonempty_mixtures(draws)
    cost = len(MODE_OFFSETS) * np.mean(mixtures.sizes**2)
    mixtures = mixtures.thinned(max(FEWEST_AVERAGED, int(BUDGET / cost)))
    modes = []
    for size in np.unique(mixtures.sizes).tolist():
        alike = mixtures.take(mixtures.sizes == size)
        alike = alike.permuted(np.argsort(-alike.weight, axis=1)[:, :size])
        parts = block_slices(len(alike), len(MODE_OFFSETS) * size**2)
        modes += [_count_modes(alike.take(part)) for part in parts]
    return np.bincount(np.concatenate(modes))[1:] / len(mixtures)


def _count_modes(mixtures: Mixtures) -> IntArray:
    """How often each draw's density turns from rising to falling.

    The density is convex wherever it is more than one sd from every mean, so only the stretches
    within one sd need points. The count then costs the same at any scale and any separation.
    """
    count = len(mixtures)
    points = mixtures.mean[..., None] + mixtures.sd[..., None] * MODE_OFFSETS
    points = np.sort(points.reshape(count, 1, -1), axis=2)
    with np.errstate(over="ignore"):
        z = np.clip((points - mixtures.mean[..., None]) / mixtures.sd[..., None], -1e100, 1e100)
    log_size = (mixtures.log_weight - 2 * np.log(mixtures.sd))[..., None] - z**2 / 2
    rising = (z * np.exp(log_size - log_size.max(axis=1, keepdims=True))).sum(axis=1) < 0
    rising = np.column_stack([np.ones(count, bool), rising, np.zeros(count, bool)])
    return (rising[:, :-1] & ~rising[:, 1:]).sum(axis=1)


def _mixture_densities(mixtures: Mixtures, x: FloatArray) -> FloatArray:
    curves = np.zeros((len(mixtures), len(x)))
    for component in range(mixtures.width):
        present = mixtures.weight[:, component] > 0
        curves[present] += weighted_density(mixtures.take(present), component, x)
    return curves


def _graded(grid: FloatArray) -> FloatArray:
    """`grid`, with each gap halved until it is at most three times as wide as its neighbours.

    A straight line across a wide gap, as to a far outlier, would hold more area than the density.
    """
    while len(grid) > 2:
        gaps = np.diff(grid)
        neighbor = np.minimum(np.append(gaps[1:], np.inf), np.append(np.inf, gaps[:-1]))
        finer = np.union1d(grid, (grid[:-1] + gaps / 2)[gaps / 3 > neighbor])
        if len(finer) == len(grid):
            break
        grid = finer
    return grid
