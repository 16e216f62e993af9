"""One absolute value of f†_k, by importance sampling around chains with k fixed.

Ratios from visits need such an anchor: at k = 1, and wherever chains cannot cross from one k to
the next. That happens when groups are well apart, which is when this posterior is nearly normal.
"""

import math
from typing import Any

import numpy as np
from scipy import stats
from scipy.cluster.vq import kmeans, vq

from rjmix.base import FloatArray
from rjmix.marginal_likelihood.working_priors import BATCHES, Runner
from rjmix.sampler.record import Record

_STARTS_OF_ONE = 14  # one component has one mode
_MOST_SWEEPS = 800
_CORRECTED_DRAWS = 100
_WITNESSES = 3  # chains that must have found the best mode, or a better one may be unseen
_MANY_WITNESSES, _ROUNDS = 9, 4  # with fewer, that doubt would be most of the error: start more
_FEWEST_EFFECTIVE = 400


def anchor(runner: Runner, k: int, most_draws: int = 40_000) -> tuple[float, float] | None:
    """log f†_k and its standard error, or None if either cannot be trusted."""
    density = runner.density
    if not density.is_within_reach(k):
        return None
    starts = _STARTS_OF_ONE if k == 1 else density.starts
    sweeps = min(runner.sweeps, max(density.fewest_sweeps, 10 * density.dimension(k)), _MOST_SWEEPS)
    records: list[Record] = []
    for _ in range(_ROUNDS):
        records.append(runner.run(runner.only(k, k), sweeps, starts))
        heights = np.concatenate([record.draws.log_likelihood for record in records])
        level, spread = heights.mean(axis=1), heights.std(axis=1)
        behind, usual, spread = level.max() - level, np.median(spread), spread[np.argmax(level)]
        witnesses, contenders = behind <= spread, behind < 5 * spread + 5
        if not _WITNESSES - 1 <= witnesses.sum() < _MANY_WITNESSES:
            break
    mixtures = [(each.draws.weight[:, :, :k], each.draws.components[:, :, :k]) for each in records]
    points = np.concatenate([density.coordinates(*mixture) for mixture in mixtures])
    points, h = points[contenders], np.concatenate([record.h for record in records])
    if witnesses.sum() < _WITNESSES or points.shape[1] < 10 * points.shape[2]:
        return None
    modes = _modes(points)
    size = int(np.clip(density.affordable_points(k), 4000, most_draws))
    sample, origin, log_proposal = _draw_around(modes, size, runner.seeds)
    log_weights = density.log_target(sample, k) - log_proposal
    weights = np.exp(log_weights - log_weights.max())
    # f†_k is the part of f_k with none empty. The chains that fit best by chance have fewer empty,
    # so this takes all that may be in the best mode.
    full = (h[behind <= 3 * max(usual, spread)] == k).mean(axis=1)
    sound = weights.sum() ** 2 > _FEWEST_EFFECTIVE * (weights @ weights) and full.mean() > 0.01
    if not sound or weights.max() > weights.sum() / (2 * BATCHES):
        return None
    # A mode that few chains found may have a like that none did, so its mass counts as error.
    mass = np.bincount(origin, weights, len(modes)) / weights.sum()
    unseen = mass @ np.exp((1 - np.array([len(mode) for mode in modes])) / 2)
    errors = stats.sem(weights) / weights.mean(), stats.sem(full) / full.mean(), unseen
    value = float(log_weights.max() + math.log(weights.mean() * full.mean()))
    if not density.is_approximate:
        return value, math.hypot(*errors)
    # The target's ratio to the true likelihood hardly varies, so a few draws give its mean.
    chosen = runner.seeds.choice(size, _CORRECTED_DRAWS, p=weights / weights.sum())
    log_ratios = density.log_corrections(sample[chosen], k, runner.seeds)
    ratios = np.exp(log_ratios - log_ratios.max())
    if ratios.sum() ** 2 < _CORRECTED_DRAWS / 4 * (ratios @ ratios):
        return None
    value += log_ratios.max() + math.log(ratios.mean())
    return value, math.hypot(*errors, stats.sem(ratios) / ratios.mean())


def _modes(points: FloatArray) -> list[FloatArray]:
    """The chains, in groups that cover the same ground."""
    centers, spreads, left = points.mean(axis=1), points.std(axis=1), np.arange(len(points))
    modes = []
    while left.size:
        reach = 2 * np.hypot(spreads[left], spreads[left[0]])
        near = np.all(np.abs(centers[left] - centers[left[0]]) <= reach, axis=1)
        modes.append(points[left[near]])
        left = left[~near]
    return modes


def _draw_around(
    modes: list[FloatArray], size: int, rng: np.random.Generator
) -> tuple[FloatArray, np.ndarray, FloatArray]:
    """Draws from t distributions fitted to the modes, each one's mode, and their log density.

    A mode gets a close fit to each of a few clusters, and a wide one that bounds the weights.
    """
    fits, shares, origins = [], [], []
    for origin, mode in enumerate(modes):
        pooled = mode.reshape(-1, mode.shape[2])[:: -(-len(mode) // 8)]
        whitened = pooled / np.maximum(pooled.std(axis=0), 1e-300)
        cluster = vq(whitened, kmeans(whitened, min(2 * len(mode), 12), iter=1, rng=rng)[0])[0]
        clusters = [pooled[cluster == label] for label in np.unique(cluster)]
        clusters = [members for members in clusters if len(members) > 4 * pooled.shape[1]]
        fits += [_fit_t(pooled, 2.0, 2), *(_fit_t(members, 1.0, 8) for members in clusters)]
        shares += [0.25, *(len(members) / len(pooled) for members in clusters)]
        origins += [origin] * (len(clusters) + 1)
    counts = rng.multinomial(size, np.divide(shares, sum(shares)))
    sample = np.concatenate(
        [
            center + law.rvs(count, random_state=rng).reshape(count, center.size) * scale
            for (center, scale, law), count in zip(fits, counts, strict=True)
            if count
        ]
    )
    density = np.full(size, -np.inf)
    for (center, scale, law), share in zip(fits, shares, strict=True):
        term = law.logpdf((sample - center) / scale) - np.log(scale).sum()
        density = np.logaddexp(density, math.log(share / sum(shares)) + term)
    return sample, np.repeat(origins, counts), density


def _fit_t(members: FloatArray, inflation: float, df: int) -> tuple[FloatArray, FloatArray, Any]:
    """A centre, scales, and the law of what remains: coordinates differ by many powers of ten."""
    center, scale = members.mean(axis=0), members.std(axis=0) + 1e-15
    shape = np.cov((members - center) / scale, rowvar=False) + 1e-6 * np.eye(center.size)
    return center, scale * inflation, stats.multivariate_t(shape=shape, df=df)
