"""Simulated samples of one to four groups of mixed shapes, which may overlap."""

import numpy as np
from scipy import stats

GAPS = (3, 3.5, 4.5, 6)  # between neighbouring means, in the root mean square of their two sds
LAWS = {
    "normal": [stats.norm()],
    "skewed": [stats.gamma(2), stats.gamma(5), stats.lognorm(0.5), stats.gumbel_r()],
    "heavy": [stats.t(4), stats.t(7), stats.laplace(), stats.logistic()],
    "blunt": [stats.beta(2, 2), stats.beta(2, 3), stats.triang(0.5), stats.triang(0.25)],
}
KINDS = ("normal", "normal", "skewed", "skewed", "heavy", "blunt")


def standard_values(rng, kind, size):
    """From one law of this kind, turned either way, with mean 0 and sd 1."""
    law = LAWS[kind][rng.integers(len(LAWS[kind]))]
    return rng.choice([-1, 1]) * (law.rvs(size, random_state=rng) - law.mean()) / law.std()


def _layout(rng, n):
    groups, kind, gap = int(rng.integers(1, 5)), rng.choice(KINDS), rng.choice(GAPS)
    weights = rng.dirichlet(np.full(groups, 3)) if rng.random() < 0.5 else np.ones(groups) / groups
    case = {"groups": groups, "kind": str(kind), "gap": float(gap), "n": int(n)}
    return case, rng.multinomial(n, weights), np.exp(rng.uniform(-0.3, 0.3, groups))


def draw_column(rng):
    """Values in one variable, and how they were made."""
    case, sizes, sds = _layout(rng, rng.choice([60, 200, 600, 2000]))
    means = np.append(0, np.cumsum(case["gap"] * np.sqrt((sds[1:] ** 2 + sds[:-1] ** 2) / 2)))
    parts = [
        mean + sd * standard_values(rng, case["kind"], size)
        for mean, sd, size in zip(means, sds, sizes, strict=True)
    ]
    return rng.permutation(np.concatenate(parts)), case


def draw_table(rng):
    """Rows of 2 to 6 variables, and how they were made."""
    case, sizes, sds = _layout(rng, rng.choice([150, 400, 1000, 2500]))
    variables, parts = int(rng.integers(2, 7)), []
    centers = _centers(rng, sds, 1.15 * case["gap"], variables)
    for center, sd, size in zip(centers, sds, sizes, strict=True):
        axes = np.transpose([standard_values(rng, case["kind"], size) for _ in range(variables)])
        turn = stats.ortho_group.rvs(variables, random_state=rng)
        parts.append(center + sd * axes * rng.uniform(0.6, 1.1, variables) @ turn)
    mixing = np.eye(variables) + 0.5 * rng.normal(size=(variables, variables))
    return rng.permutation(np.concatenate(parts)) @ mixing, case | {"variables": variables}


def _centers(rng, sds, gap, variables):
    """Each lies at the gap from the one before, and no nearer than that to any other."""
    centers = [np.zeros(variables)]
    while (count := len(centers)) < len(sds):
        apart = gap * np.sqrt((sds[:count] ** 2 + sds[count] ** 2) / 2)
        step = rng.normal(size=variables)
        center = centers[-1] + apart[-1] * step / np.linalg.norm(step)
        if np.all(np.linalg.norm(center - centers, axis=1) > 0.999 * apart):
            centers.append(center)
    return centers
