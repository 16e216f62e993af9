"""The posterior of the number of separate peaks."""

from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray
from rjmix.runs.run import Run
from rjmix.summaries.joining import Joined, join_components
from rjmix.summaries.mixtures import nonempty_mixtures
from rjmix.summaries.valleys import Valleys, find_valleys

COUNTED_DRAWS = 1600
_FIRST_DRAWS, _AGREEMENT = 300, 0.96  # this gives no larger an error than all would at even odds


@dataclass(frozen=True, eq=False)
class PeakCounts:
    """The number of peaks in some of a run's draws, with each draw's h and chain."""

    peaks: IntArray
    h: IntArray
    chain: IntArray

    def posterior(self, weights: FloatArray | None = None) -> FloatArray:
        """The probability of 1, 2, ... peaks."""
        totals = np.bincount(self.peaks, weights)[1:]
        return totals / totals.sum()

    @property
    def chains_agree(self) -> bool:
        """Whether every chain gives the likeliest number a fair part of its draws."""
        likeliest = self.peaks == np.argmax(self.posterior()) + 1
        shares = [likeliest[self.chain == chain].mean() for chain in np.unique(self.chain)]
        return len(shares) > 1 and bool(np.ptp(shares) < 0.3)


def count_peaks(run: Run, draws: int | None = None) -> PeakCounts:
    """Count the peaks in draws spread evenly over the run; by default in fewer if they agree."""
    valleys = valleys_of(run, draws or _FIRST_DRAWS)
    share = np.bincount(valleys.peaks).max() / len(valleys.peaks)
    if draws is None and share < _AGREEMENT:
        valleys = valleys_of(run)
    return PeakCounts(valleys.peaks, valleys.mixtures.sizes, valleys.mixtures.chain)


def valleys_of(run: Run, draws: int = COUNTED_DRAWS) -> Valleys | Joined:
    """The confirmed valleys in some of the run's draws, or the components that none parts."""
    if run.record.settings.prior_only:
        raise InputError(
            "This run ignored the values (prior_only), and peaks are judged against the values."
        )
    find = join_components if run.observations.variables else find_valleys
    return find(run.modelled, nonempty_mixtures(run.draws).thinned(draws))
