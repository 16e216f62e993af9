"""Exact posteriors of small samples, by summing over every partition.

This shares no code with the samplers. Each block of a partition gets its marginal likelihood by
quadrature over its mean and precision, and the hyperparameters get a quadrature of their own.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats
from scipy.special import gammaln, logsumexp, ndtr

import rjmix
from rjmix.model.model import resolve

NODES, NODE_WEIGHTS = np.polynomial.legendre.leggauss(5)
PANELS = np.array([-8, -5.5, -4, -2.8, -1.8, -1, -0.4, 0, 0.4, 1, 1.8, 2.8, 4, 5.5, 8])
STEP = 0.4


@dataclass(frozen=True)
class Exact:
    posterior_k: np.ndarray
    posterior_h: np.ndarray
    log_marginal_likelihood: np.ndarray
    mean_log_beta: float


def exact_posterior(observations, prior=None):
    """For up to about ten observations."""
    prior = resolve(observations, prior or rjmix.Prior()).prior
    repeat = 1 if observations.counts is None else observations.counts
    x = observations.x
    lower = np.repeat(x if observations.lower is None else observations.lower, repeat)
    upper = np.repeat(x if observations.upper is None else observations.upper, repeat)
    errors = np.repeat(0 * x if observations.errors is None else observations.errors, repeat)
    n, delta = lower.size, prior.concentration

    unit = np.log(np.ptp(x) ** 2)
    log_precision = np.arange(-22, 60, STEP) - unit
    log_beta, beta_mass = _hyperprior(prior.beta, prior.beta_shape, prior.beta_rate, -54 + unit)
    kappa = None if prior.mean_precision_shape else prior.mean_sd**-2
    log_kappa, kappa_mass = _hyperprior(
        kappa, prior.mean_precision_shape, prior.mean_precision_rate, -10 - unit
    )
    given_beta = STEP * stats.loggamma.pdf(log_precision[:, None] + log_beta, prior.precision_shape)
    blocks = np.stack(
        [
            _block_likelihoods(lower, upper, errors, sd, prior.mean_center, np.exp(-log_kappa / 2))
            for sd in np.exp(-log_precision / 2)
        ],
        axis=-1,
    )
    sizes = np.array([subset.bit_count() for subset in range(2**n)])
    dirichlet = np.exp(gammaln(delta + sizes) - gammaln(delta))
    by_h = _sum_over_partitions(dirichlet[:, None, None] * (blocks @ given_beta), n)
    by_h_and_beta = np.einsum("hcb,c,b->hb", by_h, kappa_mass, beta_mass)

    k, h = np.arange(1, prior.kmax + 1)[:, None], np.arange(1, n + 1)
    labellings = np.where(h <= k, gammaln(k + 1) - gammaln(np.maximum(k - h, 0) + 1), -np.inf)
    with np.errstate(divide="ignore"):
        joint = labellings + gammaln(k * delta) - gammaln(k * delta + n)
        joint += np.log(by_h_and_beta.sum(axis=1))
    posterior = joint + rjmix.theory.log_prior_k(prior.k, prior.kmax)[:, None]
    posterior = np.exp(posterior - logsumexp(posterior))
    log_beta_given_h = by_h_and_beta @ log_beta / np.maximum(by_h_and_beta.sum(axis=1), 1e-300)
    return Exact(
        posterior.sum(axis=1),
        posterior.sum(axis=0)[: prior.kmax],
        logsumexp(joint, axis=1),
        float(posterior.sum(axis=0) @ log_beta_given_h),
    )


def exact_evidence(x, prior):
    """The posterior of h, and the log evidence over all k in the unit of the exact values x."""
    observations = rjmix.Observations(np.log(x) if prior.log else x)
    found = exact_posterior(observations, replace(prior, log=False))
    joint = found.log_marginal_likelihood + rjmix.theory.log_prior_k(prior.k, prior.kmax)
    return found.posterior_h, logsumexp(joint) - (np.log(x).sum() if prior.log else 0)


def _hyperprior(fixed, shape, rate, lowest):
    """Logarithms of a Gamma variable's nodes, and their masses."""
    if fixed:
        return np.log([fixed]), np.ones(1)
    nodes = np.arange(lowest, np.log((shape + 25) / rate), STEP)
    masses = STEP * stats.loggamma.pdf(nodes + np.log(rate), shape)
    # Below the lowest node the likelihood no longer changes, so that node stands for the tail.
    masses[0] += stats.loggamma.cdf(lowest - STEP / 2 + np.log(rate), shape)
    return nodes, masses


def _block_likelihoods(lower, upper, errors, sd, center, mean_sds):
    """Each subset's likelihood at this sd with its mean integrated out: (subset, mean_sd)."""
    spread = np.hypot(sd, errors)[:, None]
    ends = np.concatenate([lower[:, None] + spread * PANELS, upper[:, None] + spread * PANELS])
    prior_ends = center + mean_sds[:: max(1, mean_sds.size // 6), None] * PANELS
    edges = np.unique(np.concatenate([ends[np.isfinite(ends)], prior_ends.ravel()]))
    half = np.diff(edges)[:, None] / 2
    mean, weight = (edges[:-1, None] + half * (1 + NODES)).ravel(), (half * NODE_WEIGHTS).ravel()
    low, high = (lower[:, None] - mean) / spread, (upper[:, None] - mean) / spread
    mass = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
    rows = np.where((lower == upper)[:, None], _normal(low) / spread, mass)
    products = np.ones((1, mean.size))
    for row in rows:
        products = np.concatenate([products, products * row])
    return products @ (weight[:, None] * _normal((mean[:, None] - center) / mean_sds) / mean_sds)


def _normal(z):
    return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)


def _sum_over_partitions(block, n):
    """For h from 1 to n, the sum over partitions into h blocks of the product of their values."""
    sums = {0: np.zeros((n + 1, *block.shape[1:]))}
    sums[0][0] = 1
    # Taking out the block that holds the first observation leaves only even subsets.
    for subset in [*range(2, 2**n, 2), 2**n - 1]:
        first = subset & -subset
        sums[subset] = total = np.zeros_like(sums[0])
        others = part = subset ^ first
        while True:
            total[1:] += block[part | first] * sums[others ^ part][:-1]
            if part == 0:
                break
            part = (part - 1) & others
    return sums[2**n - 1][1:]
