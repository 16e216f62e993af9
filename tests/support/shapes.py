"""Skewed and truncated components from the manual's formula, and exact posteriors under them.

This shares no code with the package. Each block of a partition gets its marginal likelihood from
quasi-random draws of the prior, in which beta is fixed.
"""

import numpy as np
from scipy import stats
from scipy.special import gammaln, log_ndtr, logsumexp, ndtr, ndtri_exp, softmax

import rjmix
from tests.support.exact import Exact, _sum_over_partitions

SCORES = np.linspace(-3, 3, 12)
WEIGHTS = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()


def parts(mean, sd, left=None, right=None):
    """Weights (part,), and means and sds (..., part). Without ends, the component is normal."""
    mean, sd = np.asarray(mean)[..., None], np.asarray(sd)[..., None]
    if left is None:
        return np.ones(1), mean, sd
    skew, tail = (np.asarray(a)[..., None] / 2 for a in (right - left, right + left))
    v = skew * np.sign(SCORES) * np.abs(SCORES / 3) ** 0.85 + tail * np.abs(SCORES / 3) ** 1.5
    width = np.exp(np.where(v < 0, v - v * v / 2, v))
    distance = np.hypot(skew, tail)
    gap = 1.25 + 0.2 * np.minimum(np.minimum(left, right), 0)[..., None] ** 2
    place = (np.cumsum(width, axis=-1) - width / 2) * gap * distance / np.hypot(distance, 0.4)
    place -= np.sum(place * WEIGHTS, axis=-1, keepdims=True)
    total = np.sqrt(np.sum((place**2 + width**2) * WEIGHTS, axis=-1, keepdims=True))
    return WEIGHTS, mean + sd * place / total, sd * width / total


def likelihood(of, lower, upper, error=0.0, window=None):
    """The density of one value, or the probability of one interval, under `of`: some `parts`."""
    weight, mean, sd = of[0], of[1], np.hypot(of[2], error)

    def mass(low, high):
        low, high = (low - mean) / sd, (high - mean) / sd
        flip = np.where(low > 0, -1, 1)
        return np.abs(ndtr(flip * high) - ndtr(flip * low)) @ weight

    if lower == upper:
        own = np.exp(-(((lower - mean) / sd) ** 2) / 2) / sd @ weight / np.sqrt(2 * np.pi)
    else:
        own = mass(lower, upper)
    return own if window is None else own / np.maximum(mass(*window), 1e-300)


def simulate(of, rng, error=0.0, window=None):
    """One measured value from one component's `parts`."""
    weight, mean, sd = of[0], of[1], np.hypot(of[2], error)
    low, high = ((end - mean) / sd for end in window or (-np.inf, np.inf))
    side = np.where(low > 0, -1, 1)
    least, most = np.sort(log_ndtr(side * np.array([low, high])), axis=0)
    share = -np.expm1(least - most)
    at = rng.choice(len(weight), p=softmax(np.log(weight * share) + most))
    level = most[at] + np.log1p(-share[at] * rng.random())
    return mean[at] + side[at] * sd[at] * ndtri_exp(level)


def exact_posterior(observations, prior, power=16):
    """For about six observations. Probabilities are good to 0.002 or better."""
    u = stats.qmc.Sobol(4, rng=np.random.default_rng(0)).random_base2(power).T
    mean = stats.norm.ppf(u[0], prior.mean_center, prior.mean_sd)
    sd = stats.gamma.ppf(u[1], prior.precision_shape, scale=1 / prior.beta) ** -0.5
    of = parts(mean, sd, *(5 * u[2:] - 2 if prior.family == "skewed" else ()))
    x, window = observations.x, observations.truncation
    lower, upper = (
        (x, x) if observations.lower is None else (observations.lower, observations.upper)
    )
    errors = 0 * x if observations.errors is None else observations.errors
    products = np.ones((1, mean.size))
    for row in np.repeat(
        np.arange(x.size), 1 if observations.counts is None else observations.counts
    ):
        own = likelihood(of, lower[row], upper[row], errors[row], window)
        products = np.concatenate([products, products * own])
    n, delta = observations.n, prior.concentration
    sizes = np.array([subset.bit_count() for subset in range(2**n)])
    blocks = np.exp(gammaln(delta + sizes) - gammaln(delta)) * products.mean(axis=1)
    k, h = np.arange(1, prior.kmax + 1)[:, None], np.arange(1, n + 1)
    joint = np.where(h <= k, gammaln(k + 1) - gammaln(np.maximum(k - h, 0) + 1), -np.inf)
    joint += gammaln(k * delta) - gammaln(k * delta + n) + np.log(_sum_over_partitions(blocks, n))
    posterior = joint + rjmix.theory.log_prior_k(prior.k, prior.kmax)[:, None]
    posterior = np.exp(posterior - logsumexp(posterior))
    by_h = posterior.sum(axis=0)[: prior.kmax]
    return Exact(posterior.sum(axis=1), by_h, logsumexp(joint, axis=1), np.log(prior.beta))
