"""New values: how probable given ones are, and simulation of others."""

from typing import Any

import numpy as np
from scipy.special import logsumexp

from rjmix.base import FloatArray, whole_number
from rjmix.model.new_values import new_values
from rjmix.model.observations import altered, row_ends
from rjmix.model.scale import has_logarithm, in_user_units, log_jacobian, on_scale
from rjmix.model.truncation import is_outside
from rjmix.runs.run import Run
from rjmix.summaries.density import FEWEST_AVERAGED, resolvable
from rjmix.summaries.density_of_table import log_density_band
from rjmix.summaries.memberships import distinct_rows
from rjmix.summaries.mixtures import block_slices, whole_mixtures

MOST_SIMULATED = 10**9


def log_density(run: Run, values: Any, errors: Any) -> FloatArray:
    """The log predictive density of each value, or log probability of each interval."""
    new, log = new_values(values, errors, run.observations), run.prior.log
    if new.variables:
        return log_density_band(run, new)[0]
    possible = has_logarithm(new) if log else np.ones(len(new.x), dtype=bool)
    if window := run.observations.truncation:
        outside = is_outside(window, *row_ends(new))
        possible &= ~outside
        if new.lower is not None:
            lower, upper = (np.where(outside, e, np.clip(e, *window)) for e in row_ends(new))
            new = altered(new, lower=lower, upper=upper)
    modelled = on_scale(new, log, strict=False)
    rows, repeats = distinct_rows(modelled)
    mixtures = whole_mixtures(run.draws)
    cost = len(rows) * mixtures.sizes.mean()
    mixtures = resolvable(run, mixtures.affordable(cost, FEWEST_AVERAGED))
    present = mixtures.weight > 0
    components = mixtures.components[present]
    log_weight = mixtures.log_weight[present, None] - np.log(len(mixtures))
    result = np.empty(len(rows))
    for part in block_slices(len(rows), len(log_weight)):
        terms = log_weight + components.log_likelihood(modelled, rows[part])
        result[part] = logsumexp(terms, axis=0)
    return np.where(possible, result[repeats] + log_jacobian(new, log), -np.inf)


def simulate(run: Run, size: int, seed: int | None) -> FloatArray:
    """Independent true values, each from a draw of its own."""
    size = whole_number("size", size, least=0, most=MOST_SIMULATED)
    random = np.random.default_rng(None if seed is None else whole_number("seed", seed, least=0))
    mixtures = whole_mixtures(run.draws)
    weights = mixtures.weight.ravel()
    chosen = random.choice(len(weights), size, p=weights / weights.sum())
    components = mixtures.components[np.ones(mixtures.weight.shape, dtype=bool)]
    return in_user_units(components.draw_from(chosen, random), run.prior.log)
