"""How long a run is when the user does not say."""

import math
from typing import NamedTuple

from rjmix.model.data.kinds import Intervals
from rjmix.model.families.normal import Normal
from rjmix.model.families.poisson import PoissonComponents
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
LARGE_SAMPLE = 2_500  # above this n, a collapsed chain's burn-in goes in stages
# The first stage sees at most this many observations, and counts for this many of the others.
_FIRST_PART, _FIRST_STAGES, _MOST_GROWTH = 10_000, 3, 4
# A large table's trial: the burn-in of a stage, and enough sweeps for chains to count as at rest.
_TRIAL_STAGE, _TRIAL_SWEEPS, _BURN_IN_TRIALS = 250, 1_024, 4
_TALLIED_REPEATS = 64  # of a count, on average
# A chain then reads about this many distinct counts, in no fewer and no more sweeps than these.
_TALLIED_COUNTS, _TALLIED_SWEEPS = 200_000, (2_000, 10_000)
# With errors, a sweep's cost and its reach both grow with the rows. A chain reads about this many.
_ROWS_WITH_ERRORS = 16_000_000
_CLUSTER_BURN = 500
_EARLY_LOOK = 200_000  # above this n, cluster's sweeps are so dear that it looks after half as many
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


def _growths(n: int) -> int:
    return max(math.ceil(math.log(n / _FIRST_PART, _MOST_GROWTH)), 0)


def stages(n: int, burn: int) -> list[Stage]:
    """Of a collapsed chain's burn-in, the last on all the sample; none if that is small.

    A spare component takes many passes over the rows to die, so it had better die among few.
    """
    if n <= LARGE_SAMPLE or burn == 0:
        return []
    growths = _growths(n)
    sizes = [round(n * (_FIRST_PART / n) ** (left / growths)) for left in range(growths, 0, -1)]
    stops = [-left * burn // (growths + _FIRST_STAGES) for left in range(growths, -1, -1)]
    return list(map(Stage, [*sizes, n], [-burn, *stops], stops))


def is_tallied(model: Model) -> bool:
    """Whether these are counts that repeat so often that equal ones are best allocated together."""
    if model.family is not PoissonComponents or model.data.n <= LARGE_SAMPLE:
        return False
    return model.data.n >= _TALLIED_REPEATS * len(model.data.tally()[0])


def _units(model: Model) -> int:
    """How many things the collapsed sampler allocates: distinct counts, or else observations."""
    return len(model.data.tally()[0]) if is_tallied(model) else model.data.n


def trial_lengths(model: Model) -> Lengths | None:
    """For a large table without gaps, errors or a background: enough if its groups are clear."""
    data = model.data
    if not data.variables or data.n <= LARGE_SAMPLE or data.is_blurred or model.box is not None:
        return None
    return Lengths(_TRIAL_SWEEPS, _TRIAL_STAGE * (_growths(data.n) + _FIRST_STAGES))


def _by_rows(n: int) -> Lengths:
    return next(Lengths(*row[1:]) for row in _COLLAPSED_LENGTHS if n <= row[0])


def default_lengths(model: Model, binning: bool) -> Lengths:
    data = model.data
    if is_tallied(model):
        fewest, most = _TALLIED_SWEEPS
        sweeps = min(max(round(_TALLIED_COUNTS // _units(model), -2), fewest), most)
        return Lengths(sweeps, max(sweeps // 5, fewest // 2))
    if model.sampler == "collapsed":
        usual, trial = _by_rows(data.n), trial_lengths(model)
        return usual._replace(burn=_BURN_IN_TRIALS * trial.burn) if trial else usual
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
    if model.sampler == "collapsed":
        usual = _by_rows(model.data.n)
        return Lengths(usual.sweeps // 10, usual.burn // 2)
    usual = default_lengths(model, binning=True)
    sweeps = _FEWEST_SWEEPS if model.data.n <= _EARLY_LOOK else _FEWEST_SWEEPS // 2
    return Lengths(sweeps, min(usual.burn, _CLUSTER_BURN))


def burn_before(first_look: int, usual: int, model: Model) -> int:
    """For a fast run that may stop at `first_look`. A large sample needs all its burn-in."""
    settles_soon = model.data.n <= _SETTLES_SOON and model.sampler == "fast"
    return min(usual, first_look // _LOOK_PER_BURN) if settles_soon else usual


def room_to_converge(model: Model) -> int:
    """How many times its length a default run may take, if it has not converged sooner.

    In several variables a rare split can set the pace, so no one length suits all data.
    """
    if model.sampler != "collapsed":
        return 1
    return next(factor for most, factor in _LONGER_IF_NEEDED if _units(model) <= most)
