"""The outcome of a test, and the standardised scores that both tests are built from."""

from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray

# A quantity that rests on fewer independent visits cannot reach |z| = 2.3, and is not counted.
FEWEST_VISITS = 5
LEAST_TESTABLE_ESS = 100


@dataclass(frozen=True)
class Significance:
    """A test's p-value, allowing for all that it looked at; its worst score; and that in words."""

    p_value: float
    z: float
    tested: int
    worst: str


def z_scores(
    departure: FloatArray, variance: FloatArray, inverse_ess: FloatArray | float
) -> FloatArray:
    """Departures over standard errors that stay honest for rare events.

    A run that misses a rare state also misses its variance. So the visits that would close the gap
    add their Poisson variance, and λ missing visits score −√λ rather than −∞.
    """
    return departure / np.sqrt(variance + np.abs(departure) * inverse_ess + 1e-300)
