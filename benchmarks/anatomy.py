"""Where the time of a galaxy sweep goes, by timing it with parts turned off or repeated."""

import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table
from rjmix.sampler.fast import engine
from rjmix.sampler.record import Settings
from tests.support.monte_carlo import sample

RUN = (
    rjmix.Observations(rjmix.datasets.galaxy()),
    rjmix.Prior(),
    Settings("fast", 1, 1, 2000, False, True),
)
SWEEPS, TURNS = 10_000, 8
USUAL = engine.FEWEST_PROPOSALS
VARIANTS = [
    {"FEWEST_PROPOSALS": USUAL},
    {"MULTIPLE_TRY_MEMBERS": np.inf},
    {"MULTIPLE_TRY_MEMBERS": np.inf, "FEWEST_PROPOSALS": 5 * USUAL},
]


def microseconds(start, changes):
    with mock.patch.multiple(engine, **changes):
        began = time.process_time()
        sample(*RUN, SWEEPS, resume=start)
        return (time.process_time() - began) / SWEEPS * 1e6


def main():
    start = sample(*RUN, 1)
    turns = [[microseconds(start, changes) for changes in VARIANTS] for _ in range(TURNS)]
    whole, plain, longer = np.median(turns, axis=0)
    proposals = (longer - plain) / 4
    parts = {
        f"{USUAL} proposals, without multiple tries": proposals,
        "Multiple tries of splits and merges": whole - plain,
        "Scans, hyperparameters and the redraw of k": plain - proposals,
    }
    rows = [
        [part, f"{time_taken:.1f}", f"{time_taken / whole:.0%}"]
        for part, time_taken in parts.items()
    ]
    print_table(f"A sweep of {whole:.1f} µs", ["Part", "µs", "Share"], rows)


if __name__ == "__main__":
    main()
