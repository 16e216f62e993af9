"""Whether runs that stop at a stated mcse are as precise as they say. It takes three minutes."""

import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table

RUNS, MCSE = 200, 0.01


def data_sets():
    rng = np.random.default_rng(0)
    return {
        "Two groups, 60 values": rng.normal(np.repeat([0, 4], 30)),
        "One skewed group, 60 values": rng.lognormal(0, 0.7, 60),
        "Six values": np.array([-2.1, -1.7, -0.2, 0.4, 1.9, 2.6]),
        "Galaxy": rjmix.datasets.galaxy(),
    }


def main():
    warnings.simplefilter("ignore")
    rows = []
    for name, x in data_sets().items():
        truth = rjmix.fit(x, sweeps=250_000, seed=RUNS, progress=False).check()
        covered, sweeps = {"k": [], "h": []}, []
        for seed in range(RUNS):
            fit = rjmix.fit(x, mcse=MCSE, seed=seed, progress=False)
            sweeps.append(fit.k.shape[1])
            for count, hits in covered.items():
                exact, found = (getattr(a, f"posterior_{count}") for a in (truth, fit.check()))
                error = getattr(fit.check(), f"posterior_{count}_mcse")
                hits += list((np.abs(found - exact) < 1.96 * error)[exact > 0.02])
        rows.append(
            [name, f"{np.median(sweeps):,.0f}", *(f"{np.mean(c):.1%}" for c in covered.values())]
        )
    title = (
        f"Coverage of 95% intervals over {RUNS} runs to mcse = {MCSE}, for probabilities over 0.02"
    )
    print_table(title, ["Data", "Median sweeps", "k", "h"], rows)


if __name__ == "__main__":
    main()
