"""Where the time of a galaxy sweep goes, and how far that is from its bare arithmetic.

A move's cost is the time that it adds to a sweep of one shift, when it makes up the whole walk.
"""

import sys
import time
from pathlib import Path
from unittest import mock

import numba
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table
from rjmix.sampler.fast import engine, walk
from rjmix.sampler.jit import special
from rjmix.sampler.jit.lanes import SINGLE_WIDTH, WIDTH, aligned_copy, load, store
from rjmix.sampler.record import Settings
from tests.support.monte_carlo import sample

RUN = (
    rjmix.Observations(rjmix.datasets.galaxy()),
    rjmix.Prior(),
    Settings("fast", 1, 1, 2000, False, True),
)
SWEEPS, TURNS = 20_000, 7
PROPOSALS = engine.FEWEST_PROPOSALS
# Exponentials and logarithms in a sweep, by count, for 6.4 components. In double precision: 1.6
# scans of 96 cells. In single: 13 scorings of 16 shapes at 19 nodes, 7 gradients, and 24 proposals.
DOUBLES, SINGLES = 1024, 16_384


def microseconds(start, turns, proposals):
    changes = {"FEWEST_PROPOSALS": proposals, "ROWS_IN_WALK": 0}
    with mock.patch.multiple(engine, **changes), mock.patch.object(walk, "MENU", turns):
        return (sample(*RUN, SWEEPS, resume=start).seconds - start.seconds) / SWEEPS * 1e6


@numba.njit
def exponentials(doubles, singles, sweeps):
    """Row 0 to row 1, with no result waiting for another."""
    for _ in range(sweeps):
        for i in range(0, DOUBLES, WIDTH):
            store(doubles, DOUBLES + i, special.exp2(load(doubles, i)))
        for i in range(0, SINGLES, SINGLE_WIDTH):
            store(singles, DOUBLES + i % DOUBLES, special.quick_exp2(load(singles, i % DOUBLES)))


def floor():
    rows = [aligned_copy(np.full((2, DOUBLES), -1.5), kind) for kind in (np.float64, np.float32)]
    exponentials(*rows, 1)
    began = time.process_time()
    exponentials(*rows, SWEEPS)
    return (time.process_time() - began) / SWEEPS * 1e6


def main():
    start, usual = sample(*RUN, 1), walk.MENU
    walks = [(usual, PROPOSALS), ({"shift": 1}, 1), *(({move: 1}, PROPOSALS) for move in usual)]
    turns = [[floor(), *(microseconds(start, *each) for each in walks)] for _ in range(TURNS)]
    least, whole, rest, *alone = np.median(turns, axis=0)
    rows = []
    for move, time_taken in zip(usual, alone, strict=True):
        each = (time_taken - rest) / (PROPOSALS - 1)
        count = PROPOSALS * usual[move] / sum(usual.values())
        rows.append([move, f"{count:g}", f"{each:.2f}", f"{count * each / whole:.0%}"])
    rows.append(["scans, hyperparameters and the rest", "1", f"{rest:.2f}", f"{rest / whole:.0%}"])
    print_table(f"A sweep of {whole:.1f} µs", ["Part", "In a sweep", "µs each", "Share"], rows)
    print(f"Its exponentials alone take {least:.1f} µs; it takes {whole / least:.1f} times that.")


if __name__ == "__main__":
    main()
