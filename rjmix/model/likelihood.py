"""The likelihood of one normal component, for every kind of observation, in plain numpy."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from rjmix._common import FloatArray
from rjmix.model.observations import Observations

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def log_component_likelihood(
    observations: Observations, mean: Any, sd: Any, rows: Any = slice(None)
) -> FloatArray:
    """The log density of each point, or log probability of each interval, under N(mean, sd²).

    `mean` and `sd` share a shape, and the result has one more axis, for the `rows`. A row counts
    once, whatever its count.
    """
    mean = np.asarray(mean, dtype=np.float64)[..., None]
    sd = np.asarray(sd, dtype=np.float64)[..., None]
    if observations.errors is not None:
        sd = np.hypot(sd, observations.errors[rows])
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        z = (observations.x[rows] - mean) / sd
        density = -0.5 * z * z - np.log(sd) - _LOG_ROOT_TWO_PI
        if observations.lower is None or observations.upper is None:
            return density
        lower, upper = observations.lower[rows], observations.upper[rows]
        width = upper - lower
        interval = _log_normal_mass((lower - mean) / sd, (upper - mean) / sd)
        # Over a sliver the difference of two tails has no digits left, and the density is flat.
        sliver = width / sd * (1 + np.abs(z)) < 1e-5
        return np.where(width == 0, density, np.where(sliver, density + np.log(width), interval))


def _log_normal_mass(low: FloatArray, high: FloatArray) -> FloatArray:
    """log(Phi(high) - Phi(low)), from the lower tail, where `log_ndtr` keeps its digits."""
    flip = low > -high
    near = log_ndtr(np.where(flip, -low, high))
    far = log_ndtr(np.where(flip, -high, low))
    return np.where(near == -np.inf, near, near + np.log(-np.expm1(far - near)))
