"""Effective draws per second on one core: fast, classic and, given its binary, Green's Nmix.

Each program makes several independent runs, in turns, so that a change in the machine's speed
touches all alike. Compiling and burn-in are not timed. The figure is the lower of k and h; Nmix
logs only k at every sweep, and is judged by that.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table
from benchmarks.problems import DEFAULT_FOLDER, data_sets
from rjmix.diagnostics.mixing import effective_size
from rjmix.sampler.record import Settings
from tests.support.monte_carlo import sample

TURNS = 4
SPREAD_RUNS = 30  # each turn of the fast sampler is this many runs, whose means check its figure
SLOWEST = {"shapley": 50_000, "four groups, 10,000": 30_000}  # sweeps of a slow program
CLASSIC_SETS = ("galaxy", "enzyme", "acidity")


def ours(observations, sampler, sweeps, burn, seed, chains=1):
    """The traces of k and of h, and the seconds that they took."""
    settings = Settings(sampler, chains, seed, burn, prior_only=False, binning=False)
    start = sample(observations, rjmix.Prior(), settings, 1)
    record = sample(observations, rjmix.Prior(), settings, sweeps, cores=1, resume=start)
    return list(record.k), list(record.h), record.seconds - start.seconds


def nmix(binary, values, sweeps, burn, seed):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "x").mkdir()
        np.savetxt(Path(folder, "x.dat"), values, header=str(values.size), comments="", fmt="%.10g")
        command = [binary, f"-n{sweeps}", f"-nb{burn}", f"-seed{seed + 1}", f"-nsp{sweeps}", "x"]
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds = (time.perf_counter() - start) * sweeps / (sweeps + burn)
        k, _, sweep = np.genfromtxt(Path(folder, "x", "1.bdlog"), delimiter=(3, 3, 8), dtype=int).T
    trace = k[np.searchsorted(sweep, np.arange(1, sweeps + 1), side="right") - 1]
    return [trace], [trace], seconds


def rate(turns):
    k, h = ([trace for turn in turns for trace in turn[part]] for part in (0, 1))
    return min(effective_size(k), effective_size(h)) / sum(turn[2] for turn in turns)


def rate_by_spread(turns):
    """The same from the variance of the runs' means, which no autocorrelation can hide from."""
    sizes = []
    for part in (0, 1):
        traces = np.array([trace for turn in turns for trace in turn[part]])
        sizes.append(len(traces) * traces.var() / traces.mean(axis=1).var(ddof=1))
    return min(sizes) / sum(turn[2] for turn in turns)


def measure(name, values, binary, effort):
    """Each program's turns on one data set."""
    exact = rjmix.Observations(values, resolution=0)
    small = name in CLASSIC_SETS
    quick = int(effort * (6000 if small else 600 if name == "four groups, 10,000" else 1200))
    slow = int(effort * (500_000 if small else 120_000 if values.size <= 1000 else SLOWEST[name]))
    programs = {"fast": lambda seed: ours(exact, "fast", quick, 1000, seed, SPREAD_RUNS)}
    if small or not binary:
        programs["classic"] = lambda seed: ours(exact, "classic", slow, slow // 5, seed)
    if binary:
        programs["Nmix"] = lambda seed: nmix(binary, values, slow, slow // 5, seed)
    if small and rjmix.Observations(values).lower is not None:
        rounded = rjmix.Observations(values)
        programs["ties"] = lambda seed: ours(rounded, "fast", quick // 3, 1000, seed, SPREAD_RUNS)
    turns = {program: [] for program in programs}
    for seed in range(TURNS):
        for program, run in programs.items():
            turns[program].append(run(seed))
    return turns


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nmix", type=Path, help="its binary, built for 10,000 values or more")
    parser.add_argument("--data", type=Path, default=DEFAULT_FOLDER, help="folder of real data")
    parser.add_argument("--only", nargs="*", help="names of data sets")
    parser.add_argument("--quick", action="store_true", help="only try that it runs")
    options = parser.parse_args(arguments)
    binary, baseline = (
        options.nmix and options.nmix.resolve(),
        "Nmix" if options.nmix else "classic",
    )
    rows, ratios = [], {}
    for name, values in data_sets(options.data).items():
        if options.only and name not in options.only:
            continue
        turns = measure(name, values, binary, 0.03 if options.quick else 1)
        rates = {program: rate(runs) for program, runs in turns.items()}
        ratios[name] = rates["fast"] / rates[baseline]
        shown = {
            program: f"{value:,.{0 if value > 20 else 2}f}" for program, value in rates.items()
        }
        ties = f"{rates['ties'] / rates['fast']:.2f}" if "ties" in rates else ""
        figures = [shown.get(program, "") for program in ("Nmix", "classic", "fast")]
        rows.append(
            [name, *figures, f"{rate_by_spread(turns['fast']):,.0f}", f"{ratios[name]:.1f}", ties]
        )
    heading = ["Data", "Nmix", "classic", "fast", "fast, by spread", f"fast / {baseline}"]
    print_table("Effective draws per second", [*heading, "Default ties / exact"], rows)
    if classics := [ratios[name] for name in CLASSIC_SETS if name in ratios]:
        print(
            f"Geometric mean over the small real data sets: {np.exp(np.log(classics).mean()):.1f}\n"
        )


if __name__ == "__main__":
    main()
