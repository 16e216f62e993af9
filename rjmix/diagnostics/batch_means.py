"""Batch means: a run cut into stretches that are much longer than its autocorrelation time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rjmix.base import FloatArray, IntArray

_TIMES_IN_A_BATCH = 20
_FEWEST_BATCHES, _MOST_BATCHES = 16, 400


@dataclass(frozen=True, eq=False)
class Batches:
    """The chain and the draws of each batch, and the autocorrelation time that set them."""

    spans: list[tuple[int, slice]]
    time: float

    @classmethod
    def cut(cls, chains: list[IntArray], inverse_ess: float) -> Batches:
        """Batches of 20 autocorrelation times, as far as that gives 16 to 400 of them."""
        draws = sum(map(len, chains))
        wanted = np.clip(1 / (inverse_ess * _TIMES_IN_A_BATCH), _FEWEST_BATCHES, _MOST_BATCHES)
        spans = []
        for at, chain in enumerate(chains):
            count = min(len(chain), max(1, round(wanted * len(chain) / draws)))
            ends = np.arange(count + 1) * len(chain) // count
            spans += [(at, slice(start, stop)) for start, stop in pairwise(ends)]
        return cls(spans, inverse_ess * draws)

    def tally(
        self,
        chains: list[IntArray],
        size: int,
        weights: list[IntArray] | None = None,
        least: int = 1,
    ) -> FloatArray:
        """The draws at `size` values from `least`, or their `weights` summed, as (batch, value)."""
        rows = [
            np.bincount(chains[at][span], None if weights is None else weights[at][span], size + 1)
            for at, span in self.spans
        ]
        return np.array([row[least : least + size] for row in rows], dtype=float)

    def average(self, sums: FloatArray) -> tuple[FloatArray, FloatArray]:
        """From sums as (batch, quantity), the means over the run and their covariance."""
        sizes = np.array([span.stop - span.start for _, span in self.spans], dtype=float)
        draws, count = sizes.sum(), len(sizes)
        means = sums.sum(axis=0) / draws
        deviations = (sums - np.outer(sizes, means)) / draws
        # Correlation across the cuts hides this share of the variance if it decays exponentially.
        reach = (self.time - 1 / self.time) * count / (2 * draws)
        hidden = min(reach * -math.expm1(-1 / reach), 0.75) if reach > 0 else 0.0
        return means, deviations.T @ deviations * (count / max(count - 1, 1) / (1 - hidden))
