"""Simulation-based calibration: where the truth ranks among the posterior's draws."""

from unittest import mock

import numpy as np
from scipy import stats

from rjmix import InputError, Observations, Prior
from rjmix.model.prior import log_prior_of_k
from rjmix.sampler import binning
from rjmix.sampler.record import Settings
from tests.support.monte_carlo import sample

PRIOR = Prior(
    "poisson:3", 6, mean_center=0, mean_sd=3, precision_shape=3, beta_shape=4, beta_rate=4
)
QUANTITIES = ("k", "h", "beta", "density")
DRAWS, BINS, POINT = 39, 10, 1.0


def _with_errors(x, rng):
    errors = rng.choice([0, 0.3, 1.5], x.size)
    return Observations(rng.normal(x, errors), errors)


def _censored(x, rng):
    limit = rng.normal(size=x.size) - 1
    lower, upper = np.where(x < limit, -np.inf, x), np.maximum(x, limit)
    return Observations.between(np.where(x > 3, 3, lower), np.where(x > 3, np.inf, upper))


def _histogram(x, rng):
    edges = np.r_[-np.inf, np.arange(-6, 6.1, 0.75), np.inf]
    return Observations.between(edges[:-1], edges[1:], np.histogram(x, edges)[0])


def _binned(x, rng):
    """The cells of a large sample, whose edges depend on the data, made single enough to matter."""
    with mock.patch.multiple(binning, CELLS=20, SHARE=0.2):
        return Observations.between(*binning.bin_values(np.sort(x), np.ones(x.size), 0.0))


def _exact(x, rng):
    return Observations(x)


# name: (sampler, n, how the true values are observed, sweeps between draws)
KINDS = {
    "classic, exact": ("classic", 20, _exact, 256),
    "fast, exact": ("fast", 20, _exact, 16),
    "fast, exact, approximated": ("fast", 300, _exact, 16),
    "fast, errors": ("fast", 20, _with_errors, 16),
    "fast, rounded": ("fast", 20, lambda x, rng: Observations(np.round(x), resolution=1), 16),
    "fast, censored": ("fast", 20, _censored, 16),
    "fast, counts": ("fast", 200, _histogram, 16),
    "fast, binned": ("fast", 200, _binned, 16),
}


def replicate(kind, seed, prior=PRIOR):
    """The rank of each true quantity among DRAWS draws; None for data that cannot be fitted."""
    sampler, n, observe, thin = KINDS[kind]
    rng = np.random.default_rng(seed)
    k = 1 + rng.choice(6, p=np.exp(log_prior_of_k(PRIOR)))
    beta = rng.gamma(PRIOR.beta_shape, 1 / PRIOR.beta_rate)
    weight, mean = rng.dirichlet(np.ones(k)), rng.normal(0, PRIOR.mean_sd, k)
    sd = rng.gamma(PRIOR.precision_shape, 1 / beta, k) ** -0.5
    group = rng.choice(k, n, p=weight)
    try:
        observations = observe(rng.normal(mean[group], sd[group]), rng)
    except InputError:  # all in one cell; leaving data out by the data alone keeps ranks uniform
        return None
    settings = Settings(sampler, 1, seed, 25 * thin, prior_only=False, binning=True)
    draws = sample(observations, prior, settings, DRAWS * thin).draws
    kept = (draws.sweep + 1) % thin == 0
    density = np.nansum(
        draws.weight * stats.norm.pdf(POINT, draws.components.mean, draws.components.sd), axis=2
    )
    truth = np.array([k, np.unique(group).size, beta, weight @ stats.norm.pdf(POINT, mean, sd)])
    found = np.concatenate([draws.k, draws.h, draws.hyperparameters["beta"], density])[:, kept]
    ties = (found == truth[:, None]).sum(axis=1)
    return (found < truth[:, None]).sum(axis=1) + rng.integers(ties + 1)


def p_values(ranks):
    """Of a chi-squared test of uniform ranks, for each quantity."""
    bins = np.array([rank for rank in ranks if rank is not None]).T * BINS // (DRAWS + 1)
    return [stats.chisquare(np.bincount(row, minlength=BINS)).pvalue for row in bins]
