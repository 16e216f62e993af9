"""How well a trace mixes: its effective size, R-hat and number of moves, in little memory."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from rjmix.base import FloatArray

Chains = Sequence[np.ndarray] | np.ndarray

FEWEST_MOVES = 40
_PIECE = 2**18
_MOST_BLOCKS = 2**15


def _pieces(chain: np.ndarray, length: int = _PIECE) -> Iterator[np.ndarray]:
    """Consecutive views of a chain, so that no temporary array is as long as the run."""
    return (chain[start : start + length] for start in range(0, len(chain), length))


def count_moves(traces: Chains) -> int:
    """How often the value changes from one draw to the next, over all chains."""
    return sum(int(np.count_nonzero(chain[:-1] != chain[1:])) for chain in traces)


def _block_sums(chain: np.ndarray, centre: float, block: int) -> tuple[FloatArray, float]:
    """The sums of the deviations over blocks, and the sum of their squares over draws."""
    sums, squares = [], 0.0
    for piece in _pieces(chain, block * max(1, _PIECE // block)):
        deviation = piece.astype(float) - centre
        sums.append(np.add.reduceat(deviation, np.arange(0, len(piece), block)))
        squares += float(np.square(deviation).sum())
    return np.concatenate(sums), squares


def _lagged_products(series: FloatArray) -> FloatArray:
    size = 2 ** math.ceil(math.log2(2 * len(series)))
    return np.fft.irfft(np.abs(np.fft.rfft(series, size)) ** 2, size)[: len(series)]


def effective_size(traces: Chains) -> float:
    """The effective sample size of the mean, by Geyer's (1992) initial monotone sequence.

    Deviations are from the mean of all chains, so chains that disagree count for about one draw
    each. It is at most the number of draws, and NaN for a constant.
    """
    if min(chain.min() for chain in traces) == max(chain.max() for chain in traces):
        return math.nan
    draws = sum(len(chain) for chain in traces)
    centre = sum(chain.sum(dtype=float) for chain in traces) / draws
    # Summing over blocks first leaves the variance of the total as it is, and shortens the FFT.
    block = math.ceil(draws / _MOST_BLOCKS)
    products, squares = np.zeros(max(map(len, traces)) // block + 2), 0.0
    for chain in traces:
        sums, chain_squares = _block_sums(chain, centre, block)
        products[: len(sums)] += _lagged_products(sums)
        squares += chain_squares
    pairs = np.minimum.accumulate(products[:-1:2] + products[1::2])
    variance_of_total = 2 * pairs[pairs > 0].sum() - products[0]
    return float(draws * squares / max(variance_of_total, squares))


def _tally(chain: np.ndarray, size: int) -> FloatArray:
    """How often each of 0, ..., size − 1 occurs."""
    return np.sum([np.bincount(p, minlength=size) for p in _pieces(chain)], axis=0, dtype=float)


def _histograms(halves: list[np.ndarray]) -> tuple[FloatArray, FloatArray]:
    """The distinct values, and how often each half holds them."""
    if all(half.dtype.kind in "iu" and half.min() >= 0 and half.max() < 2**12 for half in halves):
        size = int(max(half.max() for half in halves)) + 1
        return np.arange(float(size)), np.array([_tally(half, size) for half in halves])
    values = np.unique(np.concatenate(halves)).astype(float)
    return values, np.array([_tally(np.searchsorted(values, half), len(values)) for half in halves])


def _rank_rhat(values: FloatArray, counts: FloatArray) -> float:
    _, tied = np.unique(values, return_inverse=True)
    ties = np.bincount(tied, weights=counts.sum(axis=0))
    ranks = np.cumsum(ties) - (ties - 1) / 2
    scores = ndtri((ranks - 3 / 8) / (ties.sum() + 1 / 4))[tied]
    lengths = counts.sum(axis=1)
    means = (counts / lengths[:, None]) @ scores
    within = np.mean((counts * (scores - means[:, None]) ** 2).sum(axis=1) / (lengths - 1))
    if within == 0:
        return math.inf if np.ptp(means) > 0 else math.nan
    return math.sqrt(np.mean(1 - 1 / lengths) + means.var(ddof=1) / within)


def rhat(traces: Chains) -> float:
    """Rank-normalised, folded, split R-hat (Vehtari et al. 2021); NaN for a constant."""
    cuts = [(chain, len(chain) // 2) for chain in traces if len(chain) >= 4]
    if not cuts:
        return math.nan
    values, counts = _histograms([part for c, half in cuts for part in (c[:half], c[-half:])])
    below = np.cumsum(counts.sum(axis=0))
    median = values[np.searchsorted(below, [below[-1] / 2, below[-1] / 2 + 1])].mean()
    return float(np.fmax(_rank_rhat(values, counts), _rank_rhat(np.abs(values - median), counts)))


@dataclass(frozen=True)
class Mixing:
    """What one quantity's traces say of the run.

    `inverse_ess` is the probability that one independent draw carries, even where `ess` is NaN.
    """

    ess: float
    rhat: float
    moves: int
    inverse_ess: float

    @classmethod
    def of(cls, traces: Chains) -> Mixing:
        """Measure the traces of all chains."""
        ess, moves = effective_size(traces), count_moves(traces)
        # A trace that hardly moves shows no autocorrelation time: the root of its length stands in.
        nominal = sum(map(len, traces)) ** -0.5 if moves < FEWEST_MOVES else 0.0
        return cls(ess, rhat(traces), moves, float(np.fmax(1 / ess, nominal)))
