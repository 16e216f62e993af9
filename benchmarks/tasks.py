"""Timed tasks that any release can do, and `call`, which has one done by a given interpreter.

The tasks use public names only. Each first makes a tiny run, so that loading is not timed.
"""

import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path


def call(python, task, *arguments):
    """The result of `task` in a fresh process, with the rjmix that is installed for `python`."""
    message = pickle.dumps((task.__name__, arguments))
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [python, Path(__file__).resolve()],
            input=message,
            stdout=subprocess.PIPE,
            cwd=folder,
            check=True,
        )
    return pickle.loads(done.stdout)


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def traces(rjmix, data, family, seconds, seed, chains):
    """k and h over about this many seconds on one core, after burn-in, and the time taken."""
    prior = rjmix.Prior() if family == "normal" else rjmix.Prior(family=family)
    rjmix.fit([0.0, 1.0, 3.0], prior, sweeps=10, burn=10, progress=False)
    options = {"burn": 1000, "chains": chains, "seed": seed, "cores": 1}
    start = rjmix.fit(rjmix.Observations(**data), prior, sweeps=1, **options)
    before = start.summary()["sampling_seconds"]
    fit = start.extend(max(int(1000 * seconds / before), 100), cores=1)
    return list(fit.k), list(fit.h), fit.summary()["sampling_seconds"] - before


def fits(rjmix, data_sets, options):
    """The time to the summaries, and how many of them have converged."""

    def work():
        return [
            rjmix.fit(rjmix.Observations(**data), seed=1, **options).summary() for data in data_sets
        ]

    seconds, summaries = timed(work)
    return seconds, f"{sum(each['converged'] for each in summaries)} of {len(summaries)} converged"


def batch(rjmix, data_sets, options):
    named = {str(at): data["x"] for at, data in enumerate(data_sets)}
    seconds, result = timed(lambda: rjmix.batch(named, seed=1, **options))
    return seconds, f"{result.table()['converged'].sum()} of {len(named)} converged"


def evidence(rjmix, x):
    import numpy as np

    rjmix.evidence([0.0, 1.0, 3.0], rjmix.Prior(kmax=1), sweeps=100)
    seconds, found = timed(lambda: rjmix.evidence(x, seed=1))
    errors = found.log_marginal_likelihood_se
    return seconds, f"errors {np.median(errors):.3f} (median), {errors.max():.3f} (largest)"


def memberships(rjmix, x):
    fit = rjmix.fit(x, sweeps=1000, burn=500, seed=1)
    fit.groups()
    finding, groups = timed(fit.groups)
    return timed(lambda: groups.memberships)[0], f"after {finding:.2f} s for the groups"


if __name__ == "__main__":
    import rjmix

    warnings.simplefilter("ignore")
    name, arguments = pickle.load(sys.stdin.buffer)
    rjmix.fit([0.0, 1.0, 3.0], sweeps=10, burn=10, progress=False).summary()
    pickle.dump(globals()[name](rjmix, *arguments), sys.stdout.buffer)
