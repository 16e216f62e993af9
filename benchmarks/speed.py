"""Effective draws per second on one core, beside another installed rjmix and Green's Nmix.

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
from scipy.stats import gmean

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks import tasks
from benchmarks.printing import print_table
from benchmarks.problems import DEFAULT_FOLDER, data_sets, four_groups, hard_sets, with_errors
from rjmix.diagnostics.mixing import effective_size
from rjmix.sampler.record import Settings
from tests.support.monte_carlo import sample

CHAINS = 2
SECONDS, SECONDS_IF_HARD = 1.0, 4.0  # of each turn
CLASSIC_SWEEPS = 100_000  # of a turn of Nmix or of `classic`, which are tried on the small sets
SMALL = ("galaxy", "enzyme", "acidity")
COUNTS = "three groups of counts, 300, Poisson"
PROGRAMS = ("Nmix", "classic", "peer", "fast", "skewed")


def classic(values, sweeps, seed):
    """The traces of k and of h, and the seconds that they took."""
    settings = Settings("classic", 1, seed, sweeps // 10, prior_only=False, binning=False)
    given = rjmix.Observations(values, resolution=0), rjmix.Prior(), settings
    start = sample(*given, 1)
    record = sample(*given, sweeps, cores=1, resume=start)
    return list(record.k), list(record.h), record.seconds - start.seconds


def nmix(binary, values, sweeps, seed):
    burn = sweeps // 10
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


def measure(name, data, seconds, options):
    """Each program's effective draws per second on one data set."""

    def fast(python, family="normal"):
        return lambda seed: tasks.call(python, tasks.traces, data, family, seconds, seed, CHAINS)

    programs, sweeps = {"fast": fast(sys.executable)}, int(CLASSIC_SWEEPS * options.effort)
    if name == COUNTS:
        programs = {"fast": fast(sys.executable, "poisson")}
    elif options.peer:
        programs["peer"] = fast(options.peer.absolute())
    if name.split(",")[0] in SMALL:
        programs["skewed"] = fast(sys.executable, "skewed")
    if name in SMALL:
        programs["classic"] = lambda seed: classic(data["x"], sweeps, seed)
    if name in SMALL and options.nmix:
        programs["Nmix"] = lambda seed: nmix(options.nmix.resolve(), data["x"], sweeps, seed)
    turns = [[run(seed) for run in programs.values()] for seed in range(options.turns)]
    return dict(zip(programs, map(rate, zip(*turns, strict=True)), strict=True))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nmix", type=Path, help="its binary")
    parser.add_argument("--peer", type=Path, help="the Python of another installation of rjmix")
    parser.add_argument("--data", type=Path, default=DEFAULT_FOLDER, help="folder of real data")
    parser.add_argument("--turns", type=int, default=3, help="of each program on each data set")
    parser.add_argument("--only", nargs="*", help="names of data sets")
    parser.add_argument(
        "--quick",
        dest="effort",
        action="store_const",
        const=0.03,
        default=1.0,
        help="only try that it runs",
    )
    options = parser.parse_args(arguments)
    cases = {name: {"x": x, "resolution": 0} for name, x in data_sets(options.data).items()}
    if "enzyme" in cases:
        cases["enzyme, ties as rounded"] = {"x": cases["enzyme"]["x"]}
    cases["four groups, 30"] = {"x": four_groups(30)}
    cases["four groups, 1,000, rounded"] = {"x": four_groups(1000).round(), "resolution": 1}
    cases["four groups, 100,000, binned"] = {"x": four_groups(100_000)}
    hard = hard_sets(options.data)
    cases |= hard | {"four groups, 2,000, with errors": with_errors(2000)}
    cases[COUNTS] = {"x": np.random.default_rng(3).poisson(np.repeat([2, 10, 25], 100))}
    rates, rows, others = {}, [], ("Nmix", "classic", "peer")
    for name in options.only or cases:
        seconds = options.effort * (SECONDS_IF_HARD if name in hard else SECONDS)
        found = rates[name] = measure(name, cases[name], seconds, options)
        rows.append(
            [name]
            + [f"{found[each]:,.0f}" if each in found else "" for each in PROGRAMS]
            + [f"{found['fast'] / found[each]:.2f}" if each in found else "" for each in others]
        )
    print_table(
        "Effective draws per second",
        ["Data", *PROGRAMS, *(f"fast / {each}" for each in others)],
        rows,
    )
    for title, names in (("small real", SMALL), ("hard", hard)):
        for other in others:
            if ratios := [
                rates[n]["fast"] / rates[n][other] for n in names if other in rates.get(n, ())
            ]:
                print(f"fast / {other} on the {title} sets, geometric mean: {gmean(ratios):.2f}")


if __name__ == "__main__":
    main()
