"""The scores that both tests are built from, and the verdict of the tests in plain words."""

from dataclasses import dataclass, field

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.diagnostics.mixing import FEWEST_MOVES, Mixing

LEVEL = 0.01
# A quantity that rests on fewer independent visits cannot reach |z| = 2.3, and is not counted.
FEWEST_VISITS = 5
LEAST_TESTABLE_ESS = 100

_FAULTS = (
    "Either n, the prior on k, the concentration or a background is not as stated, or the sampler "
    "is at fault, or the burn-in is too short."
)
_LIMIT_WITH_H = (
    "That tests the sampler, not whether the model fits; and a pass does not prove the run right."
)
_LIMIT_WITHOUT_H = (
    "A pass does not prove the result right: positivity is a weak test that many wrong posteriors "
    "pass. Traces with h allow a far sharper one."
)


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


@dataclass(frozen=True)
class Verdict:
    """`consistent`, `inconsistent` or `inconclusive`, why, and the tests behind it."""

    word: str
    reason: str
    p_value: float | None = None
    tests: dict[str, Significance] = field(default_factory=dict)


def inconclusive(reason: str) -> Verdict:
    """No test could be trusted, so none is reported."""
    return Verdict("inconclusive", reason)


ONLY_ONE_K = inconclusive(
    "There is only one k, and the constraints link different k, so there is nothing to test. "
    "This is no fault of the run."
)


def too_short(ess: float) -> Verdict:
    """The verdict when the errors themselves are unreliable."""
    return inconclusive(
        f"The run is too short to test: its effective sample size is {int(ess)}, and the errors "
        f"need at least {LEAST_TESTABLE_ESS}. Run it for longer."
    )


def without_errors(broken: IntArray, remedy: str) -> Verdict:
    """The verdict when no Monte Carlo errors are known; `broken` lists the k beyond rounding."""
    state = "The constraints hold to within rounding"
    if broken.size:
        listed = ", ".join(map(str, broken[:8])) + (", ..." if broken.size > 8 else "")
        state = f"The constraints fail by more than rounding at k = {listed}"
    return inconclusive(f"{state}, but no Monte Carlo errors are known to test them. {remedy}")


def from_tests(tests: dict[str, Significance]) -> Verdict:
    """Combine the tests by Bonferroni's bound."""
    worst = min(tests.values(), key=lambda test: test.p_value)
    p_value = min(1.0, len(tests) * worst.p_value)
    shown = f"p = {p_value:.2g}" if p_value >= 1e-15 else "p < 1e-15"
    if p_value < LEVEL:
        reason = f"The constraints are broken ({shown}): {worst.worst}. {_FAULTS}"
        return Verdict("inconsistent", reason, p_value, tests)
    held, limit = "Nobile's constraints hold", _LIMIT_WITHOUT_H
    if "k_given_h" in tests:
        held, limit = "Nobile's constraints and the law of k given h hold", _LIMIT_WITH_H
    reason = f"{held} within Monte Carlo error ({shown}). {limit}"
    return Verdict("consistent", reason, p_value, tests)


def from_tested_traces(tests: dict[str, Significance], k: Mixing, h: Mixing | None) -> Verdict:
    """The verdict of the tests, unless the run is too short or too still for them."""
    ess = np.fmin(k.ess, k.ess if h is None else h.ess)
    if k.moves == 0:
        return inconclusive("k never changed, so the run shows nothing to test. Run it for longer.")
    if ess < LEAST_TESTABLE_ESS:
        return too_short(ess)
    verdict = from_tests(tests)
    if k.moves < FEWEST_MOVES and verdict.word == "inconsistent":
        return inconclusive(
            f"k changed only {k.moves} times, too few to tell a slow sampler from a wrong one. "
            "Run it for longer."
        )
    return verdict
