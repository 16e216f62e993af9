"""What peaks and `compare` cost, as parts of a default fit in the same process."""

import time
import warnings

import numpy as np
from printing import print_table
from problems import DEFAULT_FOLDER, data_sets, four_groups

import rjmix


def seconds(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def peaks_row(name, values):
    fitting, fit = seconds(lambda: rjmix.fit(values, seed=1, progress=False))
    counting, _ = seconds(lambda: fit.posterior_peaks)
    return [name, f"{fitting:.1f}", f"{counting:.2f}", f"{counting / fitting:.3f}"]


def main():
    warnings.simplefilter("ignore", rjmix.RjmixWarning)
    galaxy = rjmix.datasets.galaxy()
    rjmix.compare(galaxy[:20], seed=1, progress=False)  # so that all is compiled and loaded
    cases = data_sets(DEFAULT_FOLDER) | {"four groups, 1,000,000": four_groups(10**6)}
    rows = [peaks_row(name, values) for name, values in cases.items()]
    print_table("Counting peaks", ["Data", "Fit, s", "Peaks, s", "Ratio"], rows)
    times = [
        [
            seconds(lambda seed=seed: rjmix.fit(galaxy, seed=seed, progress=False).summary())[0],
            seconds(lambda seed=seed: rjmix.compare(galaxy, seed=seed, progress=False))[0],
        ]
        for seed in (1, 2, 3)
    ]
    fitting, comparing = np.mean(times, axis=0)
    row = [f"{fitting:.1f}", f"{comparing:.1f}", f"{comparing / fitting:.2f}"]
    print_table("The galaxy data", ["Fit, s", "compare, s", "Ratio"], [row])


if __name__ == "__main__":
    main()
