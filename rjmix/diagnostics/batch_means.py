"""Batch means: a run cut into stretches that are much longer than its autocorrelation time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.diagnostics.mixing import pieces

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

    def counts(self, chains: list[IntArray], size: int) -> FloatArray:
        """How often each of 1, ..., size occurs, as (batch, value)."""
        return self.totals(None, chains, size)

    def totals(self, values: list[IntArray] | None, by: list[IntArray], size: int) -> FloatArray:
        """The sum of `values`, or of ones, over the draws where `by` is each of 1, ..., size."""
        tables = []
        for chain, (keys, lengths) in enumerate(zip(by, self.lengths, strict=True)):
            ends, table, start = np.cumsum(lengths), np.zeros(len(lengths) * (size + 1)), 0
            for piece in pieces(keys):
                stop = start + len(piece)
                within = np.diff(np.clip(ends, start, stop), prepend=start)
                cell = np.repeat(np.arange(len(lengths)) * (size + 1), within.astype(int)) + piece
                added = None if values is None else values[chain][start:stop]
                table += np.bincount(cell, added, len(table))
                start = stop
            tables.append(table.reshape(len(lengths), -1)[:, 1:])
        return np.concatenate(tables)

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
