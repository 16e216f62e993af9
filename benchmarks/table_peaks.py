"""How often the peaks, and h, count separate skewed groups rightly in 2 and in 5 variables."""

import argparse
import itertools
import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table
from tests.support.shaped_groups import SHAPES, shaped_groups

SIZES, GROUPS = (150, 500, 2000), (1, 2, 3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--apart", type=float, default=5.0, help="the nearest centers, in sds")
    parser.add_argument("--sweeps", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    options, rows = parser.parse_args(), []
    rng = np.random.default_rng(options.seed)
    warnings.simplefilter("ignore", rjmix.RjmixWarning)
    for variables, n in itertools.product((2, 5), SIZES):
        misses = []
        for shape, groups in itertools.product(SHAPES, GROUPS):
            x = shaped_groups(rng, shape, groups, n, variables, options.apart)[0]
            fit = rjmix.fit(
                x, sweeps=options.sweeps, burn=1500, chains=2, cores=1, seed=options.seed
            )
            misses.append(
                [each.argmax() + 1 - groups for each in (fit.posterior_peaks, fit.posterior_h)]
            )
        peaks, h = np.transpose(misses)
        counts = [peaks == 0, peaks < 0, peaks > 0, h == 0]
        rows.append([variables, n, len(misses), *np.sum(counts, axis=1)])
    columns = ["Variables", "n", "Samples", "Peaks right", "Too few", "Too many", "h right"]
    print_table(f"Groups {options.apart:g} sds apart", columns, rows)


if __name__ == "__main__":
    main()
