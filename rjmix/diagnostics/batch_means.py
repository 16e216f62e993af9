"""Batch means: a run cut into stretches that are much longer than its autocorrelation time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.diagnostics.mixing import pieces, tally

_TIMES_IN_A_BATCH = 20
_FEWEST_BATCHES, _MOST_BATCHES = 16, 400


@dataclass(frozen=True, eq=False)
class Batches:
    """The lengths of the batches, chain by chain, and the autocorrelation time that set them."""

    lengths: list[IntArray]
    time: float

    @classmethod
    def cut(cls, chains: list[IntArray], grain: float) -> Batches:
        """Batches of 20 autocorrelation times, as far as that gives 16 to 400 of them."""
        draws = sum(map(len, chains))
        wanted = np.clip(1 / (grain * _TIMES_IN_A_BATCH), _FEWEST_BATCHES, _MOST_BATCHES)
        lengths = []
        for chain in chains:
            count = min(len(chain), max(1, round(wanted * len(chain) / draws)))
            lengths.append(np.diff(np.arange(count + 1) * len(chain) // count))
        return cls(lengths, grain * draws)

    @property
    def sizes(self) -> FloatArray:
        """The number of draws in each batch."""
        return np.concatenate(self.lengths).astype(float)

    def _stretches(self, chains: list[IntArray]) -> Iterator[IntArray]:
        for chain, lengths in zip(chains, self.lengths, strict=True):
            yield from np.split(chain, np.cumsum(lengths)[:-1])

    def counts(self, chains: list[IntArray], size: int) -> FloatArray:
        """How often each of 1, ..., size occurs, as (batch, value)."""
        return np.array([tally(stretch, size + 1)[1:] for stretch in self._stretches(chains)])

    def totals(self, values: list[IntArray], by: list[IntArray], size: int) -> FloatArray:
        """The sum of `values` over the draws where `by` is each of 1, ..., size."""
        totals = np.zeros((len(self.sizes), size + 1))
        for row, added, keys in zip(
            totals, self._stretches(values), self._stretches(by), strict=True
        ):
            for weights, labels in zip(pieces(added), pieces(keys), strict=True):
                row += np.bincount(labels, weights=weights, minlength=size + 1)
        return totals[:, 1:]

    def average(self, sums: FloatArray) -> tuple[FloatArray, FloatArray]:
        """From sums as (batch, quantity), the means over the run and their covariance."""
        sizes = self.sizes
        draws, count = sizes.sum(), len(sizes)
        means = sums.sum(axis=0) / draws
        deviations = (sums - np.outer(sizes, means)) / draws
        # Correlation across the cuts hides this share of the variance if it decays exponentially.
        reach = (self.time - 1 / self.time) * count / (2 * draws)
        hidden = min(reach * -math.expm1(-1 / reach), 0.75) if reach > 0 else 0.0
        return means, deviations.T @ deviations * (count / max(count - 1, 1) / (1 - hidden))
