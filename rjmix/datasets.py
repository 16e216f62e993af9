"""Data that ships with the package."""

from importlib.resources import files

import numpy as np

from rjmix.base import FloatArray

__all__ = ["galaxy"]


def galaxy() -> FloatArray:
    """The velocities of 82 galaxies in Corona Borealis, in 1000 km/s.

    Measured by Postman, Huchra and Geller (1986) and first fitted by Roeder (1990). The values
    are those of R's `MASS::galaxies`, with the 78th mended to 26.960 as its manual says.

    Returns
    -------
    numpy.ndarray
        The 82 velocities.
    """
    with files("rjmix").joinpath("galaxy.csv").open(encoding="utf-8") as lines:
        return np.loadtxt(lines, skiprows=1)
