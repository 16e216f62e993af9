"""Draw the README's figure: python scripts/figure.py [PATH]."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import rjmix

ROOT = Path(__file__).resolve().parent.parent
DEFAULT = ROOT / "docs" / "galaxy.png"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?", type=Path, default=DEFAULT)
    path = parser.parse_args().path
    data = rjmix.Observations(rjmix.datasets.galaxy(), name="Velocity", unit="1000 km/s")
    skewed = rjmix.Observations(rjmix.read(ROOT / "data" / "skewed.csv").x, name="One skewed group")
    figure = Figure(figsize=(10.5, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    rjmix.plot.peaks(rjmix.fit(data, seed=1), ax=left)
    rjmix.plot.density(rjmix.fit(skewed, sweeps=10_000, seed=1), ax=right)
    figure.savefig(path, dpi=150)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
