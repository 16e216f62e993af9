"""The posterior of the number of separate peaks."""

from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray
from rjmix.model.spaces import LineSpace
from rjmix.runs.run import Run
from rjmix.summaries.draws.mixtures import nonempty_mixtures
from rjmix.summaries.peaks.joining import Joined, join_components
from rjmix.summaries.peaks.valleys import Valleys, find_valleys

COUNTED_DRAWS = 1600
# A share of 0.96 in 300 draws has the standard error, 0.012, of a share of 0.5 in 1,600.
_FIRST_DRAWS, _AGREEMENT = 300, 0.96
_CHAIN_RANGE = 0.3  # far more than the Monte Carlo error of a chain's share


@dataclass(frozen=True, eq=False)
class PeakCounts:
    """The number of peaks in some of a run's draws, with each draw's h and chain."""

    peaks: IntArray
    h: IntArray
    chain: IntArray

    def posterior(self, weights: FloatArray | None = None) -> FloatArray:
        """The probability of 1, 2, ... peaks. With a background, that of none is the rest."""
        totals = np.bincount(self.peaks, weights, minlength=2)
        return totals[1:] / totals.sum()

    @property
    def likeliest(self) -> int:
        return int(np.bincount(self.peaks).argmax())

    @property
    def chains_agree(self) -> bool:
        """Whether there are several chains, and they give the likeliest number similar shares."""
        likeliest = self.peaks == self.likeliest
        shares = [likeliest[self.chain == chain].mean() for chain in np.unique(self.chain)]
        return len(shares) > 1 and bool(np.ptp(shares) < _CHAIN_RANGE)


def count_peaks(run: Run, draws: int | None = None) -> PeakCounts:
    """Count the peaks in evenly spaced draws. By default, a few do if nearly all of them agree."""
    valleys = valleys_of(run, draws or _FIRST_DRAWS)
    share = np.bincount(valleys.peaks).max() / len(valleys.peaks)
    if draws is None and share < _AGREEMENT:
        valleys = valleys_of(run)
    return PeakCounts(valleys.peaks, valleys.mixtures.sizes, valleys.mixtures.chain)


def valleys_of(run: Run, draws: int = COUNTED_DRAWS) -> Valleys | Joined:
    """The peaks of some draws: as valleys on a line, or as sets of components in a table."""
    if run.record.settings.prior_only:
        raise InputError(
            "This run ignored the values (prior_only), and peaks are judged against the values."
        )
    mixtures, space = nonempty_mixtures(run.draws).thinned(draws), run.model.space
    if isinstance(space, LineSpace):
        return find_valleys(space, mixtures)
    return join_components(space.data, mixtures, run.progress)
