"""Draw the true value of a rounded row within its box, given the rest of its component."""

import math

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.collapsed import normal
from rjmix.sampler.collapsed.slots import shift_row
from rjmix.sampler.collapsed.state import Chain, Predictives, Workspace
from rjmix.sampler.compiling import kernel


@kernel
def redraw_value(
    laws: Predictives,
    chain: Chain,
    work: Workspace,
    boxes: FloatArray,
    row: int,
    rng: np.random.Generator,
) -> None:
    """Propose some of the variables uniformly. `boxes` is (row, lower end or width, variable)."""
    slot, share, old = int(chain.allocation[row]), 2 * rng.random(), work.matrix
    before = normal.log_marginal(laws, slot)
    shift_row(laws, chain, slot, row, -1.0)
    for i in range(laws.variables):
        old[0, i] = chain.values[row, i]
        if rng.random() < share:
            chain.values[row, i] = boxes[row, 0, i] + boxes[row, 1, i] * rng.random()
    shift_row(laws, chain, slot, row, 1.0)
    if rng.random() >= math.exp(normal.log_marginal(laws, slot) - before):
        shift_row(laws, chain, slot, row, -1.0)
        for i in range(laws.variables):
            chain.values[row, i] = old[0, i]
        shift_row(laws, chain, slot, row, 1.0)
