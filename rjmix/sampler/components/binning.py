"""Gather a large sample into fine cells, so that a sweep's cost stops growing with n.

Cells come from halving the range, and whether one is halved again depends only on counts and
widths. The two extreme values, which fix the edges, are kept as they are. So the probability of
the cells' counts is the exact likelihood of what is kept.
"""

import heapq
import math

import numpy as np

from rjmix.base import FloatArray

BINNING_SIZE = 10_000  # distinct values above which they are binned
SHARE = 1 / 400  # no cell holds more of the sample: this resolves a group however narrow
CELLS = 1200  # the rest of this budget goes to the tails, and to small groups far out


def bin_values(
    values: FloatArray, counts: FloatArray, step: float, *, relative: bool = False
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The lower ends, upper ends and counts of cells over sorted distinct `values`.

    With a `step` of rounding, edges fall midway between its multiples. A cell left with one
    observation keeps it as it is. With `relative`, cells are made fine on the log scale.
    """
    running = np.concatenate([[0.0], np.cumsum(counts)])
    crowd = running[-1] * SHARE
    finished: list[tuple[float, float, float]] = []
    queue: list[tuple[float, float, float, int, int]] = []

    def add(lower: float, upper: float, start: int, stop: int) -> None:
        count = running[stop] - running[start]
        if count == 1:
            finished.append((values[start] - step / 2, values[start] + step / 2, count))
        elif count > 1:
            at_an_end = start == 0 or stop == values.size
            width = (upper - lower) / (upper if relative else 1.0)
            urgency = math.inf if count > crowd or at_an_end else count * width
            heapq.heappush(queue, (-urgency, lower, upper, start, stop))

    unit = step or float(values[-1] - values[0]) * 2.0**-60
    span = unit * 2.0 ** math.ceil(math.log2((values[-1] - values[0]) / unit + 1.5) + 1e-9)
    add(values[0] - step / 2, values[0] - step / 2 + span, 0, values.size)
    while queue and (len(queue) + len(finished) < CELLS or queue[0][0] == -math.inf):
        _, lower, upper, start, stop = heapq.heappop(queue)
        middle = lower + (upper - lower) / 2
        # A heap on one value would be halved for ever: leave it a cell as fine as its neighbours'.
        heaped = stop - start == 1 and upper - lower < _gap(values, start)
        if upper - lower < 1.5 * step or not lower < middle < upper or (heaped and not step):
            finished.append((lower, upper, running[stop] - running[start]))
        else:
            cut = start + int(np.searchsorted(values[start:stop], middle))
            add(lower, middle, start, cut)
            add(middle, upper, cut, stop)
    finished += [
        (lower, upper, running[stop] - running[start]) for _, lower, upper, start, stop in queue
    ]
    lower, upper, count = np.array(sorted(finished)).T
    return lower, upper, count


def _gap(values: FloatArray, at: int) -> float:
    return float(np.diff(values[max(at - 1, 0) : at + 2]).min())
