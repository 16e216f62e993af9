"""Draw the README's figure of the galaxy data: python scripts/figure.py [PATH]."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import rjmix

DEFAULT = Path(__file__).resolve().parent.parent / "docs" / "galaxy.png"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?", type=Path, default=DEFAULT)
    path = parser.parse_args().path
    data = rjmix.Observations(rjmix.datasets.galaxy(), name="Velocity", unit="1000 km/s")
    fit = rjmix.fit(data, seed=1)
    figure = Figure(figsize=(10.5, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    rjmix.plot.density(fit, ax=left)
    rjmix.plot.posterior(fit, ax=right)
    figure.savefig(path, dpi=150)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
