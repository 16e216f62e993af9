"""Samples of separate groups that are not normal, with the true number of groups known."""

import numpy as np
from scipy import stats

SHAPES = {
    "normal": stats.norm(),
    "gamma": stats.gamma(2),
    "lognormal": stats.lognorm(0.6),
    "skew-normal": stats.skewnorm(-6),
    "Laplace": stats.laplace(),
    "t, 3 degrees": stats.t(3),
    "triangular": stats.triang(0.3),
    "flat": stats.uniform(),
    "exponential": stats.expon(),
    "half-normal": stats.halfnorm(),
}


def draw_groups(rng, shape, groups, n, apart=(5, 7)):
    """Groups of sd 1 whose means lie `apart`. The largest is at most three times the smallest."""
    law = SHAPES[shape]
    means = np.cumsum(rng.uniform(*apart, groups))
    weights = rng.uniform(1, 3, groups)
    labels = rng.choice(groups, n, p=weights / weights.sum())
    return means[labels] + (law.rvs(n, random_state=rng) - law.mean()) / law.std()


def draw_small_far_group(rng):
    """50 values that lie 7 sd from 50,000."""
    return np.concatenate([rng.normal(0, 1, 50_000), rng.normal(7, 1, 50)])
