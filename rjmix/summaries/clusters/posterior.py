"""The posterior of the number of groups, and how far the run has settled it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.diagnostics.mixing import effective_size
from rjmix.summaries.clusters.joining import Grouping

LARGEST_MCSE = 0.03  # of any probability, in a run that has converged
CREDIBLE = 0.9


@dataclass(frozen=True, eq=False)
class GroupPosterior:
    """Arrays start at no group, which only a background allows."""

    grouping: Grouping

    @cached_property
    def probabilities(self) -> FloatArray:
        numbers = self.grouping.numbers
        return np.bincount(numbers, minlength=2) / len(numbers)

    @cached_property
    def mcse(self) -> FloatArray:
        """Chains that disagree count for about one draw each, and so do chains that are stuck."""
        numbers, chain = self.grouping.numbers, self.grouping.mixtures.chain
        traces = [numbers[chain == each] for each in np.unique(chain)]
        sizes = [
            effective_size([(trace == number).astype(int) for trace in traces])
            for number in range(len(self.probabilities))
        ]
        return np.nan_to_num(np.sqrt(self.probabilities * (1 - self.probabilities) / sizes))

    @property
    def converged(self) -> bool:
        return bool(self.mcse.max() <= LARGEST_MCSE)

    @property
    def ranked(self) -> IntArray:
        """The numbers, from the likeliest down."""
        return np.argsort(-self.probabilities, kind="stable")

    @property
    def likeliest(self) -> int:
        return int(self.ranked[0])

    @property
    def credible(self) -> list[int]:
        """The fewest numbers that hold 90%, in order."""
        held = np.cumsum(self.probabilities[self.ranked])
        return sorted(self.ranked[: np.searchsorted(held, CREDIBLE - 1e-12) + 1].tolist())
