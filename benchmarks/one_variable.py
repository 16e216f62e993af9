"""The speed of fits of one variable, against an earlier commit. It takes under four minutes.

Each tree works in a process of its own, on one core. They take turns, and are timed by their CPU
time, with compiling apart.
"""

import argparse
import io
import multiprocessing
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
SWEEPS = {"normal": 80_000, "skewed": 50_000}  # of a turn on a classic set
QUIET = {"cores": 1, "progress": False}


def use_tree(folder):
    """In a worker, before it imports rjmix."""
    sys.path[:0] = [str(folder)]
    warnings.simplefilter("ignore")


def timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def traces(x, step, prior, sweeps, seed):
    """The seconds that a chain takes after burn-in, and its traces of k and h."""
    import rjmix
    from rjmix.sampler import chains

    data = rjmix.Observations(x, resolution=step)
    start = rjmix.fit(data, rjmix.Prior(**prior), sweeps=1, burn=1000, chains=1, seed=seed, **QUIET)
    run_chains, spent = chains.run_chains, []

    def timing(*arguments, **options):
        seconds, record = timed(lambda: run_chains(*arguments, **options))
        spent.append(seconds)
        return record

    with mock.patch.object(chains, "run_chains", timing):  # or the diagnostics would count too
        fit = start.extend(sweeps, **QUIET)
    return sum(spent), fit.k[0], fit.h[0]


def default_fit(x):
    import rjmix

    rjmix.fit(x[:20], sweeps=10, burn=10, **QUIET).summary()
    seconds, summary = timed(lambda: rjmix.fit(x, seed=1, **QUIET).summary())
    verdict = "converged" if summary["converged"] else "not converged"
    return seconds, verdict, min(summary["ess"].values())


def log_density(x):
    import rjmix

    fit = rjmix.fit(x, sweeps=2000, seed=1, **QUIET)
    values = np.random.default_rng(0).uniform(x.min(), x.max(), 10**6)
    fit.log_density(values[:10])
    return timed(lambda: fit.log_density(values))[0]


def two_heavy_groups(seed, gap):
    return np.random.default_rng(seed).standard_t(5, 10**5) + np.repeat([0, gap], 50_000)


def three_shapes(n):
    rng = np.random.default_rng(1)
    groups = rng.gamma(4, 0.5, n), rng.normal(5.5, 1, n), rng.gumbel(9, 0.8, n)
    return np.choose(rng.choice(3, n, p=[0.5, 0.3, 0.2]), groups)


def rates(both, classic, turns):
    from rjmix.diagnostics.mixing import effective_size

    cases = {
        f"{name}, {family}": (x, 0, {"family": family}, sweeps)
        for family, sweeps in SWEEPS.items()
        for name, x in classic.items()
    }
    of_cluster = {"family": "skewed", "concentration": 3}
    for step in (0, 0.1, 0.5):
        x = np.round(three_shapes(200) / step) * step if step else three_shapes(200)
        cases[f"200 values, skewed, step {step}"] = x, step, of_cluster, 4000
    for name, case in cases.items():
        found = []
        for runs in zip(*(both(traces, *case, seed) for seed in range(turns)), strict=True):
            seconds, k, h = zip(*runs, strict=True)
            found.append(min(effective_size(k), effective_size(h)) / sum(seconds))
        yield [name, *(f"{rate:,.0f}" for rate in found), f"{found[1] / found[0]:.2f}"]


def waits(both, galaxy):
    before, now = both(log_density, galaxy)
    yield ["log_density of 10⁶ values", f"{before:.1f} s", f"{now:.2f} s", f"{now / before:.3f}"]
    units = [seconds for seconds, *_ in both(default_fit, galaxy)]
    yield [
        "Default fit, galaxy",
        *(f"{unit:.1f} s" for unit in units),
        f"{units[1] / units[0]:.2f}",
    ]
    for seed, gap in enumerate((5, 10, 20)):
        fits = both(default_fit, two_heavy_groups(seed, gap))
        cells = [
            f"{seconds / unit:.1f} galaxy fits, {verdict}, ESS {ess:,.0f}"
            for (seconds, verdict, ess), unit in zip(fits, units, strict=True)
        ]
        yield [f"10⁵ values, two t₅ groups {gap} apart", *cells, f"{fits[1][0] / fits[0][0]:.2f}"]


def main():
    sys.path.insert(0, str(ROOT))
    from benchmarks.printing import print_table
    from benchmarks.problems import DEFAULT_FOLDER, FILES, data_sets

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="35bc63b", help="to compare with")
    parser.add_argument("--data", type=Path, default=DEFAULT_FOLDER, help="folder of real data")
    parser.add_argument("--turns", type=int, default=5, help="of each tree on each data set")
    options = parser.parse_args()
    classic = {n: x for n, x in data_sets(options.data).items() if n in ("galaxy", *FILES)}
    archive = subprocess.check_output(
        ["git", "archive", "--format=zip", options.commit, "rjmix"], cwd=ROOT
    )
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, use_tree, [folder]) as earlier,
        ProcessPoolExecutor(1, spawn, use_tree, [ROOT]) as current,
    ):
        with zipfile.ZipFile(io.BytesIO(archive)) as files:
            files.extractall(folder)

        def both(task, *arguments):
            return [tree.submit(task, *arguments).result() for tree in (earlier, current)]

        columns = ["Data", options.commit, "This tree", "Ratio"]
        print_table("Effective draws per second", columns, [*rates(both, classic, options.turns)])
        print_table("CPU time", columns, [*waits(both, classic["galaxy"])])


if __name__ == "__main__":
    main()
