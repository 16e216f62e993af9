"""The data sets that the speed benchmarks use."""

from pathlib import Path

import numpy as np

import rjmix

MEANS, SDS = np.array([-6.0, -2.0, 2.0, 7.0]), np.array([1.0, 0.8, 1.2, 1.0])
WEIGHTS = [0.3, 0.3, 0.25, 0.15]
FILES = {"enzyme": "enzyme.csv", "acidity": "acidity.csv"}
HARD = {
    "Shapley": ("shapley.dat", "Vel", None),
    "Shapley, with errors": ("shapley.dat", "Vel", "SigVel"),
    "raw burst durations": ("../labelled/burst_durations.csv", None, None),
}
DEFAULT_FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"


def four_groups(n):
    rng = np.random.default_rng(1)
    group = rng.choice(4, n, p=WEIGHTS)
    return rng.normal(MEANS[group], SDS[group])


def data_sets(folder):
    """Name to values. A real data set whose file is not in `folder` is left out."""
    found = {"galaxy": rjmix.datasets.galaxy()}
    for name, file in FILES.items():
        if (folder / file).exists():
            found[name] = rjmix.read(folder / file, resolution=0).x
    return found | {f"four groups, {n:,}": four_groups(n) for n in (1000, 10_000)}


def with_errors(n):
    """The arguments of `Observations` for four groups, each value with an error of its own."""
    rng = np.random.default_rng(2)
    errors = rng.uniform(0.1, 0.6, n)
    return {"x": rng.normal(four_groups(n), errors), "errors": errors}


def hard_sets(folder):
    """Name to the arguments of `Observations`, for real data that take ten components or more."""
    found = {
        name: rjmix.read(folder / file, column, errors=errors)
        for name, (file, column, errors) in HARD.items()
        if (folder / file).exists()
    }
    return {name: {"x": data.x, "errors": data.errors} for name, data in found.items()}
