"""The predictive density of new rows of several variables."""

import math

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from rjmix.base import FloatArray
from rjmix.model.families.mixture import log_mixture_blocks
from rjmix.model.observations import Observations, altered, row_index
from rjmix.model.scale import has_logarithm, log_jacobian, on_scale
from rjmix.runs.run import Run
from rjmix.summaries.mixtures import whole_mixtures

FEWEST_AVERAGED = 100
_AT_ONCE = 2**21  # log densities held, over draws and rows


def log_density_band(
    run: Run, new: Observations, k: int | None = None, ends: tuple[float, ...] = ()
) -> FloatArray:
    """The log of the mean density at each row in the user's units, and of these quantiles of it."""
    log, length = run.prior.log, len(new.x)
    mixtures = whole_mixtures(run.draws, k)
    mixtures = mixtures.affordable(length * mixtures.sizes.mean(), FEWEST_AVERAGED)
    modelled, step = on_scale(new, log, strict=False), max(_AT_ONCE // len(mixtures), 1)
    table = np.empty((1 + len(ends), length))
    for start in range(0, length, step):
        rows = np.arange(start, min(start + step, length))
        logs = np.empty((len(mixtures), len(rows)))
        blocks = log_mixture_blocks(mixtures.weight, mixtures.components, modelled, rows)
        for draws, part, block in blocks:
            logs[draws, part] = block
        table[0, rows] = logsumexp(logs, axis=0) - math.log(len(mixtures))
        if ends:
            table[1:, rows] = np.quantile(logs, ends, axis=0)
    possible = has_logarithm(new) if log else True
    return np.where(possible, table + log_jacobian(new, log), -np.inf)


def density_table(
    run: Run, new: Observations | None, k: int | None, ends: tuple[float, float]
) -> pd.DataFrame:
    """At the `new` rows, or else at the fitted ones, taken as exact."""
    rows = altered(run.observations if new is None else new, lower=None, upper=None)
    with np.errstate(over="ignore"):
        band = np.exp(log_density_band(run, rows, k, ends))
    columns = [*(f"x[{name}]" for name in rows.variables), "density", "lower", "upper"]
    return pd.DataFrame(np.hstack([rows.x, band.T]), row_index(rows), columns)
