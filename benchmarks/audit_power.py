"""How often the audit condemns a sound run, and how often it catches an unsound one.

1. Sound runs of mixed length, data, prior and sampler.
2. Sound galaxy runs, audited under a prior other than their own.
3. Galaxy runs with one term of an acceptance ratio broken.
"""

import argparse
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table

LEVEL = 0.01
VERDICTS = ("consistent", "inconclusive", "inconsistent")
# Sweeps of each of the four chains, and the number of runs; None is the default length.
SOUND_RUNS = {100: 50, 500: 70, 2000: 80, 10_000: 60, None: 40}
POWER_SWEEPS = {"fast": 2500, "classic": 25_000}
PRIORS = [
    {},
    {},
    {"k": "poisson:3"},
    {"k": "geometric:0.2", "concentration": 0.3},
    {"k": "beta-negative-binomial:1,4,3", "concentration": 2},
    {"k": "1/k", "kmax": 8},
    {"k": "poisson:1", "concentration": 10},
    {"concentration": 0.05},
    {"k": [1, 2, 3, 3, 2, 1, 1]},
]
MISSTATEMENTS = {
    "none": {},
    "k Poisson(5)": {"k_prior": "poisson:5"},
    "k Poisson(1)": {"k_prior": "poisson:1"},
    "k as 1/k": {"k_prior": "1/k"},
    "k geometric(0.05)": {"k_prior": "geometric:0.05"},
    "concentration 0.5": {"concentration": 0.5},
    "concentration 0.95": {"concentration": 0.95},
    "concentration 2": {"concentration": 2},
    "n = 100": {"n": 100},
}


def fit(data, prior=None, **options):
    with warnings.catch_warnings(action="ignore", category=rjmix.RjmixWarning):
        return rjmix.fit(data, prior, cores=1, progress=False, **options)


def some_data(generator):
    """The galaxy data, or 3 to 300 values from one to four groups."""
    if generator.random() < 0.15:
        return rjmix.datasets.galaxy()
    n, groups = round(3 * 100 ** generator.random()), generator.integers(1, 5)
    means, sds = generator.normal(0, 5, groups), generator.uniform(0.5, 2, groups)
    labels = generator.integers(groups, size=n)
    return generator.normal(means[labels], sds[labels])


def sound_audit(sweeps, seed):
    generator = np.random.default_rng(seed)
    prior = rjmix.Prior(**PRIORS[generator.integers(len(PRIORS))])
    sampler = ("fast", "classic")[seed % 2]
    return fit(some_data(generator), prior, sweeps=sweeps, sampler=sampler, seed=seed).check()


def rejected(audits, test):
    """The audits in which one test, taken alone, rejects."""
    return sum(audit.tests[test]["p_value"] < LEVEL for audit in audits if audit.tests)


def outcome_cells(audits):
    verdicts = Counter(audit.verdict for audit in audits)
    tests = [rejected(audits, test) for test in ("positivity", "k_given_h")]
    return [len(audits), *(verdicts[word] for word in VERDICTS), *tests]


OUTCOME_COLUMNS = ["Runs", *map(str.capitalize, VERDICTS), "Positivity rejects", "Law rejects"]


def report_sound_runs(plan):
    rows, everything = [], []
    for sweeps, runs in plan.items():
        audits = [sound_audit(sweeps, len(everything) + run) for run in range(runs)]
        rows.append([f"{sweeps:,}" if sweeps else "default", *outcome_cells(audits)])
        everything += audits
    rows.append(["all", *outcome_cells(everything)])
    print_table("Sound runs", ["Sweeps of each of 4 chains", *OUTCOME_COLUMNS], rows)


def report_misstatements(replicates):
    rows = []
    for sampler, sweeps in POWER_SWEEPS.items():
        galaxy = rjmix.datasets.galaxy()
        fits = [fit(galaxy, sampler=sampler, sweeps=sweeps, seed=s) for s in range(replicates)]
        for name, stated in MISSTATEMENTS.items():
            audits = [rjmix.audit(run.k, h=run.h, **{"n": 82} | stated) for run in fits]
            rows.append([f"{sampler}, 4 x {sweeps:,}", name, *outcome_cells(audits)])
    title = "Galaxy runs under the default prior, audited as something else"
    print_table(title, ["Run", "Mis-statement", *OUTCOME_COLUMNS], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few runs of each kind")
    quick = parser.parse_args().quick
    report_sound_runs({500: 6, 2000: 6} if quick else SOUND_RUNS)
    report_misstatements(1 if quick else 20)


if __name__ == "__main__":
    main()
