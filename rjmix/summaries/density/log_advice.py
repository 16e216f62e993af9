"""Whether positive values would be much better served by logarithms, judged without sampling."""

import math

import numpy as np

from rjmix.base import FloatArray
from rjmix.findings import on_fit
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data
from rjmix.model.features import Feature
from rjmix.model.model import Model
from rjmix.summaries.draws.mixtures import evenly_spaced

_POINTS, _MOST_COMPONENTS, _STEPS = 300, 5, 40
_LEAST_RATIO = 3.0  # over a narrower range, the logarithm is nearly a straight line
_LEAST_GAIN = 6.0


def advice_on_logs(model: Model) -> Finding | None:
    could = model.supports(Feature.LOG) and not model.prior.log
    return on_fit.logs_fit_better() if could and favours_logs(model.data) else None


def favours_logs(data: Data) -> bool:
    """Whether small normal mixtures fit the logarithms far better, by Schwarz's criterion."""
    if data.window is not None:  # a cut looks like skew to these fits
        return False
    x, n = _quantiles(data), data.n
    if len(x) < 10 or data.range[0] < 0 or x[0] <= 0 or x[-1] < _LEAST_RATIO * x[0]:
        return False
    if np.any((data.x <= 0) & (data.times > 0)):
        return False
    penalty = (3 * np.arange(1, _MOST_COMPONENTS + 1) - 1) / 2 * math.log(n)
    plain = n * _mean_log_likelihoods(x) - penalty
    logged = n * (_mean_log_likelihoods(np.log(x)) - np.log(x).mean()) - penalty
    # In a large sample any slight gain is sure, so it must also save components or be large.
    slight = 0.01 if logged.argmax() < plain.argmax() else 0.1
    return bool(logged.max() - plain.max() > max(_LEAST_GAIN, slight * n))


def _quantiles(data: Data) -> FloatArray:
    """Sorted values that stand for the data, with rounded ones spread over their intervals."""
    x = data.x
    lower, upper = data.ends
    order = np.argsort(x)
    order = order[np.isfinite(upper - lower)[order]]
    below = np.cumsum(data.times[order])
    total = int(below[-1]) if len(below) else 0
    if not total:
        return np.empty(0)
    rows = order[np.searchsorted(below, evenly_spaced(total, _POINTS), side="right")]
    within = (np.arange(1, len(rows) + 1) * 0.6180339887498949) % 1
    low = np.maximum(lower[rows], x[rows] / 2)
    return np.sort(low + (upper[rows] - low) * within)


def _mean_log_likelihoods(x: FloatArray) -> FloatArray:
    """Of mixtures of 1, 2, ... normals, fitted by EM to sorted values from equal blocks of them."""
    k, position = np.arange(1, _MOST_COMPONENTS + 1)[:, None, None], np.arange(len(x))
    members = (position * k // len(x) == k.reshape(1, -1, 1) - 1).astype(float)
    # No component may shrink onto a few points.
    least = (np.median(np.diff(x)) * 3) ** 2 + (1e-9 * np.ptp(x)) ** 2
    for _ in range(_STEPS):
        size = members.sum(axis=2, keepdims=True) + 1e-100
        squares = (x - (members @ x)[..., None] / size) ** 2
        variance = (members * squares).sum(axis=2, keepdims=True) / size + least
        joint = np.exp(-squares / (2 * variance)) * (size / len(x) / np.sqrt(2 * np.pi * variance))
        density = joint.sum(axis=1, keepdims=True) + 1e-300
        members = joint / density
    return np.log(density).mean(axis=(1, 2))
