"""The size, mean and scatter of each slot's members, kept about the mean to save their digits.

`moments[slot]` has a row for the size, one for the mean, and then the scatter's lower triangle.
"""

from rjmix.base import FloatArray
from rjmix.sampler.collapsed.state import Chain
from rjmix.sampler.compiling import inlined, kernel

MEAN, SCATTER = 1, 2


@inlined
def size_of(moments: FloatArray, slot: int) -> int:
    return int(moments[slot, 0, 0])


@kernel
def clear(moments: FloatArray, slot: int) -> None:
    for i in range(moments.shape[1]):
        for j in range(moments.shape[2]):
            moments[slot, i, j] = 0.0


@kernel
def count_row(moments: FloatArray, slot: int, values: FloatArray, row: int, sign: float) -> None:
    """Add a row to a slot or, with a sign of -1, take it out: Welford's update."""
    before = moments[slot, 0, 0]
    if before + sign == 0:
        clear(moments, slot)
        return
    moments[slot, 0, 0] = before + sign
    step = sign / (before + sign)
    for i in range(values.shape[1]):
        pull = (values[row, i] - moments[slot, MEAN, i]) * before * step
        for j in range(i + 1):
            moments[slot, SCATTER + i, j] += pull * (values[row, j] - moments[slot, MEAN, j])
    for i in range(values.shape[1]):
        moments[slot, MEAN, i] += (values[row, i] - moments[slot, MEAN, i]) * step


@kernel
def pool(moments: FloatArray, source: int, target: int) -> None:
    """Add the members of a nonempty slot to those of another."""
    held, added = moments[target, 0, 0], moments[source, 0, 0]
    moments[target, 0, 0], share = held + added, added / (held + added)
    for i in range(moments.shape[2]):
        pull = (moments[source, MEAN, i] - moments[target, MEAN, i]) * held * share
        for j in range(i + 1):
            between = pull * (moments[source, MEAN, j] - moments[target, MEAN, j])
            moments[target, SCATTER + i, j] += moments[source, SCATTER + i, j] + between
    for i in range(moments.shape[2]):
        moments[target, MEAN, i] += (moments[source, MEAN, i] - moments[target, MEAN, i]) * share


@kernel
def recount(chain: Chain) -> None:
    """Work the moments out afresh, so that rounding errors do not pile up."""
    for slot in range(chain.status[0].k):
        clear(chain.moments, slot)
    for row in range(chain.allocation.size):
        count_row(chain.moments, int(chain.allocation[row]), chain.values, row, 1.0)
