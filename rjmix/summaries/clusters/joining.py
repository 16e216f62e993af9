"""Which components of a draw make one group. docs/explanation/cluster.md gives the reasons.

No family is exactly right, so a large group takes several components. Those share many of their
rows, and no valley parts them. Where "many" begins is not known, so each draw takes its limits
from their prior, and a case near a limit gets a probability instead of a verdict.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from rjmix.base import FloatArray, IntArray
from rjmix.model.data.kinds import Data, Points, Rounded
from rjmix.runs.run import Run
from rjmix.summaries.clusters.profiles import SCORES, Line
from rjmix.summaries.draws.classification import classification_and_density, coreset
from rjmix.summaries.draws.mixtures import Mixtures, block_slices, nonempty_mixtures

STRAY = -1
_OUTLYING_SHARE = 0.1  # in a tiny sample, one row and this share of them are no outliers
_COVERED = 0.9  # a component covers the places within which this much of it lies
_WELL_APART = 0.25  # of the limit of overlap: as two normal groups are from 4 sd on
# These set the time taken, and so the Monte Carlo error, but not the rule.
_MOST_DRAWS, _FEWEST_DRAWS, _ROWS_A_VARIABLE = 1200, 800, 250


class Limits(NamedTuple):
    overlap: float  # above which two sets of components are one group
    depth: float  # of a valley, in the logarithm of the density, above which they are not
    rows: float  # below which a set is no group


# The medians of the limits' lognormal priors, with rows counted beyond one for each variable. Two
# normal groups of one size overlap by 0.12 when 2.8 sd apart, and by 0.1 at 3 sd. Their valley is
# 0.1 deep at 2.4 sd. On a line components bend, so an overlap is less often a mere misfit.
ON_LINE, IN_TABLE = Limits(0.12, 0.1, 2), Limits(0.1, np.inf, 4)
DOUBT = 0.3  # the sd of their logarithms


@dataclass(frozen=True, eq=False)
class Grouping:
    """`labels` is (draw, component): its group, from 0 in no order, or else `STRAY`.

    `smallest` is the number of rows in each draw's smallest group.
    """

    mixtures: Mixtures
    labels: IntArray
    smallest: FloatArray

    @property
    def numbers(self) -> IntArray:
        """The number of groups in each draw."""
        return 1 + self.labels.max(axis=1)


def group_draws(run: Run) -> Grouping:
    """The groups of as many of the run's draws as the time allows."""
    mixtures = nonempty_mixtures(run.draws).thinned(_MOST_DRAWS)
    variables = mixtures.components.centers.shape[-1]
    rows, mass = _standing_rows(run.data, mixtures, _ROWS_A_VARIABLE * variables)
    mixtures = mixtures.affordable(len(mass) * rows.cost * mixtures.width, _FEWEST_DRAWS)
    labels, smallest = np.full(mixtures.weight.shape, STRAY), np.zeros(len(mixtures))
    limits = draw_limits(len(mixtures), run.data.n, variables)
    line = Line.of(run.data) if variables == 1 else None
    for draws, some in _by_size(mixtures, len(mass)):
        shares, logs = classification_and_density(rows, some, slice(None))
        shares = shares[:, : some.width]
        sizes, shared = shares @ mass, (shares * mass) @ shares.swapaxes(1, 2)
        profiles, (wider, covers) = line.profiles(some) if line else [], _widths(some)
        for at, draw in enumerate(draws):
            (overlap, depth, fewest), basins = limits[draw], np.zeros(some.width, int)
            if line:
                basins = profiles[at].basins(profiles[at].valleys(depth))
            tails = common_tails(sizes[at], shared[at], covers[at], wider[at], overlap)
            own = join(sizes[at], shared[at], _alone(tails, basins), overlap)
            if line:
                own = line.with_flats_joined(own, profiles[at], rows.x, mass, logs[at])
            own[tails | _is_shared(own, sizes[at], shared[at], covers[at], overlap)] = STRAY
            labels[draw, : some.width], smallest[draw] = _without_outliers(
                own, sizes[at], fewest, keep_one=mixtures.background is None
            )
    return Grouping(mixtures, labels, smallest)


def _standing_rows(data: Data, mixtures: Mixtures, size: int) -> tuple[Data, FloatArray]:
    """A coreset, in which rounding counts as a normal error: that is several times quicker."""
    chosen = coreset(data, mixtures, size)
    rows = data.take(chosen.rows)
    if isinstance(rows, Rounded):
        errors = 0.0 if rows.errors is None else rows.errors
        errors = np.hypot(errors, np.nan_to_num(rows.upper - rows.lower, posinf=0.0) / 12**0.5)
        rows = Points(rows.x, errors=errors, window=rows.window)
    return rows, chosen.mass


