"""Simulated samples of separate groups that are not normal, in several variables."""

import numpy as np

SHAPES = {
    "gamma": lambda rng, size: (rng.gamma(3, size=size) - 3) / 3**0.5,
    "lognormal": lambda rng, size: (rng.lognormal(0, 0.6, size) - 1.197) / 0.788,
    "exponential": lambda rng, size: rng.exponential(size=size) - 1,
    "half-normal": lambda rng, size: (np.abs(rng.normal(size=size)) - 0.798) / 0.603,
    "skewed t": lambda rng, size: (
        (np.abs(rng.normal(size=size)) + 0.4 * rng.normal(size=size))
        / np.sqrt(rng.chisquare(5, (size[0], 1)) / 5)
        - 0.95
    ),
}


def shaped_groups(rng, shape, groups, n, variables, apart=7.0):
    """Rows and their labels. Each group is turned at random, and its sds run from 0.6 to 1.2."""
    centers = rng.normal(size=(groups, variables))
    while groups > 1:
        distances = np.linalg.norm(centers[:, None] - centers, axis=2)[np.triu_indices(groups, 1)]
        if distances.max() < 3 * distances.min():
            centers *= apart / distances.min()
            break
        centers = rng.normal(size=(groups, variables))
    labels = rng.choice(groups, n, p=rng.dirichlet(np.full(groups, 10)))
    turns = np.linalg.qr(rng.normal(size=(groups, variables, variables)))[0]
    maps = turns * rng.uniform(0.6, 1.2, (groups, 1, variables))
    noise = np.einsum("rij,rj->ri", maps[labels], SHAPES[shape](rng, (n, variables)))
    return centers[labels] + noise, labels
