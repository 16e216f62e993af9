"""A default fit of 10,000 rows of 5 variables, and the cost of a sweep as the rows grow."""

import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table
from rjmix.model.model import resolve
from rjmix.sampler.chains import problem_for
from rjmix.sampler.collapsed.engine import CollapsedEngine
from rjmix.sampler.record import Settings

BURN, SWEEPS = 1000, 500


def four_groups(n):
    rng = np.random.default_rng(1)
    return rng.normal(size=(n, 5)) + 4 * np.eye(4, 5)[rng.integers(4, size=n)]


def sweep_cost(n):
    """Microseconds a sweep, the peak of memory in MB, and h at the end."""
    observations, none = rjmix.Observations(four_groups(n)), np.empty(0, int)
    tracemalloc.start()
    problem = problem_for(
        resolve(observations, rjmix.Prior()), Settings("fast", 1, 1, BURN, False, False)
    )
    engine = CollapsedEngine(problem)
    walker, output = engine.new_walker(1, 0), engine.new_output(SWEEPS, none)
    engine.advance(walker, -BURN, engine.new_output(BURN, none))
    began = time.process_time()
    engine.advance(walker, 0, output)
    seconds, peak = time.process_time() - began, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{1e6 * seconds / SWEEPS:,.0f}", f"{peak / 1e6:,.1f}", output.h[-1]


def default_fit(data):
    rjmix.fit(data, sweeps=1, burn=0, chains=1, seed=1)  # compiling is not timed
    began = time.process_time()
    fit = rjmix.fit(data, seed=1, cores=1)
    return fit, fit.summary(), time.process_time() - began


def main():
    warnings.simplefilter("ignore", rjmix.RjmixWarning)
    galaxy = default_fit(rjmix.datasets.galaxy())[2]
    fit, summary, seconds = default_fit(four_groups(10_000))
    print(
        f"10,000 rows: {summary['most_probable']}, converged {summary['converged']}, h changed "
        f"{np.count_nonzero(np.diff(fit.h))} times; {seconds:.1f} CPU s, which is "
        f"{seconds / galaxy:.1f} times the galaxy fit's {galaxy:.1f} s.\n"
    )
    rows = [[f"{n:,}", *sweep_cost(n)] for n in (10**3, 10**4, 10**5, 10**6)]
    print_table("One chain on four groups in 5 variables", ["Rows", "µs a sweep", "MB", "h"], rows)


if __name__ == "__main__":
    main()
