"""How the cost grows with cores and n, what binning changes, and a whole command's time."""

import argparse
import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

import rjmix  # noqa: E402
from benchmarks.printing import print_table  # noqa: E402
from benchmarks.problems import MEANS, SDS, four_groups  # noqa: E402
from rjmix.sampler.components.binning import BINNING_SIZE  # noqa: E402

GALAXY = ["-m", "rjmix", "fit", str(ROOT / "data" / "galaxy.csv"), "--seed", "1"]


def process(*arguments):
    """Seconds, peak resident GB and standard output of a whole Python process."""
    with tempfile.TemporaryFile("w+") as out:
        start, peak = time.perf_counter(), 0
        child = psutil.Popen([sys.executable, *arguments], stdout=out, stderr=subprocess.DEVNULL)
        while child.poll() is None:
            peak = max(peak, child.memory_info().rss)
            time.sleep(0.01)
        if child.returncode:
            sys.exit(f"This failed: {arguments}")
        out.seek(0)
        return time.perf_counter() - start, peak / 1e9, out.read()


def seconds_a_sweep(start, sweeps, cores):
    seconds = start.extend(sweeps, cores=cores).summary()["sampling_seconds"]
    return (seconds - start.summary()["sampling_seconds"]) / sweeps / len(start.k)


def galaxy_sweep(chains):
    with warnings.catch_warnings(action="ignore"):
        start = rjmix.fit(rjmix.datasets.galaxy(), sweeps=1, burn=1000, chains=chains, seed=1)
        return seconds_a_sweep(start, 60_000, chains)


def two_cores():
    """Two processes share nothing, so they show the most that this machine's cores can give."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(galaxy_sweep, [1, 1]))
        turns = [
            (galaxy_sweep(1), galaxy_sweep(2), max(pool.map(galaxy_sweep, [1, 1])) / 2)
            for _ in range(15)
        ]
    one, two, apart = np.sum(turns, axis=0)
    yield "Two chains on two cores, against one on one: draws per second", f"{one / two:.2f} times"
    yield "The same for two separate processes", f"{one / apart:.2f} times"


def cost_of_a_sweep():
    starts = [rjmix.fit(four_groups(10**power), sweeps=1, chains=2, seed=1) for power in (4, 6, 7)]
    costs = np.mean(
        [[seconds_a_sweep(start, 3000, 1) for start in starts] for _ in range(3)], axis=0
    )
    for power, cost in zip((6, 7), costs[1:], strict=True):
        yield (
            f"A sweep at n = 10^{power}, against n = 10^4 ({costs[0] * 1e6:.0f} µs)",
            f"{cost / costs[0]:.2f} times",
        )


def whole_commands():
    turns = [(process(*GALAXY)[0], process("-c", "import arviz")[0]) for _ in range(5)]
    galaxy, arviz = np.median(turns, axis=0)
    yield (
        f"Default galaxy fit ({galaxy:.1f} s), against importing ArviZ ({arviz:.1f} s)",
        f"{galaxy / arviz:.2f} times",
    )
    with tempfile.TemporaryDirectory() as folder:
        data, groups = Path(folder, "million.txt"), Path(folder, "groups.csv")
        np.savetxt(data, four_groups(10**6))
        seconds, peak, out = process(
            "-m", "rjmix", "fit", data, "--seed", "1", "--json", "--components", groups
        )
        means, summary = rjmix.read(groups, "mean").x, json.loads(out)
    miss = np.abs((means - MEANS) / SDS).max() if means.size == 4 else np.inf
    found = (
        f"h = {summary['most_probable']['h']}, {'' if summary['converged'] else 'NOT '}converged"
    )
    yield "Default fit of 10^6 values", f"{found}; means within {miss:.4f} sd; {peak:.2f} GB"
    yield "Its time, against the default galaxy fit", f"{seconds / galaxy:.1f} times"


def binning():
    values = four_groups(BINNING_SIZE + 1)
    binned, whole = (rjmix.fit(values, seed=1, binning=on).summary() for on in (True, False))
    difference = np.abs(np.subtract(binned["posterior_h"], whole["posterior_h"]))
    scores = difference / np.hypot(binned["posterior_h_mcse"], whole["posterior_h_mcse"])
    label = f"Binned against unbinned at n = {values.size:,}: largest difference in Pr(h)"
    yield label, f"{difference.max():.4f}; {scores.max():.1f} Monte Carlo errors"


def main(arguments=None):
    argparse.ArgumentParser(description=__doc__).parse_args(arguments)
    warnings.simplefilter("ignore", rjmix.RjmixWarning)
    rows = [row for part in (two_cores, cost_of_a_sweep, whole_commands, binning) for row in part()]
    print_table("Scale", ["Measure", "Result"], rows)


if __name__ == "__main__":
    main()
