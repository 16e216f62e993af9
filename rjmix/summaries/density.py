"""The predictive density of a new true value."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rjmix.base import FloatArray
from rjmix.model.new_values import new_values
from rjmix.model.observations import Observations, are_counts, row_ends, value_range
from rjmix.model.scale import in_user_units
from rjmix.runs.run import Run
from rjmix.summaries.classification import classification, coreset
from rjmix.summaries.density_of_table import density_table
from rjmix.summaries.mixtures import (
    Mixtures,
    block_slices,
    evenly_spaced,
    interval_ends,
    nonempty_mixtures,
    whole_mixtures,
)
from rjmix.summaries.strips import graded, within_window

FEWEST_AVERAGED = 200
GRID_POINTS = 512
MOST_COUNTS = 5000  # up to this many, a grid of counts skips none
POINTS_PER_COMPONENT = 64
CORESET_ROWS = 128
SMOOTHING = 0.5  # of the uncertainty in a component's mean


def predictive_density(run: Run, x: Any, k: int | None, level: float) -> pd.DataFrame:
    """The density of a new true value at `x`, and its pointwise credible band, in user's units."""
    log = run.prior.log
    if run.observations.variables:
        new = None if x is None else new_values(x, None, run.observations)
        return density_table(run, new, k, interval_ends(level))
    if x is None:
        places = density_grid(run.modelled, resolvable(run, nonempty_mixtures(run.draws)))
        x = in_user_units(places[np.abs(places) < 700] if log else places, log)
        x = np.clip(x, *run.observations.truncation or (None, np.inf))  # exp(log x) may round out
    else:
        x = new_values(x, None, run.observations).x
    possible = x > 0 if log else np.ones(len(x), dtype=bool)
    table = np.zeros((3, len(x)))
    table[:, possible] = density_band(run, np.log(x[possible]) if log else x, k, level)
    if log:
        table[:, possible] /= x[possible]
    return pd.DataFrame({"x": x, "density": table[0], "lower": table[1], "upper": table[2]})


def density_band(run: Run, x: FloatArray, k: int | None, level: float) -> FloatArray:
    """The density on the model's scale, and the two ends of its band, as (3, x)."""
    ends = interval_ends(level)
    mixtures = whole_mixtures(run.draws, k)
    mixtures = resolvable(run, mixtures.affordable(len(x) * mixtures.sizes.mean(), FEWEST_AVERAGED))
    table = np.empty((3, len(x)))
    for part in block_slices(len(x), len(mixtures)):
        curves = _mixture_densities(mixtures, x[part])
        table[0, part] = (curves / len(curves)).sum(axis=0)
        table[1:, part] = np.quantile(curves, ends, axis=0)
    return table


def resolvable(run: Run, mixtures: Mixtures) -> Mixtures:
    """The draws, with no component much narrower than the data can place it.

    Errors and rounding allow any small spread, so a draw can be a row of spikes. The mean of
    the density is smooth all the same, as each spike's place is uncertain. A finite number of
    draws shows that only if each spike is widened to a part of this uncertainty.
    """
    data = run.modelled
    if are_counts(data) or (data.errors is None and data.lower is None):
        return mixtures
    summary = coreset(data, mixtures, CORESET_ROWS)
    lower, upper = (end[summary.rows] for end in row_ends(data))
    rounding = np.nan_to_num(upper - lower, posinf=0.0) ** 2 / 12
    noise = rounding if data.errors is None else rounding + data.errors[summary.rows] ** 2
    if not noise.any():
        return mixtures
    usual = np.median(noise[noise > 0])
    least = np.empty(mixtures.weight.shape)
    for part in block_slices(len(mixtures), len(noise) * mixtures.width):
        some = mixtures.take(part)
        variance = some.components.spread**2
        members = classification(data, some, summary.rows) * summary.mass
        information = members / (variance[..., None] + noise + 1e-300)
        total = information.sum(axis=2) + 1 / usual
        # However many values share one interval, they say nothing of a place within it.
        within = np.where(variance < (cell := information @ rounding / total) / 4, cell / 4, 0.0)
        least[part] = SMOOTHING * np.sqrt(np.maximum(1 / total, within))
    return replace(mixtures, components=mixtures.components.widened(least))


def weighted_density(mixtures: Mixtures, component: int, x: FloatArray) -> FloatArray:
    """One component's weight times its density, as (draw, x)."""
    own = np.s_[:, component, None]
    return mixtures.weight[own] * np.exp(mixtures.components[own].log_density(x))


def density_grid(observations: Observations, mixtures: Mixtures) -> FloatArray:
    """Points that span the data. Every component gets its share, however narrow, light or far."""
    some = mixtures.thinned(200)
    spots = some.landmarks(np.linspace(-4, 4, 33))
    count = max(GRID_POINTS, int(POINTS_PER_COMPONENT * some.sizes.mean()))
    spots = np.union1d(spots[evenly_spaced(len(spots), count)], value_range(observations))
    if are_counts(observations):
        every = np.linspace(spots[0], spots[-1], int(min(spots[-1] - spots[0] + 1, MOST_COUNTS)))
        return np.union1d(spots, np.rint(every))
    return graded(within_window(spots, observations))


def _mixture_densities(mixtures: Mixtures, x: FloatArray) -> FloatArray:
    curves = np.zeros((len(mixtures), len(x)))
    for component in range(mixtures.width):
        present = mixtures.weight[:, component] > 0
        curves[present] += weighted_density(mixtures.take(present), component, x)
    return curves
