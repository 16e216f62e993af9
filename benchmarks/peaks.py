"""How often the most probable number of peaks is right, beside h and scikit-learn's BIC.

It needs scikit-learn, and takes about half an hour on one core.
"""

import argparse
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
from printing import print_table
from shapes import SHAPES, draw_groups, draw_small_far_group
from sklearn.mixture import GaussianMixture

import rjmix

REPEATS = {200: 8, 2000: 4, 20_000: 2, 100_000: 1}
SHORT = {"sweeps": 1000, "burn": 800, "chains": 2, "cores": 1, "progress": False}
METHODS = ["Peaks", "h", "BIC"]
BOUNDS = {"lower": "lower", "upper": "upper"}
# name: file, arguments of read, whether in logs, accepted number
REAL = {
    "Enzyme": ("data/enzyme.csv", {}, False, "2"),
    "Acidity": ("data/acidity.csv", {}, False, "2"),
    "Old Faithful, eruptions": ("data/old_faithful.csv", {"column": "eruptions"}, False, "2"),
    "Body mass index": ("labelled/body_mass_index.csv", {}, False, "2"),
    "Burst durations, logs": ("labelled/burst_durations.csv", {}, True, "2"),
    "Burst durations, raw": ("labelled/burst_durations.csv", {}, False, "2"),
    "M31 clusters": ("labelled/m31_clusters.csv", {}, False, "1"),
    "Reaction times": ("labelled/reaction_times.csv", {}, False, "1"),
    "Pearson's crabs": ("labelled/pearson_crabs.csv", BOUNDS | {"counts": "count"}, False, "2"),
    "Zircon ages": (
        "labelled/zircon_ages.csv",
        {"column": "age", "errors": "error"},
        False,
        "3 or 4",
    ),
    "Lithium": ("labelled/lithium_limits.csv", BOUNDS, False, "not known"),
}


def answers(x, rng):
    """The most probable peaks and h, and the number of components that BIC chooses from 1 to 8."""
    fit = rjmix.fit(x, seed=int(rng.integers(2**32)), **SHORT)
    column = x[:, None]
    bic = [GaussianMixture(k, random_state=0).fit(column).bic(column) for k in range(1, 9)]
    return np.array([fit.posterior_peaks.argmax(), fit.posterior_h.argmax(), np.argmin(bic)]) + 1


def print_shares(title, label, right):
    rows = [[name, len(hits), *np.sum(hits, axis=0)] for name, hits in right.items()]
    print_table(title, [label, "Samples", *METHODS], rows)


def separate_groups(rng):
    by_shape, by_size = defaultdict(list), defaultdict(list)
    for shape in SHAPES:
        for n, repeats in REPEATS.items():
            for groups in (1, 2, 3) * repeats:
                hits = answers(draw_groups(rng, shape, groups, n), rng) == groups
                by_shape[shape].append(hits)
                by_size[f"n = {n:,}"].append(hits)
    everything = {"all": [hits for each in by_size.values() for hits in each]}
    print_shares("Right answers for separate groups", "Case", by_shape | by_size | everything)


def hard_cases(rng):
    right = defaultdict(list)
    for shape in ("flat", "exponential", "half-normal"):
        for n, repeats in REPEATS.items():
            for _ in range(4 * repeats):
                right[f"one {shape} group"].append(answers(draw_groups(rng, shape, 1, n), rng) == 1)
    for _ in range(40):
        right["50 values 7 sd from 50,000"].append(answers(draw_small_far_group(rng), rng) == 2)
    print_shares("Right answers at sharp edges, and for a small group", "Case", right)


def power(rng):
    right = {
        f"{apart} sd, n = {n:,}": [
            answers(draw_groups(rng, "normal", 2, n, (apart, apart)), rng) == 2 for _ in range(20)
        ]
        for n in (200, 2000)
        for apart in (5, 4, 3.5, 3, 2.5, 2)
    }
    print_shares("Two normal groups found, as they close", "Apart", right)


def real_data(folder):
    cases = {"Galaxy": (rjmix.datasets.galaxy(), False, "3")} | {
        name: (rjmix.read(folder / file, **arguments), log, accepted)
        for name, (file, arguments, log, accepted) in REAL.items()
        if (folder / file).exists()
    }
    rows = []
    for name, (data, log, accepted) in cases.items():
        fit = rjmix.fit(data, rjmix.Prior(log=log), seed=1, progress=False)
        modes = [
            f"{p.argmax() + 1} ({p.max():.2f})" for p in (fit.posterior_peaks, fit.posterior_h)
        ]
        rows.append([name, accepted, *modes])
    print_table("Real data, at default length", ["Data", "Accepted", "Peaks", "h"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    folder = parser.parse_args().data
    warnings.simplefilter("ignore")
    for seed, part in enumerate((separate_groups, hard_cases, power)):
        part(np.random.default_rng(seed))
    real_data(folder)


if __name__ == "__main__":
    main()
