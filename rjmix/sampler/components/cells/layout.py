"""Observations of every kind as one table that the kernels can read in lanes."""

from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.jit import WIDTH
from rjmix.sampler.jit.lanes import aligned_copy

OPEN = 1e150  # stands for an open end, so that no kernel meets inf - inf
NO_WINDOW = (-OPEN, OPEN)


class Cells(NamedTuple):
    """`counts` observations, each of which fell from `lower` to `upper` after an error of this
    `variance` was added. The first `plain` are exact points. Both parts are padded to whole lanes
    with cells of count 0.
    """

    lower: FloatArray
    upper: FloatArray
    variance: FloatArray
    counts: FloatArray
    plain: int
    weighted: bool  # whether any count is other than 0 or 1
    window: tuple[float, float]  # of a truncated sample, which holds every cell


def pack(
    lower: FloatArray,
    upper: FloatArray,
    variance: FloatArray,
    count: FloatArray,
    window: tuple[float, float] = NO_WINDOW,
) -> Cells:
    """Lay cells out for the kernels."""
    table = np.stack([np.clip(lower, *window), np.clip(upper, *window), variance, count])
    # In a scattered order, a scan meets a member of every large component at once.
    # Repeats are slower to allocate, and come last, when few components still lack one.
    scattered = np.arange(count.size) * 0.6180339887498949 % 1
    table = table[:, np.argsort(scattered + (count > 1), kind="stable")]
    width = table[1] - table[0]
    is_plain = (width == 0) & (table[2] == 0)
    # Cells of like width take the same path through `fill_row`, so they share lanes.
    like = np.argsort(np.frexp(width[~is_plain] + 1e-9)[1], kind="stable")
    plain, blurred = _padded(table[:, is_plain]), _padded(table[:, ~is_plain][:, like])
    lower, upper, variance, count = (
        aligned_copy(column) for column in np.concatenate([plain, blurred], axis=1)
    )
    weighted = bool(np.any(count * (count - 1)))
    return Cells(lower, upper, variance, count, plain.shape[1], weighted, window)


def _padded(table: FloatArray) -> FloatArray:
    padding = np.repeat(table[:, -1:], -table.shape[1] % WIDTH, axis=1)
    padding[3] = 0
    return np.concatenate([table, padding], axis=1)


def cost(cells: Cells) -> int:
    """The work of one row, in plain points."""
    return cells.plain + 3 * (cells.counts.size - cells.plain)
