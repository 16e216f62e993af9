"""Default fits of labelled tables: the adjusted Rand index of the partition, and convergence."""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn import datasets
from sklearn.metrics import adjusted_rand_score

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table
from benchmarks.problems import DEFAULT_FOLDER

FILES = ("iris", "penguins", "diabetes", "rock_crabs")


def tables(folder):
    for name in FILES:
        frame = pd.read_csv(folder / "labelled" / f"{name}.csv")
        yield name, frame.drop(columns="label"), frame["label"]
    yield "wine", *datasets.load_wine(return_X_y=True)
    cancer = datasets.load_breast_cancer(as_frame=True)
    chosen = cancer.data[["mean texture", "worst area", "worst smoothness"]]
    yield "breast cancer", chosen, cancer.target


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=DEFAULT_FOLDER.parent)
    parser.add_argument("--seed", type=int, default=1)
    options, rows, indices = parser.parse_args(), [], {}
    warnings.simplefilter("ignore", rjmix.RjmixWarning)
    rjmix.fit(np.eye(3, 2), sweeps=1, burn=0, seed=1)  # compiling is not timed
    for name, table, labels in tables(options.folder):
        began = time.process_time()
        fit = rjmix.fit(table, seed=options.seed, cores=1)
        summary, seconds = fit.summary(), time.process_time() - began
        indices[name] = adjusted_rand_score(labels, fit.partition())
        # Even chains start from one component, and odd ones from twenty.
        starts = " and ".join(f"{fit.h[first::2].mean():.2f}" for first in (0, 1))
        found = [summary["most_probable"][count] for count in ("peaks", "h")]
        shape, rest = " × ".join(map(str, table.shape)), [summary["converged"], f"{seconds:.0f}"]
        rows.append([name, shape, len(set(labels)), *found, f"{indices[name]:.2f}", starts, *rest])
    columns = ["Data", "Size", "Labels", "Peaks", "h", "Index", "Mean h by start", "Converged"]
    print_table("Labelled tables", [*columns, "CPU s"], rows)
    print(f"The mean index of the first four is {np.mean([indices[name] for name in FILES]):.3f}.")


if __name__ == "__main__":
    main()
