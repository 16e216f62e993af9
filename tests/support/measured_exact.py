"""Exact posteriors of a few rows with gaps, errors or a background, summed over every allocation.

This shares no code with the package. A component's mean and covariance, and the measurements
behind rounded cells, are integrated out by a Sobol sequence.
"""

import itertools
from types import SimpleNamespace

import numpy as np
from scipy import stats
from scipy.special import gammaln


def exact_measured(x, errors, step, prior):
    """`errors` are covariances, k is uniform or fixed, and `posterior_h` starts at h = 0."""
    (n, variables), delta, extra = x.shape, prior.concentration, bool(prior.background)
    u = stats.qmc.Sobol(variables * (1 + variables + n), seed=0).random(2**15)
    u = u.reshape(len(u), -1, variables)
    mean, covariance = _from_prior(prior.family, u[:, 0], u[:, 1 : 1 + variables])
    measured, densities = x + step * (u[:, 1 + variables :] - 0.5), np.empty((n, len(u)))
    for row, has in enumerate(~np.isnan(x)):
        total = (covariance + errors[row])[:, has][..., has]
        offset = (measured[:, row] - mean)[:, has]
        squares = (offset * np.linalg.solve(total, offset[..., None])[..., 0]).sum(axis=1)
        densities[row] = np.exp(-squares / 2) / np.sqrt(np.linalg.det(2 * np.pi * total))
    subsets = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)
    marginal = np.array([densities[rows].prod(axis=0).mean() for rows in subsets])
    flat = np.where(np.isnan(x), 1, 1 / np.ptp(prior.background or [[0, 1]], axis=1)).prod(axis=1)

    joint, background = np.zeros((prior.kmax + 1, prior.kmax + 1)), np.zeros(n)
    for k in [prior.k] if isinstance(prior.k, int) else range(1, prior.kmax + 1):
        parts = k + extra
        labels = np.array(list(itertools.product(range(parts), repeat=n)))
        members = labels[:, None] == np.arange(parts)[:, None]
        sizes = members.sum(axis=2)
        logs = (gammaln(delta + sizes) - gammaln(delta)).sum(axis=1)
        weight = np.exp(logs + gammaln(parts * delta) - gammaln(parts * delta + n))
        weight *= marginal[members[:, :k] @ 2 ** np.arange(n)].prod(axis=1)
        weight *= np.where(labels == k, flat, 1).prod(axis=1)
        np.add.at(joint[k], (sizes[:, :k] > 0).sum(axis=1), weight)
        background += weight @ (labels == k)
    alone = densities.prod(axis=0) / densities.prod(axis=0).sum()
    return SimpleNamespace(
        posterior_k=joint.sum(axis=1)[1:] / joint.sum(),
        posterior_h=joint.sum(axis=0) / joint.sum(),
        background=background / joint.sum(),
        average=lambda function: alone @ function(mean, covariance),  # if there is one component
    )


def _from_prior(family, for_mean, for_covariance):
    """By Bartlett's decomposition."""
    variables = for_mean.shape[1]
    diagonal = stats.chi.ppf(
        np.einsum("pii->pi", for_covariance), family.degrees - np.arange(variables)
    )
    root = np.tril(stats.norm.ppf(for_covariance), -1) + diagonal[..., None] * np.eye(variables)
    root = np.linalg.cholesky(np.linalg.inv(family.scale)) @ root
    covariance = np.linalg.inv(root @ root.swapaxes(1, 2))
    offset = np.linalg.cholesky(covariance / family.strength) @ stats.norm.ppf(for_mean)[..., None]
    return family.center + offset[..., 0], covariance
