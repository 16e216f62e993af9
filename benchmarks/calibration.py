"""Simulation-based calibration of both samplers and each kind of observation."""

import argparse
import itertools
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from benchmarks.printing import print_table
from tests.support.calibration import KINDS, QUANTITIES, p_values, replicate

LEVEL = 0.01  # for all the tests together


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--only", nargs="*", choices=KINDS)
    options = parser.parse_args()
    count = options.replicates
    rows, smallest = [], 1.0
    for at, kind in enumerate(KINDS):
        if options.only and kind not in options.only:
            continue
        tried = (replicate(kind, seed) for seed in itertools.count(at * count))
        ranks = list(itertools.islice((rank for rank in tried if rank is not None), count))
        found = p_values(ranks)
        smallest = min(smallest, *found)
        rows.append([kind, KINDS[kind][1], f"{count:,}", *(f"{p:.3f}" for p in found)])
    print_table("P-values of uniform ranks", ["Kind", "n", "Replicates", *QUANTITIES], rows)
    passed = smallest > LEVEL / (len(KINDS) * len(QUANTITIES))
    print(f"{'Passed' if passed else 'FAILED'} at the {LEVEL:.0%} level, by Bonferroni's bound.")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
