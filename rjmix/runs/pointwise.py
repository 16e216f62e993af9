"""What ArviZ needs for each observation at each draw, within a fixed amount of memory."""

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.data.kinds import Data, Vectors
from rjmix.model.families.mixture import log_mixture
from rjmix.runs.run import Run
from rjmix.sampler.record import Draws

MOST_VALUES = 5_000_000
MOST_OBSERVATIONS = 10_000
_DRAWS_AT_ONCE = 50
# Two words, so that the stream differs from those spawned for the chains.
_PREDICTIVE_STREAM = (2**32 - 1, 0)


def chosen_observations(data: Data) -> tuple[IntArray, IntArray]:
    """Positions in the data with counts written out as repeats, and the row of each.

    A subset depends on n alone, so that two fits of one data set can be compared.
    """
    n = data.n
    if n <= MOST_OBSERVATIONS:
        positions = np.arange(n)
    else:
        positions = np.sort(np.random.default_rng(n).choice(n, MOST_OBSERVATIONS, replace=False))
    if data.frequencies is None:
        return positions, positions
    return positions, np.searchsorted(np.cumsum(data.frequencies), positions, side="right")


def log_likelihood(run: Run, draws: Draws, rows: IntArray) -> FloatArray:
    """The mixture's log density at each of `rows` in the user's units, as (chain, draw, row).

    A finite interval has its mean density, so that a fit compares with one that takes the same
    values as exact, or on another scale. A limit has its log probability.
    """
    given, (distinct, repeat) = run.model.sample.data, np.unique(rows, return_inverse=True)
    correction = (run.scale.log_jacobian(given) - given.log_widths)[rows]
    result = np.empty((*draws.k.shape, len(rows)))
    for chain, weight in enumerate(draws.weight):
        for start in range(0, len(weight), _DRAWS_AT_ONCE):
            some = (chain, slice(start, start + _DRAWS_AT_ONCE))
            mixtures, rest = (draws.weight[some], draws.components[some]), draws.background
            logs = log_mixture(*mixtures, run.data, distinct, rest and rest[some])
            result[some] = logs[:, repeat]
    result += correction
    return result


def replicates(run: Run, draws: Draws, rows: IntArray) -> FloatArray:
    """A new measurement for each of `rows`, with its error, rounding and gaps but no censoring."""
    data, seed = run.model.sample.data, run.record.settings.seed
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=_PREDICTIVE_STREAM))
    result = np.empty((*draws.k.shape, *data.x[rows].shape))
    # A window is of the value as measured, so there the error is part of the draw.
    within = run.data.errors if run.data.window else None
    roots = _error_roots(data, rows)
    for index in np.ndindex(draws.k.shape):
        edges = np.cumsum(draws.weight[index][: draws.k[index] - 1])
        if draws.background is not None:
            edges /= np.nansum(draws.weight[index])
        picks = np.searchsorted(edges, random.random(len(rows)), "right")
        if within is None:
            values = draws.components[index].draw_from(picks, random)
        else:
            values = draws.components[index][picks].blurred(within[rows]).draw(random)
        scattered = np.zeros(len(rows), bool)
        if draws.background is not None:
            scattered = draws.background[index].mixed_into(values, random)
        result[index] = run.scale.in_user_units(values)
        if roots is not None:
            errors = (roots @ random.standard_normal((*values.shape, 1)))[..., 0]
            result[index] += errors * ~scattered[:, None]
        elif data.errors is not None and within is None:
            result[index] += data.errors[rows] * random.standard_normal(len(rows))
    result[:, :, np.isnan(data.x[rows])] = np.nan
    steps = np.array(data.steps or data.resolution)
    if steps.any():
        result -= data.x[rows]
        result /= np.where(steps > 0, steps, 1.0)
        np.rint(result, out=result, where=steps > 0)
        result *= np.where(steps > 0, steps, 1.0)
        result += data.x[rows]
    return result


def _error_roots(data: Data, rows: IntArray) -> FloatArray | None:
    """For a table with errors, a square root of each row's covariance, which may be singular."""
    if not isinstance(data, Vectors) or data.errors is None:
        return None
    sds = data.error_sds[rows]
    unit = np.where(sds > 0, sds, 1.0)[..., None]
    variances, axes = np.linalg.eigh(data.error_covariances(rows) / unit / unit.swapaxes(1, 2))
    return sds[..., None] * axes * np.sqrt(np.maximum(variances, 0.0))[:, None]
