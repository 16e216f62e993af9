"""The posterior of the number of groups, and how far the run has settled it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.diagnostics.mixing import effective_size
from rjmix.model.data.kinds import Data
from rjmix.summaries.clusters.joining import Grouping

LARGEST_MCSE = 0.03  # of any probability, in a run that has converged
CREDIBLE = 0.9
HALF_BLIND = 3  # rows a parameter, at which a sample is as likely as not to be too small
_NEGLIGIBLE = 1e-4


def rows_a_parameter(data: Data) -> float:
    """Of one group's mean and covariance."""
    variables = max(len(data.variables), 1)
    return data.n / (variables * (variables + 3) / 2)


def unseen_groups(size: float) -> FloatArray:
    """The probability of 0, 1, ... groups beyond those of a draw, by the `rows_a_parameter`.

    A handful of rows fits one component well, whatever it came from. So with a chance that falls as
    the square of the size, the sample is too small, and each further group is then half as likely.
    """
    blind = 1 / (1 + (size / HALF_BLIND) ** 2)
    further = blind * 0.5 ** np.arange(2, 15)
    further = further[further > _NEGLIGIBLE]
    return np.append(1 - further.sum(), further)


@dataclass(frozen=True, eq=False)
class GroupPosterior:
    """Arrays start at no group, which only a background allows."""

    grouping: Grouping
    data: Data

    @cached_property
    def drawn(self) -> FloatArray:
        """The share of the draws that have each number."""
        numbers = self.grouping.numbers
        return np.bincount(numbers, minlength=2) / len(numbers)

    @cached_property
    def probabilities(self) -> FloatArray:
        """With the allowance for groups that a small sample cannot show."""
        unseen = unseen_groups(rows_a_parameter(self.data))
        allowed = np.convolve(self.drawn, unseen)[: self.data.n + 1]
        return allowed / allowed.sum()

    @cached_property
    def mcse(self) -> FloatArray:
        """Chains that disagree count for about one draw each, and so do chains that are stuck."""
        numbers, chain = self.grouping.numbers, self.grouping.mixtures.chain
        traces = [numbers[chain == each] for each in np.unique(chain)]
        sizes = [
            effective_size([(trace == number).astype(int) for trace in traces])
            for number in range(len(self.drawn))
        ]
        errors = np.nan_to_num(np.sqrt(self.drawn * (1 - self.drawn) / sizes))
        return np.pad(errors, (0, len(self.probabilities) - len(errors)))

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
