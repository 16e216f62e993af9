"""Skewed components and truncated samples: how often h is right, and what `compare` makes of them.

All parts take about half an hour on one core.
"""

import argparse
import sys
import warnings
from collections import defaultdict
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import optimize, special, stats

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table
from benchmarks.shapes import SHAPES, draw_groups
from rjmix.api import compare
from rjmix.model.families.skewed import HEAVIEST, SHARPEST, Skewed

SHORT = {"sweeps": 1000, "burn": 600, "chains": 2, "cores": 1, "progress": False}
FAMILIES = ("skewed", "normal")
REAL = {
    "Enzyme": ("data/enzyme.csv", False, 2),
    "Acidity": ("data/acidity.csv", False, 2),
    "Burst durations, logs": ("labelled/burst_durations.csv", True, 2),
    "M31 clusters": ("labelled/m31_clusters.csv", False, 1),
    "Body mass index": ("labelled/body_mass_index.csv", False, 2),
    "Reaction times": ("labelled/reaction_times.csv", False, 1),
}


def sinh_arcsinh(z, skew, log_tail):
    angle = np.clip(np.exp(log_tail) * np.arcsinh(z) - skew, -30, 30)
    return log_tail + np.log(np.cosh(angle) / np.hypot(1, z)) + stats.norm.logpdf(np.sinh(angle))


def two_piece_t(z, skew, tail):
    z = z / (1 + np.sign(z) * np.tanh(skew))
    return stats.t.logpdf(z, 1 + np.exp(min(2 - tail, 8)))


def tied_normals(z, left, right):
    return Skewed(*np.array([[0], [1], [(right - left) / 2], [(right + left) / 2]])).log_density(z)


def closest(folder):
    """How much log-likelihood each family's best member loses on 2,000 values of each shape."""
    scores = np.linspace(-3.7, 3.7, 240)
    weights, rows = special.softmax(-(scores**2) / 2), []
    free, ends = [(-9, 9)] * 2, [(SHARPEST, HEAVIEST)] * 2
    for name, law in SHAPES.items():
        x = law.ppf(special.ndtr(scores))
        z, own = (x - law.mean()) / law.std(), weights @ law.logpdf(x) + np.log(law.std())
        rows.append([name])
        for family, bounds in ((sinh_arcsinh, free), (two_piece_t, free), (tied_normals, ends)):

            def loss(p, family=family, z=z, own=own):
                return own + p[1] - weights @ family((z - p[0]) * np.exp(-p[1]), *p[2:])

            starts = [[0, 0, a, b] for a in (-1, 0.9) for b in (-0.7, 0.8)]
            best = min(optimize.minimize(loss, at, bounds=free + bounds).fun for at in starts)
            rows[-1].append(f"{max(2000 * best, 0):.0f}")
    print_table("Loss", ["Shape", "Sinh-arcsinh", "Two-piece t", "Tied normals"], rows)


def answers(x, rng):
    """The most probable h under each family, and the skewed fit's peaks."""
    seed = int(rng.integers(2**32))
    fits = [rjmix.fit(x, rjmix.Prior(family=family), seed=seed, **SHORT) for family in FAMILIES]
    return 1 + np.array(
        [*(fit.posterior_h.argmax() for fit in fits), fits[0].posterior_peaks.argmax()]
    )


def print_shares(title, right):
    rows = [[name, len(hits), *np.sum(hits, axis=0)] for name, hits in right.items()]
    print_table(title, ["Case", "Samples", "Skewed h", "Normal h", "Peaks"], rows)


def separate(folder):
    rng, by_shape, by_size = np.random.default_rng(0), defaultdict(list), defaultdict(list)
    for shape in SHAPES:
        for n in (200, 2000):
            for groups in (1, 2, 3) * 3:
                hits = answers(draw_groups(rng, shape, groups, n), rng) == groups
                by_shape[shape].append(hits)
                by_size[f"n = {n:,}"].append(hits)
    print_shares("Right answers for groups 5 to 7 sd apart", by_shape | by_size)


def overlapping(folder):
    rng, right = np.random.default_rng(1), defaultdict(list)
    for shape in SHAPES:
        for n in (200, 2000):
            for groups in (2, 3) * 2:
                hits = answers(draw_groups(rng, shape, groups, n, (3, 3)), rng) == groups
                right[f"n = {n:,}"].append(hits)
    print_shares("Right answers for groups 3 sd apart", right)


def real_data(folder):
    rows = []
    for name, (file, log, accepted) in REAL.items():
        if (folder / file).exists():
            prior = rjmix.Prior(family="skewed", log=log)
            fit = rjmix.fit(rjmix.read(folder / file), prior, seed=1, progress=False)
            h = f"{fit.posterior_h.argmax() + 1} ({fit.posterior_h.max():.2f})"
            rows.append([name, accepted, h, fit.check().converged])
    print_table("Real data, at default length", ["Data", "Accepted", "h", "Converged"], rows)


def cut_at_the_mean(folder):
    rng, rows = np.random.default_rng(2), []
    for n in (200, 2000):
        hits = []
        for seed in range(100):
            x = rjmix.Observations(10 + 2 * np.abs(rng.normal(size=n)), truncation=(10, None))
            fit = rjmix.fit(x, seed=seed, **SHORT)
            if fit.posterior_h[0] < 0.1:  # too few draws for an interval, which counts as a miss
                hits.append([False] * 3)
                continue
            row = fit.groups(1).components.iloc[0]
            covered = [
                row[f"{of}_lower"] < true < row[f"{of}_upper"]
                for of, true in (("mean", 10), ("sd", 2))
            ]
            hits.append([fit.posterior_h.argmax() == 0, *covered])
        rows.append([n, len(hits), *np.sum(hits, axis=0)])
    columns = ["n", "Samples", "h = 1", "Mean covered", "Sd covered"]
    print_table("One normal group, cut at its mean", columns, rows)


def wrong_family(folder):
    """`compare` without its other variants, on groups that are normal half the time."""
    rng, gains = np.random.default_rng(3), defaultdict(list)
    others = list(SHAPES)[1:]
    for at in range(108):
        shape = others[at // 2 % len(others)] if at % 2 else "normal"
        groups, n = 1 + at // 18 % 3, (100, 400)[at // 54]
        x = draw_groups(rng, shape, groups, n)
        with mock.patch.object(compare, "_variants", lambda prior: []):
            normal, skewed = rjmix.compare(x - x.mean(), seed=at, cores=1, progress=False).variants
        gain = skewed.log_evidence - normal.log_evidence
        gains["Normal" if shape == "normal" else "Other"].append(
            -gain if shape == "normal" else gain
        )
    rows = []
    for name, values in gains.items():
        strong, found = np.log(20), np.array(values)
        counts = found > strong, np.abs(found) <= strong, found < -strong, np.isnan(found)
        rows.append([name, len(found), *np.sum(counts, axis=1)])
    columns = [
        "Groups",
        "Samples",
        "Right by 20 to 1",
        "Undecided",
        "Wrong by 20 to 1",
        "Unresolved",
    ]
    print_table("The family that compare favours", columns, rows)


def main():
    parts = (closest, separate, overlapping, real_data, cut_at_the_mean, wrong_family)
    parts = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument("--only", nargs="*", choices=parts, default=list(parts))
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.only:
        parts[name](options.data)


if __name__ == "__main__":
    main()
