"""Exact posteriors of small samples under the conjugate families, by summing over every partition.

This shares no code with the sampler. Hyperparameters and the true values of rounded rows are
integrated out by a Sobol sequence.
"""

import numpy as np
from scipy import stats
from scipy.special import gammaln, logsumexp, multigammaln

import rjmix
from rjmix.model.model import resolve
from rjmix.sampler.chains import problem_for
from rjmix.sampler.record import Settings
from tests.support.exact import Exact, _sum_over_partitions


def exact_conjugate(observations, prior, of_values=None):
    """For up to about eight rows. `mean_log_beta` is that of the first entry of the scale.

    In one variable, `of_values(x, shape, rate)` is a block's log marginal; by default, of counts.
    """
    problem = problem_for(resolve(observations, prior), Settings("fast", 1, 0, 0, False, False))
    n, variables = problem.values.shape
    subsets = [np.flatnonzero(subset >> np.arange(n) & 1) for subset in range(2**n)]
    if variables == 1:
        x, log_scale, stated = problem.values[:, 0], np.zeros(1), problem.family.stated
        marginal = of_values or _of_counts
        blocks = [[marginal(x[rows], stated.shape, stated.rate)] for rows in subsets]
        log_unit = 0.0
    else:
        x, strength, scale = _integration_points(problem)
        blocks = [_of_rows(x[:, rows], strength, problem.family.degrees, scale) for rows in subsets]
        log_scale = np.log(scale[:, 0, 0] * problem.family.unit[0] ** 2)
        log_unit = problem.box_offset if problem.boxes.size else problem.offset
        log_unit -= n * np.log(problem.family.unit).sum()
    delta = prior.concentration
    dirichlet = [gammaln(delta + len(rows)) - gammaln(delta) for rows in subsets]
    by_h = _sum_over_partitions(np.exp(np.array(blocks) + np.array(dirichlet)[:, None]), n)

    k, h = np.arange(1, prior.kmax + 1)[:, None], np.arange(1, n + 1)
    labellings = np.where(h <= k, gammaln(k + 1) - gammaln(np.maximum(k - h, 0) + 1), -np.inf)
    with np.errstate(divide="ignore"):
        joint = labellings + gammaln(k * delta) - gammaln(k * delta + n) + np.log(by_h.mean(axis=1))
    posterior = joint + rjmix.theory.log_prior_k(prior.k, prior.kmax)[:, None]
    posterior = np.exp(posterior - logsumexp(posterior))
    given_h = by_h @ log_scale / np.maximum(by_h.sum(axis=1), 1e-300)
    of_k, of_h = posterior.sum(axis=1), posterior.sum(axis=0)
    return Exact(of_k, of_h[: prior.kmax], logsumexp(joint, axis=1) + log_unit, of_h @ given_h)


def _of_counts(x, shape, rate):
    total = shape + x.sum()
    constant = shape * np.log(rate) - gammaln(shape) - gammaln(x + 1).sum()
    return constant + gammaln(total) - total * np.log(rate + len(x))


def _of_rows(x, strength, degrees, scale):
    """The log marginal likelihood of (point, row, variable), under a prior centred on 0."""
    _, n, variables = x.shape
    total = x.sum(axis=1)
    after = scale + x.swapaxes(1, 2) @ x
    after -= total[:, None] * total[..., None] / (strength + n)[:, None, None]
    return (
        multigammaln((degrees + n) / 2, variables)
        - multigammaln(degrees / 2, variables)
        + degrees / 2 * np.linalg.slogdet(scale)[1]
        - (degrees + n) / 2 * np.linalg.slogdet(after)[1]
        + variables / 2 * (np.log(strength / (strength + n)) - n * np.log(np.pi))
    )


def _integration_points(problem):
    """Draws of the rows, the strength and the scale from their priors; one if all are fixed."""
    (n, variables), hyper = problem.values.shape, problem.family.hyperprior
    free = problem.boxes.size or hyper.strength_shape or hyper.scale_shape
    u = stats.qmc.Sobol(1 + variables + n * variables, seed=0).random(2**14 if free else 1)
    x = np.tile(problem.values, (len(u), 1, 1))
    if problem.boxes.size:
        x = problem.boxes[:, 0] + problem.boxes[:, 1] * u[:, 1 + variables :].reshape(x.shape)
    strength, scale = (
        np.full(len(u), problem.family.strength),
        np.tile(problem.family.scale, (len(u), 1, 1)),
    )
    if hyper.strength_shape:
        strength = stats.gamma.ppf(u[:, 0], hyper.strength_shape) / hyper.strength_rate
    if hyper.scale_shape:
        law = stats.gamma(hyper.scale_shape, scale=1 / hyper.scale_rate)
        diagonal = law.isf(u[:, 1 : 1 + variables] * law.sf(hyper.least_scale))
        scale = diagonal[:, None] * np.eye(variables)
    return x, strength, scale
