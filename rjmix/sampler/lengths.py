"""How long a run is when the user does not say."""

import math
from typing import NamedTuple

from rjmix.model.families.skewed import Skewed
from rjmix.model.observations import Observations, are_counts, given_as_intervals
from rjmix.model.prior import Prior, family_of
from rjmix.sampler.binning import BINNING_SIZE

# (most rows that a sweep reads, sweeps, burn-in). A longer sweep also moves further.
_LENGTHS = (
    (2_000, 100_000, 5_000),
    (20_000, 20_000, 2_500),
    (200_000, 5_000, 1_000),
    (math.inf, 2_000, 500),
)
# The same by n, for the collapsed sampler. Up to n = 16,000 its sweeps cost about the same, and
# move less far as n grows.
_COLLAPSED_LENGTHS = (
    (1_000, 25_000, 2_000),
    (30_000, 50_000, 5_000),
    (200_000, 25_000, 5_000),
    (math.inf, 5_000, 2_500),
)
# With errors, a sweep's cost and its reach both grow with the rows. A chain reads about this many.
_ROWS_WITH_ERRORS = 16_000_000
_SKEWED_COST = 4  # in normal sweeps
_FEWEST_SWEEPS, _LEAST_BURN = 1_000, 400
_SETTLES_SOON, _LOOK_PER_BURN = 1000, 3
_LONGER_IF_NEEDED = ((1_000, 8), (30_000, 2), (math.inf, 1))  # (largest n, default runs)


class Lengths(NamedTuple):
    """For each chain."""

    sweeps: int
    burn: int


def is_collapsed(observations: Observations) -> bool:
    """Whether the collapsed sampler takes these observations, once they are `as_sampled`."""
    return bool(observations.variables) or are_counts(observations)


def default_lengths(observations: Observations, prior: Prior, binning: bool) -> Lengths:
    if is_collapsed(observations):
        return next(Lengths(*row[1:]) for row in _COLLAPSED_LENGTHS if observations.n <= row[0])
    rows, errors = observations.x.size, observations.errors
    if binning and errors is None and not given_as_intervals(observations):
        rows = min(rows, BINNING_SIZE)
    usual = next(Lengths(*row[1:]) for row in _LENGTHS if rows <= row[0])
    sweeps = usual.sweeps
    if errors is not None and errors.any():
        sweeps = min(sweeps, round(_ROWS_WITH_ERRORS // rows, -2))
    if family_of(prior) is Skewed:
        sweeps //= _SKEWED_COST
    if sweeps == usual.sweeps:
        return usual
    return Lengths(max(sweeps, _FEWEST_SWEEPS), min(max(sweeps // 10, _LEAST_BURN), usual.burn))


def burn_before(first_look: int, usual: int, observations: Observations) -> int:
    """For a fast run that may stop at `first_look`. A large sample needs all its burn-in."""
    settles_soon = observations.n <= _SETTLES_SOON and not is_collapsed(observations)
    return min(usual, first_look // _LOOK_PER_BURN) if settles_soon else usual


def room_to_converge(observations: Observations) -> int:
    """How many times its length a default run may take, if it has not converged sooner.

    In several variables a rare split can set the pace, so no one length suits all data.
    """
    if not is_collapsed(observations):
        return 1
    return next(factor for most, factor in _LONGER_IF_NEEDED if observations.n <= most)
