"""How long a run is when the user does not say."""

import math
from itertools import pairwise
from typing import NamedTuple

from rjmix.model.data.kinds import Intervals
from rjmix.model.families.normal import Normal
from rjmix.model.model import Model
from rjmix.sampler.components.binning import BINNING_SIZE

# Above this n, rounding in single precision would add up to a visible error in a walk.
MOST_IN_SINGLE_PRECISION = 30_000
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
# Above this n, a collapsed chain starts on a part of the sample, which grows during burn-in.
MOST_AT_ONCE, _FIRST_PART, _GROWTH, _GROWING_SHARE = 2_500, 1_000, 4, 0.75
_GROWING_BURN = 2_000
_FIRST_LOOK = 1_024  # for a table that grows: long enough for its chains to count as at rest
# With errors, a sweep's cost and its reach both grow with the rows. A chain reads about this many.
_ROWS_WITH_ERRORS = 16_000_000
_CLUSTER_BURN = 500
_SKEWED_COST = 4  # in normal sweeps
_FEWEST_SWEEPS, _LEAST_BURN = 1_000, 400
_SETTLES_SOON, _LOOK_PER_BURN = 1000, 3
_LONGER_IF_NEEDED = ((1_000, 8), (30_000, 2), (math.inf, 1))  # (largest n, default runs)
# For the evidence: (largest n, multiple of a fit's length). In a tiny sample most components are
# empty at a large k, and h mixes slowly among them. A large one has longer walks.
_EVIDENCE_LENGTHS = ((30, 2.0), (2_000, 0.5), (math.inf, 0.45))
_FEWEST_FOR_EVIDENCE, _EVIDENCE_BURN, _EVIDENCE_SETTLES_SOON = 2_000, 250, 2_000


class Lengths(NamedTuple):
    """For each chain."""

    sweeps: int
    burn: int


class Stage(NamedTuple):
    """The sweeps of burn-in from `first` up to `stop` see this many observations."""

    size: int
    first: int
    stop: int


def growth(n: int, burn: int) -> list[Stage]:
    """The stages of a collapsed chain's burn-in, the last on all the sample; none if it is small.

    A spare component takes many passes over the rows to die, so it had better die among few.
    """
    if n <= MOST_AT_ONCE or burn == 0:
        return []
    parts = math.ceil(math.log(n / _FIRST_PART, _GROWTH))
    firsts = [int(_GROWING_SHARE * burn * part / parts) - burn for part in range(parts + 1)]
    spans = enumerate(pairwise([*firsts, 0]))
    return [Stage(n // _GROWTH ** (parts - part), *span) for part, span in spans]


def _is_large_table(model: Model) -> bool:
    """Whether it is one that grows, which those with gaps, errors or a background do not."""
    data = model.data
    plain = bool(data.variables) and not data.is_blurred and model.box is None
    return plain and data.n > MOST_AT_ONCE


def default_lengths(model: Model, binning: bool) -> Lengths:
    data = model.data
    if model.sampler == "collapsed":
        usual = next(Lengths(*row[1:]) for row in _COLLAPSED_LENGTHS if data.n <= row[0])
        return usual._replace(burn=_GROWING_BURN) if _is_large_table(model) else usual
    rows, errors = data.x.size, data.errors
    if binning and errors is None and not isinstance(data, Intervals):
        rows = min(rows, BINNING_SIZE)
    usual = next(Lengths(*row[1:]) for row in _LENGTHS if rows <= row[0])
    sweeps = usual.sweeps
    if errors is not None and errors.any():
        sweeps = min(sweeps, round(_ROWS_WITH_ERRORS // rows, -2))
    if model.family.bends:
        sweeps //= _SKEWED_COST
    if sweeps == usual.sweeps:
        return usual
    return Lengths(max(sweeps, _FEWEST_SWEEPS), min(max(sweeps // 10, _LEAST_BURN), usual.burn))


def evidence_lengths(model: Model) -> Lengths:
    """For the longest of its runs. Large samples settle as soon if they are refitted as a whole."""
    data, n, usual = model.data, model.data.n, default_lengths(model, binning=False)
    multiple = next(multiple for most, multiple in _EVIDENCE_LENGTHS if n <= most)
    plain = model.family is Normal and not (data.window or isinstance(data, Intervals))
    settles_soon = n <= (MOST_IN_SINGLE_PRECISION if plain else _EVIDENCE_SETTLES_SOON)
    return Lengths(
        max(round(usual.sweeps * multiple), _FEWEST_FOR_EVIDENCE),
        min(_EVIDENCE_BURN * (1 if settles_soon else 2), usual.burn),
    )


def cluster_lengths(model: Model) -> Lengths:
    """For the first look. The number of groups settles long before h and k do."""
    usual = default_lengths(model, binning=True)
    if _is_large_table(model):
        return Lengths(_FIRST_LOOK * (2 if model.data.n <= 200_000 else 1), usual.burn)
    if model.sampler == "collapsed":
        return Lengths(usual.sweeps // 10, usual.burn // 2)
    return Lengths(_FEWEST_SWEEPS, min(usual.burn, _CLUSTER_BURN))


def burn_before(first_look: int, usual: int, model: Model) -> int:
    """For a fast run that may stop at `first_look`. A large sample needs all its burn-in."""
    settles_soon = model.data.n <= _SETTLES_SOON and model.sampler == "fast"
    return min(usual, first_look // _LOOK_PER_BURN) if settles_soon else usual


def default_range(model: Model, usual: int) -> tuple[int, int]:
    """The fewest and the most sweeps of a default run, which stops between them once converged.

    In several variables a rare split can set the pace, so no one length suits all data.
    """
    if model.sampler != "collapsed":
        return usual, usual
    room = next(factor for most, factor in _LONGER_IF_NEEDED if model.data.n <= most)
    return _FIRST_LOOK if _is_large_table(model) else usual, room * usual
