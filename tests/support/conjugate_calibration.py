"""Simulation-based calibration of the collapsed sampler."""

from dataclasses import replace

import numpy as np
from scipy import stats

from rjmix import InputError, Observations, Prior
from rjmix.families import MultivariateNormal, Poisson
from rjmix.model.model import resolve
from rjmix.model.prior import log_prior_of_k
from rjmix.sampler.chains import problem_for, run_chains
from rjmix.sampler.collapsed.families.normal import Hyperprior
from rjmix.sampler.record import Settings
from tests.support.calibration import DRAWS

OF_K = Prior("poisson:3", 6)
QUANTITIES = ("k", "h", "density", "strength", "scale", "background")
SHAPE, RATE = 2.0, 0.2
# The default hyperpriors follow the data, so these stand in for them.
STRENGTH, SCALE, LEAST_SCALE = stats.gamma(3, scale=0.05), stats.gamma(2, scale=1.5), 1.0

# name: (variables, or 1 for counts; n; the step of rounding; sweeps between draws)
KINDS = {
    "Poisson": (1, 30, 0, 4),
    "Poisson, part of the rows a sweep": (1, 600, 0, 16),
    "2 variables": (2, 25, 0, 8),
    "2 variables, rounded": (2, 25, 1.0, 16),
    "2 variables, part of the rows a sweep": (2, 600, 0, 16),
    "5 variables": (5, 30, 0, 16),
    "gaps": (3, 30, 0, 16),
    "errors": (2, 30, 0, 16),
    "background": (2, 30, 0, 16),
    "gaps, errors, background": (3, 30, 0, 16),
    "gaps, errors, background, rounded": (2, 25, 1.0, 16),
    "gaps, errors, background, part of the rows a sweep": (2, 300, 0, 48),
}
REACH = 15.5  # of the background's box, which ends where a rounded cell does


def replicate(kind, seed, wrong=1.0):
    """The rank of each true quantity among DRAWS draws; None for data that cannot be fitted.

    The sampler's prior has its rate multiplied by `wrong`.
    """
    variables, n, _, thin = KINDS[kind]
    rng = np.random.default_rng(seed)
    k = 1 + rng.choice(6, p=np.exp(log_prior_of_k(OF_K)))
    weight = rng.dirichlet(np.ones(k + ("background" in kind)))  # the background's is last
    group = rng.choice(len(weight), n, p=weight)
    settings = Settings("fast", 1, seed, 20 * thin, False, False)
    try:
        if variables == 1:
            problem, densities, hyper = _counts(rng, k, group, settings, wrong)
        else:
            problem, densities, hyper = _table(rng, k, group, settings, wrong, kind)
    except InputError:  # leaving data out by the data alone keeps ranks uniform
        return None
    draws = run_chains(problem, settings, DRAWS * thin, cores=1).draws
    kept = (draws.sweep + 1) % thin == 0
    weights, components = draws.weight[0, kept], draws.components[0, kept]
    point = np.full((1, variables), 5.0 if variables == 1 else 0.0)
    terms = np.zeros(weights.shape)
    terms[weights > 0] = np.exp(components[weights > 0].log_density(point)).ravel()
    found = [draws.k[0, kept], draws.h[0, kept], np.nansum(weights * terms, axis=1)]
    found += [each[0, kept].reshape(DRAWS, -1)[:, 0] for each in draws.hyperparameters.values()]
    h = np.unique(group[group < k]).size
    truth = np.array([k, h, weight[:k] @ densities, *hyper, *weight[k:]])[:, None]
    return (found < truth).sum(axis=1) + rng.integers((found == truth).sum(axis=1) + 1)


def _counts(rng, k, group, settings, wrong):
    rate, prior = rng.gamma(SHAPE, 1 / RATE, k), replace(OF_K, family=Poisson(SHAPE, RATE * wrong))
    problem = problem_for(resolve(Observations(rng.poisson(rate[group])), prior), settings)
    return problem, stats.poisson.pmf(5, rate), []


def _table(rng, k, group, settings, wrong, kind):
    variables, n, step, _ = KINDS[kind]
    zeros, degrees, strength = np.zeros(variables), variables + 2, STRENGTH.rvs(random_state=rng)
    scale = SCALE.isf(rng.random(variables) * SCALE.sf(LEAST_SCALE))
    covariance = [stats.invwishart.rvs(degrees, np.diag(scale), random_state=rng) for _ in range(k)]
    mean = np.array([rng.multivariate_normal(zeros, each / strength) for each in covariance])
    noise = np.linalg.cholesky(covariance)[group % k] @ rng.normal(size=(n, variables, 1))
    x, errors = mean[group % k] + noise[..., 0], None
    prior = replace(OF_K, family=MultivariateNormal(zeros, None, degrees))
    if "errors" in kind:  # from none to several times a group's width, and correlated
        roots = rng.choice([0, 0.5, 2.5], (n, variables, 1)) * rng.normal(size=(*x.shape, 2))
        x, errors = x + (roots @ rng.normal(size=(n, 2, 1)))[..., 0], roots @ roots.swapaxes(1, 2)
    if "background" in kind:
        x[group == k] = rng.uniform(-REACH, REACH, x[group == k].shape)
        prior = replace(prior, background=[[-REACH, REACH]] * variables)
    if "gaps" in kind:
        x[(rng.random(x.shape) < 0.4) & rng.permuted(np.indices(x.shape)[1] > 0, axis=1)] = np.nan
    x = np.round(x / step) * step if step else x
    observations = Observations(x, errors, resolution=step, missing="keep")
    problem = problem_for(resolve(observations, prior), settings)
    family, square = problem.family, problem.family.unit**2
    family.hyperprior = Hyperprior(3.0, 20.0, 2.0, wrong * square / 1.5, LEAST_SCALE / square)
    family.scale, family.strength = np.diag(3 / square), 0.15
    densities = [
        stats.multivariate_normal.pdf(zeros, *own) for own in zip(mean, covariance, strict=True)
    ]
    return problem, densities, [strength, scale[0]]
