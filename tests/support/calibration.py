"""Simulation-based calibration: where the truth ranks among the posterior's draws."""

from dataclasses import replace
from unittest import mock

import numpy as np
from scipy import stats

from rjmix import InputError, Observations, Prior
from rjmix.model.prior import log_prior_of_k
from rjmix.sampler.components import binning
from rjmix.sampler.record import Settings
from tests.support import shapes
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
    "fast, skewed": ("fast", 20, _exact, 16),
    "fast, skewed, approximated": ("fast", 300, _exact, 32),
    "fast, skewed, errors": ("fast", 20, _with_errors, 16),
    "fast, skewed, counts": ("fast", 200, _histogram, 32),
    "fast, truncated": ("fast", 100, _exact, 32),
    "fast, skewed, truncated": ("fast", 20, _exact, 16),
}
WINDOW = (-1.0, 4.0)


def replicate(kind, seed, prior=PRIOR):
    """The rank of each true quantity among DRAWS draws; None for data that cannot be fitted."""
    sampler, n, observe, thin = KINDS[kind]
    rng = np.random.default_rng(seed)
    k = 1 + rng.choice(6, p=np.exp(log_prior_of_k(PRIOR)))
    beta = rng.gamma(PRIOR.beta_shape, 1 / PRIOR.beta_rate)
    weight, mean = rng.dirichlet(np.ones(k)), rng.normal(0, PRIOR.mean_sd, k)
    sd = rng.gamma(PRIOR.precision_shape, 1 / beta, k) ** -0.5
    skewed, window = "skewed" in kind, WINDOW if "truncated" in kind else None
    true = shapes.parts(mean, sd, *(rng.uniform(-2, 3, (2, k)) if skewed else ()))
    group = rng.choice(k, n, p=weight)
    x = [shapes.simulate((true[0], true[1][j], true[2][j]), rng, window=window) for j in group]
    try:
        observations = Observations(x, truncation=window) if window else observe(np.array(x), rng)
    except InputError:  # all in one cell; leaving data out by the data alone keeps ranks uniform
        return None
    settings = Settings(sampler, 1, seed, 25 * thin, prior_only=False, binning=True)
    prior = replace(prior, family="skewed" if skewed else "normal")
    draws = sample(observations, prior, settings, DRAWS * thin).draws
    kept = (draws.sweep + 1) % thin == 0
    mean, sd, *shape = vars(draws.components).values()
    drawn = shapes.parts(mean, sd, *([shape[1] - shape[0], shape[1] + shape[0]] if skewed else ()))
    density, true_density = (
        np.nansum(weights * shapes.likelihood(of, POINT, POINT, window=window), axis=-1)
        for weights, of in ((draws.weight, drawn), (weight, true))
    )
    truth = np.array([k, np.unique(group).size, beta, true_density])
    found = np.concatenate([draws.k, draws.h, draws.hyperparameters["beta"], density])[:, kept]
    ties = (found == truth[:, None]).sum(axis=1)
    return (found < truth[:, None]).sum(axis=1) + rng.integers(ties + 1)


def p_values(ranks):
    """Of a chi-squared test of uniform ranks, for each quantity."""
    bins = np.array([rank for rank in ranks if rank is not None]).T * BINS // (DRAWS + 1)
    return [stats.chisquare(np.bincount(row, minlength=BINS)).pvalue for row in bins]
