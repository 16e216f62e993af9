"""The predictive law of new values: its density with a credible band, and simulation from it."""

from typing import Any

import numpy as np
import pandas as pd

from rjmix.base import FloatArray, IntArray, whole_number
from rjmix.model.data.kinds import Data, Points
from rjmix.model.families.mixture import log_mixture
from rjmix.model.spaces import LineSpace
from rjmix.runs.progress import tracked
from rjmix.runs.run import Run
from rjmix.summaries.density.interpolation import interpolated
from rjmix.summaries.draws.mixtures import (
    Mixtures,
    evenly_spaced,
    interval_ends,
    nonempty_mixtures,
    whole_mixtures,
)
from rjmix.summaries.draws.resolvable import resolvable

FEWEST_AVERAGED = 200
GRID_POINTS = 512
POINTS_PER_COMPONENT = 64
MOST_SIMULATED = 10**9
_AT_ONCE = 2**21  # densities held, over draws and rows
_MOST_ONE_BY_ONE = 5000
_BUMP_SCORES = np.linspace(-3, 3, 4)  # a skewed component has a scale of its own at each end


def log_density_band(
    run: Run, data: Data, k: int | None = None, ends: tuple[float, ...] = ()
) -> FloatArray:
    """On the model's scale: the log of each row's mean likelihood, and of these quantiles of it."""
    data, seen = run.model.space.in_window(data)
    rows, repeats = data.distinct_rows()
    mixtures = whole_mixtures(run.draws, k)
    mixtures = mixtures.affordable(len(rows) * data.cost * mixtures.sizes.mean(), FEWEST_AVERAGED)
    mixtures = resolvable(run, mixtures)
    if len(rows) > _MOST_ONE_BY_ONE and data.exact and _is_line(run) and not ends:
        band = np.full((1, len(rows)), -np.inf)
        band[0, seen] = _log_mean_along(mixtures, data, data.x[seen])
        return band
    return np.where(seen, _band(mixtures, data, rows, ends, run.progress)[:, repeats], -np.inf)


def _is_line(run: Run) -> bool:
    return isinstance(run.model.space, LineSpace)


def _log_mean_along(mixtures: Mixtures, data: Data, x: FloatArray) -> FloatArray:
    """The first row of `_band`, at so many exact values that it pays to interpolate."""

    def log_mean(places: FloatArray) -> FloatArray:
        return _band(mixtures, Points(places, window=data.window), np.arange(places.size))[0]

    places = mixtures.components[mixtures.weight > 0].places(_BUMP_SCORES)
    bumps = np.column_stack([places[:, :-1].ravel(), places[:, 1:].ravel()])
    return interpolated(log_mean, x, bumps)


def _band(
    mixtures: Mixtures,
    data: Data,
    rows: IntArray,
    ends: tuple[float, ...] = (),
    progress: bool | None = False,
) -> FloatArray:
    step = max(_AT_ONCE // len(mixtures), 1)
    band = np.empty((1 + len(ends), len(rows)))
    for start in tracked(range(0, len(rows), step), "density", progress):
        part = slice(start, start + step)
        logs = log_mixture(
            mixtures.weight,
            mixtures.components,
            data,
            rows[part],
            mixtures.background,
            bounded=True,
        )
        top = np.nan_to_num(logs.max(axis=0))
        relative = np.exp(logs - top, out=logs)
        figures = [relative.mean(axis=0), *(np.quantile(relative, ends, axis=0) if ends else ())]
        with np.errstate(divide="ignore"):
            band[:, part] = top + np.log(figures)
    return band


def _in_user_units(run: Run, data: Data, k: int | None, ends: tuple[float, ...]) -> FloatArray:
    band = log_density_band(run, run.scale.modelled(data), k, ends)
    return np.where(run.scale.possible(data), band + run.scale.log_jacobian(data), -np.inf)


def log_density(run: Run, values: Any, errors: Any) -> FloatArray:
    """The log predictive density of each value, or log probability of each interval."""
    return _in_user_units(run, run.model.new_values(values, errors).data, None, ())[0]


def predictive_density(run: Run, x: Any, k: int | None, level: float) -> pd.DataFrame:
    """The density of a new true value at `x`, and its pointwise credible band, in user's units.

    By default `x` is a grid, or in several variables the fitted rows.
    """
    sample = run.model.sample if x is None else run.model.new_values(x)
    if _is_line(run):
        data: Data = Points(_default_values(run) if x is None else sample.data.x)
        index = None
    else:
        data, index = sample.data.as_points().changed(errors=None), sample.row_index()
    with np.errstate(over="ignore"):
        density, lower, upper = np.exp(_in_user_units(run, data, k, interval_ends(level)))
    return pd.DataFrame(
        data.columns("x") | {"density": density, "lower": lower, "upper": upper}, index
    )


def _default_values(run: Run) -> FloatArray:
    places = density_grid(run, nonempty_mixtures(run.draws))
    x = run.scale.in_user_units(run.scale.representable(places))
    return np.clip(x, *run.model.sample.data.window or (None, np.inf))  # exp(log x) may round out


def density_grid(run: Run, mixtures: Mixtures) -> FloatArray:
    """Points that span the data. Every component gets its share, however narrow, light or far."""
    some = resolvable(run, mixtures).thinned(200)
    spots = some.landmarks(np.linspace(-4, 4, 33))
    count = max(GRID_POINTS, int(POINTS_PER_COMPONENT * some.sizes.mean()))
    return run.line.grid(np.union1d(spots[evenly_spaced(len(spots), count)], run.data.range))


def simulate(run: Run, size: int, seed: int | None) -> FloatArray:
    """Independent true values, each from a draw of its own."""
    size = whole_number("size", size, least=0, most=MOST_SIMULATED)
    random = np.random.default_rng(None if seed is None else whole_number("seed", seed, least=0))
    mixtures = whole_mixtures(run.draws)
    weights = mixtures.weight.ravel()
    chosen = random.choice(len(weights), size, p=weights / weights.sum())
    components = mixtures.components[np.ones(mixtures.weight.shape, dtype=bool)]
    values = components.draw_from(chosen, random)
    if mixtures.background is not None:
        mixtures.background.mixed_into(values, random)
    return run.scale.in_user_units(values)
