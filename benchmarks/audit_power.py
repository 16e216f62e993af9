"""How often the audit condemns a sound run, and how often it catches an unsound one.

1. Sound runs of mixed length, data, prior and sampler.
2. Sound galaxy runs, audited under a prior other than their own.
3. Galaxy runs with one term of an acceptance ratio broken.
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table
from tests.support.mutants import MUTANTS, mutated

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
BROKEN = [name for name in MUTANTS if name.endswith(("split: Jacobian", "birth: Jacobian"))]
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
BROKEN_RUNS = """
import sys, warnings, numpy, rjmix
path, sampler, sweeps, replicates = sys.argv[1:]
warnings.simplefilter("ignore")
options = {"sampler": sampler, "sweeps": int(sweeps), "burn": 1000, "cores": 1, "progress": False}
fits = [rjmix.fit(rjmix.datasets.galaxy(), seed=seed, **options) for seed in range(int(replicates))]
numpy.save(path, [(fit.k, fit.h) for fit in fits])
"""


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
        options = {"sampler": sampler, "sweeps": sweeps, "burn": 1000}
        fits = [fit(galaxy, seed=seed, **options) for seed in range(replicates)]
        for name, stated in MISSTATEMENTS.items():
            audits = [rjmix.audit(run.k, h=run.h, **{"n": 82} | stated) for run in fits]
            rows.append([f"{sampler}, 4 x {sweeps:,}", name, *outcome_cells(audits)])
    title = "Galaxy runs under the default prior, audited as something else"
    print_table(title, ["Run", "Mis-statement", *OUTCOME_COLUMNS], rows)


def broken_traces(name, sampler, replicates):
    """(k, h) of each run, from another process that imports the broken copy of the package."""
    with mutated(name) as environment, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "traces.npy"
        arguments = map(str, [path, sampler, POWER_SWEEPS[sampler], replicates])
        command = [sys.executable, "-c", BROKEN_RUNS, *arguments]
        subprocess.run(command, env=environment, cwd=environment["PYTHONPATH"], check=True)
        return np.load(path)


def report_broken_ratios(names, replicates):
    rows = []
    for name in names:
        sampler = "classic" if name.startswith("classic") else "fast"
        audits = [rjmix.audit(k, h=h, n=82) for k, h in broken_traces(name, sampler, replicates)]
        rows.append([name, f"4 x {POWER_SWEEPS[sampler]:,}", *outcome_cells(audits)])
    title = "Galaxy runs with one term broken"
    print_table(title, ["Broken term", "Sweeps", *OUTCOME_COLUMNS], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few runs of each kind")
    parser.add_argument("--mutants", nargs="+", choices=MUTANTS, metavar="NAME", default=BROKEN)
    options = parser.parse_args()
    quick = options.quick
    report_sound_runs({500: 6, 2000: 6} if quick else SOUND_RUNS)
    report_misstatements(1 if quick else 10)
    report_broken_ratios(options.mutants[:1] if quick else options.mutants, 1 if quick else 10)


if __name__ == "__main__":
    main()
