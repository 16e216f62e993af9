"""Effective draws of h per CPU second on Old Faithful and iris, against plain collapsed Gibbs.

The baseline is a program for each number of variables, called as
`BINARY FILE SWEEPS SEED STRENGTH SCALE RATE OUT`. It writes h at each sweep to OUT as int32, and
prints its CPU seconds after burn-in. Both run in turns under one prior, on standardised columns.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table
from benchmarks.problems import DEFAULT_FOLDER
from rjmix.diagnostics.mixing import effective_size
from rjmix.sampler.record import Settings
from tests.support.monte_carlo import sample

TURNS, OUR_SWEEPS, BASELINE_SWEEPS = 4, 25_000, 200_000
STRENGTH, SCALE, RATE = 0.1, 0.25, 3.0  # k - 1 is Poisson(RATE), and the degrees are variables + 2
TABLES = {
    "Old Faithful": ("data/old_faithful.csv", ["eruptions", "waiting"]),
    "Iris": ("labelled/iris.csv", [1, 2, 3, 4]),
}


def ours(x, seed):
    """The time includes the kept draws of the parameters, and their likelihoods."""
    variables = x.shape[1]
    stated = np.zeros(variables), STRENGTH, variables + 2, SCALE * np.eye(variables)
    weights = stats.poisson.pmf(np.arange(30), RATE)
    prior = rjmix.Prior(weights, family=rjmix.families.MultivariateNormal(*stated))
    settings = Settings("fast", 1, seed, 1000, prior_only=False, binning=False)
    given = rjmix.Observations(x, resolution=0), prior, settings
    start, began = sample(*given, 1), time.process_time()
    return sample(*given, OUR_SWEEPS, resume=start).h[0], time.process_time() - began


def baseline(binary, x, seed):
    with tempfile.TemporaryDirectory() as folder:
        rows, trace = Path(folder, "rows.txt"), Path(folder, "h.bin")
        np.savetxt(rows, x)
        command = [binary, rows, BASELINE_SWEEPS, seed, STRENGTH, SCALE, RATE, trace]
        seconds = float(subprocess.check_output(list(map(str, command))))
        return np.fromfile(trace, np.int32), seconds


def figures(runs):
    """Effective draws per second, microseconds a sweep, and the mean of h with its error."""
    traces, seconds = zip(*runs, strict=True)
    size, h = effective_size(traces), np.concatenate(traces)
    mean = f"{h.mean():.3f} ± {h.std() / size**0.5:.3f}"
    return size / sum(seconds), f"{1e6 * sum(seconds) / h.size:.0f}", mean


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", nargs=2, type=Path, help="the baseline for 2 and 4 variables")
    parser.add_argument("--folder", type=Path, default=DEFAULT_FOLDER.parent)
    options, rows, ratios = parser.parse_args(), [], []
    for (name, (file, columns)), binary in zip(TABLES.items(), options.binaries, strict=True):
        x = stats.zscore(rjmix.read(options.folder / file, columns=columns).x)
        turns = [(ours(x, s), baseline(binary.resolve(), x, s)) for s in range(1, TURNS + 1)]
        (own, *more), (other, *theirs) = map(figures, zip(*turns, strict=True))
        ratios.append(own / other)
        rows.append([name, f"{own:,.0f}", f"{other:,.0f}", f"{ratios[-1]:.1f}", *more, *theirs])
    columns = ["Data", "rjmix", "Baseline", "Ratio", "µs a sweep", "Mean h"]
    print_table(
        "Effective draws of h per second",
        [*columns, *(f"{c}, baseline" for c in columns[4:])],
        rows,
    )
    print(f"The geometric mean of the ratios is {stats.gmean(ratios):.1f}.")


if __name__ == "__main__":
    main()
