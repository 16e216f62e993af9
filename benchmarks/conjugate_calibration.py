"""Simulation-based calibration of the collapsed sampler, for counts and for several variables."""

import argparse
import itertools
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from benchmarks.printing import print_table
from tests.support.calibration import p_values
from tests.support.conjugate_calibration import KINDS, QUANTITIES, replicate

LEVEL = 0.01  # for all the tests together


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("patterns", nargs="*", default=[""], help="only kinds so named")
    arguments, rows, found = parser.parse_args(), [], []
    count = arguments.replicates
    for at, kind in enumerate(KINDS):
        if not any(part in kind for part in arguments.patterns):
            continue
        tried = (replicate(kind, seed) for seed in itertools.count(at * 10**6))
        own = p_values(itertools.islice((rank for rank in tried if rank is not None), count))
        found += own
        cells = [f"{p:.3f}" for p in own] + [""] * (len(QUANTITIES) - len(own))
        rows.append([kind, KINDS[kind][1], f"{count:,}", *cells])
    print_table("P-values of uniform ranks", ["Kind", "n", "Replicates", *QUANTITIES], rows)
    passed = min(found) > LEVEL / len(found)
    print(f"{'Passed' if passed else 'FAILED'} at the {LEVEL:.0%} level, by Bonferroni's bound.")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
