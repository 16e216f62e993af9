"""Draws whose components are no narrower than the data can place them."""

from dataclasses import replace

import numpy as np

from rjmix.runs.run import Run
from rjmix.summaries.draws.classification import classification, coreset
from rjmix.summaries.draws.mixtures import Mixtures, block_slices

CORESET_ROWS = 128
SMOOTHING = 0.5  # of the uncertainty in a component's mean


def resolvable(run: Run, mixtures: Mixtures) -> Mixtures:
    """The draws, with each spike widened to a part of the uncertainty in its place.

    Errors and rounding allow any small spread, so a draw can be a row of spikes. The mean of
    the density is smooth all the same, but a finite number of draws shows that only if widened.
    """
    data = run.data
    if data.exact or run.model.sampler == "collapsed":  # its priors keep components wide enough
        return mixtures
    summary = coreset(data, mixtures, CORESET_ROWS)
    lower, upper = (end[summary.rows] for end in data.ends)
    rounding = np.nan_to_num(upper - lower, posinf=0.0) ** 2 / 12
    noise = rounding if data.errors is None else rounding + data.errors[summary.rows] ** 2
    if not noise.any():
        return mixtures
    usual = np.median(noise[noise > 0])
    least = np.zeros(mixtures.weight.shape)
    at_most = SMOOTHING * np.sqrt(max(usual, rounding.max() / 4))
    narrow = np.flatnonzero(mixtures.components.spread.min(axis=1) < at_most)
    if not narrow.size:
        return mixtures
    for block in block_slices(len(narrow), len(noise) * mixtures.width):
        some = mixtures.take(part := narrow[block])
        variance = some.components.spread**2
        members = classification(data, some, summary.rows) * summary.mass
        information = members / (variance[..., None] + noise + 1e-300)
        total = information.sum(axis=2) + 1 / usual
        # However many values share one interval, they say nothing of a place within it.
        within = np.where(variance < (cell := information @ rounding / total) / 4, cell / 4, 0.0)
        least[part] = SMOOTHING * np.sqrt(np.maximum(1 / total, within))
    return replace(mixtures, components=mixtures.components.widened(least))
