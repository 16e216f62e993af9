"""Draw the README's figure of two variables, from simulated rows."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import rjmix

PATH = Path(__file__).resolve().parent.parent / "docs" / "pairs.png"


def main():
    rng = np.random.default_rng(1)
    offsets = np.repeat([[0, 0], [1.5, -1.5], [-0.5, 2.5]], [160, 120, 80], axis=0)
    rows = rng.multivariate_normal([20, 12], [[1.5, 1.38], [1.38, 1.5]], len(offsets)) + offsets
    fit = rjmix.fit(pd.DataFrame(rows, columns=["Length", "Width"]), sweeps=5000, seed=1)
    figure = Figure(figsize=(7, 4.8), layout="constrained")
    rjmix.plot.pairs(fit, ax=figure.add_subplot())
    figure.savefig(PATH, dpi=130)
    print(f"{fit.summary()['answer']}\nWrote {PATH}")


if __name__ == "__main__":
    main()