def draw_limits(draws: int, n: int, variables: int) -> list[Limits]:
    """The same for any run, so that a saved run gives the answer that it gave before."""
    usual = ON_LINE if variables == 1 else IN_TABLE
    usual = usual._replace(rows=min(variables + usual.rows, 1 + _OUTLYING_SHARE * n))
    factors = np.random.default_rng(0).lognormal(0, DOUBT, (draws, len(usual)))
    return [Limits(*each) for each in factors * usual]


def join(sizes: FloatArray, shared: FloatArray, basins: IntArray, limit: float) -> IntArray:
    """Join the two sets of one basin that overlap most, until none overlap by more than `limit`.

    `shared` sums the product of two components' memberships over the rows. The overlap of two sets
    is that sum, over the smaller one's size.
    """
    sets, free = np.eye(len(sizes)), np.triu(basins[:, None] == basins, 1)
    while free.any():
        held = np.maximum(sets @ sizes, 1e-300)
        overlap = free * (sets @ shared @ sets.T) / np.minimum.outer(held, held)
        kept, gone = np.unravel_index(overlap.argmax(), overlap.shape)
        if overlap[kept, gone] <= limit:
            break
        sets[kept], sets[gone] = sets[kept] + sets[gone], 0
        free[gone] = free[:, gone] = False
    return sets.argmax(axis=0)


def _is_shared(
    labels: IntArray, sizes: FloatArray, shared: FloatArray, covers: np.ndarray, limit: float
) -> np.ndarray:
    """Whether each component is the tails of several groups: it covers them, and overlaps them."""
    same = labels[:, None] == labels
    is_main = (same * sizes).argmax(axis=1) == np.arange(len(sizes))
    overlapping = shared.sum(axis=1) - shared.diagonal() > limit * sizes
    return overlapping & ((covers & is_main).sum(axis=1) > 1)


def common_tails(
    sizes: FloatArray, shared: FloatArray, covers: np.ndarray, wider: np.ndarray, limit: float
) -> np.ndarray:
    """Whether each is a tail of sets that lie well apart, which joining would chain into one.

    What is wider and lighter than such a tail is one too, even if it lies off to a side.
    """
    wide = _is_shared(np.arange(len(sizes)), sizes, shared, covers, limit)
    if not wide.any():
        return wide
    cores = join(sizes, shared, _alone(wide, 0), _WELL_APART * limit)
    tails = wide & _is_shared(cores, sizes, shared, covers & ~wide, limit)
    return tails | (wider & (sizes[:, None] < sizes))[:, tails].any(axis=1)


def _alone(chosen: np.ndarray, basins: IntArray | int) -> IntArray:
    """The basins, with one of its own for each chosen component."""
    return np.where(chosen, -1 - np.arange(len(chosen)), basins)


def _without_outliers(
    labels: IntArray, sizes: FloatArray, fewest: float, keep_one: bool
) -> tuple[IntArray, float]:
    """The labels of the sets that have enough rows, from 0, and the rows of the smallest."""
    held = np.bincount(labels[labels != STRAY], sizes[labels != STRAY], len(sizes))
    kept = held >= fewest
    kept[held.argmax()] |= keep_one
    numbers = np.append(np.where(kept, np.cumsum(kept) - 1, STRAY), STRAY)
    return numbers[labels], held[kept].min(initial=np.inf)


def _by_size(mixtures: Mixtures, rows: int) -> Iterator[tuple[IntArray, Mixtures]]:
    """Blocks of draws that have one number of components, with their positions."""
    for size in np.unique(mixtures.sizes[mixtures.sizes > 0]).tolist():
        alike = np.flatnonzero(mixtures.sizes == size)
        for part in block_slices(len(alike), size * max(rows, size * len(SCORES))):
            order = np.tile(np.arange(size), (len(alike[part]), 1))
            yield alike[part], mixtures.take(alike[part]).permuted(order)


def _widths(mixtures: Mixtures) -> tuple[np.ndarray, np.ndarray]:
    """As (draw, component, other): whether it is the wider, and whether it also covers it."""
    centers, covariance = mixtures.components.centers, mixtures.components.covariances
    offsets = (centers[:, None] - centers[:, :, None]).swapaxes(2, 3)
    distances = (offsets * np.linalg.solve(covariance, offsets)).sum(axis=2)
    volumes = np.linalg.slogdet(covariance)[1]
    wider = volumes[..., None] > volumes[:, None]
    return wider, wider & (distances < chdtri(centers.shape[-1], 1 - _COVERED))
