"""Large tables and tables of frequencies: CPU seconds on one core, with compiling apart.

By default it takes about a minute. Each option runs its own part instead, in two to five minutes.
"""

import argparse
import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.mixture import GaussianMixture

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table

POISSON = rjmix.Prior(family="poisson")
RUNS = 200


def five_groups(n, seed=1, degrees=None):
    """In five variables, with means 5.7 sd apart. With `degrees`, each group is Student's t."""
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(n, 5))
    if degrees:
        noise /= np.sqrt(rng.chisquare(degrees, (n, 1)) / degrees)
    return noise + 4 * np.eye(5)[rng.integers(5, size=n)]


def four_rows(n):
    return rjmix.Observations([0, 1, 2, 3], counts=np.array([4, 3, 2, 1]) * n // 10)


def three_rates(n):
    chances = [0.5, 0.3, 0.2] @ stats.poisson.pmf(np.arange(80), [[1], [5], [15]])
    counts = np.random.default_rng(1).multinomial(n, chances / chances.sum())
    return rjmix.Observations(np.flatnonzero(counts), counts=counts[counts > 0])


def timed(function, *arguments, **options):
    began = time.process_time()
    return function(*arguments, **options), time.process_time() - began


def summary(call, *arguments, seed=1):
    return call(*arguments, seed=seed, cores=1).summary()


def by_bic(x):
    return 1 + np.argmin([GaussianMixture(k, random_state=0).fit(x).bic(x) for k in range(1, 11)])


def against_scikit_learn(cases):
    rows = []
    for call, n, degrees, seed in cases:
        x = five_groups(n, seed, degrees)
        found, ours = timed(summary, call, x, seed=seed)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        chosen, theirs = timed(by_bic, x)
        answer = found["most_probable"].get("h") or found["most_probable"]["groups"]
        name = f"{call.__name__}, {n:,} rows" + (f", t{degrees} tails" if degrees else "")
        times = f"{ours:.1f}", f"{theirs:.2f} (chose {chosen})", f"{ours / theirs:.1f}"
        rows.append([name, answer, found["converged"], found["sweeps"], *times, f"{peak:,.0f}"])
    columns = ["Call", "Answer", "Converged", "Sweeps", "rjmix", "scikit-learn", "Ratio"]
    print_table("Five groups in five variables", [*columns, "Peak MB so far"], rows)


def frequencies():
    rows = []
    for table in (make(n) for make in (four_rows, three_rates) for n in (10**4, 10**7, 10**10)):
        found, seconds = timed(summary, rjmix.fit, table, POISSON)
        answer = found["most_probable"]["h"], found["converged"], found["sweeps"]
        rows.append([len(table.x), f"{table.n:,}", *answer, f"{seconds:.1f}"])
    print_table("Poisson components", ["Rows", "Sum", "h", "Converged", "Sweeps", "CPU s"], rows)


def small_group():
    rows = []
    for name, mean, sd in [
        ("Beyond one group", [8, 0, 0, 0, 0], 1),
        ("Amid all five", [0, 0, 0, 0, 0], 1),
        ("Tight, between two", [2, 2, 0, 0, 0], 0.3),
    ]:
        x = five_groups(100_000)
        x[:500] = np.random.default_rng(2).normal(mean, sd, (500, 5))
        found, seconds = timed(summary, rjmix.fit, x)
        answer = found["most_probable"]["h"], found["converged"], found["sweeps"]
        rows.append([name, *answer, f"{seconds:.0f}"])
    print_table("A sixth group of 0.5%", ["Place", "h", "Converged", "Sweeps", "CPU s"], rows)


def coverage():
    """The truth is from one long run, which has no trial."""
    rows = []
    for name, long, given in (
        ("2,600 rows", 25_000, [five_groups(2600)]),
        ("Four counts", 200_000, [four_rows(10**4), POISSON]),
    ):
        truth = rjmix.fit(*given, sweeps=long, seed=RUNS, cores=1).check()
        fits = (rjmix.fit(*given, seed=seed, cores=1) for seed in range(RUNS))
        sweeps, checks = zip(*((fit.k.shape[1], fit.check()) for fit in fits), strict=True)
        row = [name, sum(each.converged for each in checks), f"{np.median(sweeps):,.0f}"]
        row += [f"{max(sweeps):,}", f"{truth.posterior_h.max():.4f}"]
        for field in "posterior_k", "posterior_h":
            exact = getattr(truth, field)
            misses = np.abs([getattr(each, field) - exact for each in checks])
            errors = np.array([getattr(each, f"{field}_mcse") for each in checks])
            row.append(f"{np.mean((misses < 1.96 * errors)[:, exact > 0.005]):.1%}")
        rows.append(row)
    columns = ["Data", "Converged", "Median sweeps", "Most", "Largest Pr(h)", "k", "h"]
    print_table(f"Coverage of 95% intervals over {RUNS} default runs", columns, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_mutually_exclusive_group()
    parts.add_argument("--million", action="store_true", help="a fit of a million rows")
    parts.add_argument("--small-group", action="store_true", help="500 rows among 100,000")
    parts.add_argument("--coverage", action="store_true", help="of the error bars of default runs")
    options = parser.parse_args()
    warnings.simplefilter("ignore", rjmix.RjmixWarning)
    by_bic(five_groups(100))
    for given in [five_groups(100)], [four_rows(10**4), POISSON]:
        rjmix.fit(*given, sweeps=10, burn=0, seed=1).summary()
    if options.million:
        against_scikit_learn([(rjmix.fit, 10**6, None, 1)])
    elif options.small_group:
        small_group()
    elif options.coverage:
        coverage()
    else:
        kinds = (rjmix.fit, 10**4, None), (rjmix.cluster, 10**4, 6)
        cases = [(*kind, seed) for kind in kinds for seed in (1, 2, 3)]
        against_scikit_learn([*cases, (rjmix.fit, 10**5, None, 1)])
        frequencies()


if __name__ == "__main__":
    main()
