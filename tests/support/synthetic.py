"""Autocorrelated traces of k and h whose joint law is known exactly."""

import numpy as np

from rjmix import theory
from rjmix.diagnostics import check as diagnostics
from rjmix.diagnostics.assumptions import Assumptions

GALAXY_H = np.array([0, 0, 705, 1610, 2279, 2281, 1591, 869, 401, 166, 63, 23, 8, 3, 1]) / 10_000


def law_of(n, **prior):
    return np.exp(theory.log_k_given_h(n, **prior))


def posterior_k(posterior_h, n, **prior):
    return np.asarray(posterior_h) @ law_of(n, **prior)[: len(posterior_h)]


def _held(values, refreshed):
    return values[np.maximum.accumulate(np.where(refreshed, np.arange(len(values)), 0))]


def sticky_chains(seed, posterior_h, n, *, draws=5000, chains=4, stay=(10, 3), **prior):
    """(k, h) as (chain, draw). h is redrawn about every stay[0] draws, k given h every stay[1].

    The autocorrelation time of h is 2 stay[0] − 1.
    """
    generator, size = np.random.default_rng(seed), draws * chains
    new_h = (generator.random(size) < 1 / stay[0]) | (np.arange(size) % draws == 0)
    new_k = new_h | (generator.random(size) < 1 / stay[1])
    h = _held(generator.choice(len(posterior_h), size, p=posterior_h), new_h)
    k, uniform = np.empty(size, dtype=int), _held(generator.random(size), new_k)
    cumulative = np.cumsum(law_of(n, **prior), axis=1)
    for value in np.unique(h):
        k[h == value] = np.searchsorted(cumulative[value], uniform[h == value])
    return tuple((trace + 1).astype(np.int16).reshape(chains, draws) for trace in (k, h))


def check(source, n, k_prior="uniform", kmax=None, concentration=1.0):
    """The audit of a source, under the default prior unless another is stated."""
    return diagnostics.check(source, Assumptions(n, k_prior, kmax, concentration))
