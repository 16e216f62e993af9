"""The data sets that the speed benchmarks use."""

from pathlib import Path

import numpy as np

import rjmix

MEANS, SDS = np.array([-6.0, -2.0, 2.0, 7.0]), np.array([1.0, 0.8, 1.2, 1.0])
WEIGHTS = [0.3, 0.3, 0.25, 0.15]
FILES = {
    "enzyme": ("enzyme.csv", None),
    "acidity": ("acidity.csv", None),
    "shapley": ("shapley.dat", "Vel"),
}
DEFAULT_FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"


def four_groups(n):
    rng = np.random.default_rng(1)
    group = rng.choice(4, n, p=WEIGHTS)
    return rng.normal(MEANS[group], SDS[group])


def data_sets(folder):
    """Name to values. A real data set whose file is not in `folder` is left out."""
    found = {"galaxy": rjmix.datasets.galaxy()}
    for name, (file, column) in FILES.items():
        if (folder / file).exists():
            found[name] = rjmix.read(folder / file, column, resolution=0).x
    return found | {f"four groups, {n:,}": four_groups(n) for n in (1000, 10_000)}
