"""Draw the true value of a rounded row within its box, given the rest of its component."""

import math

from rjmix.sampler.collapsed.predictives import family_log_marginal
from rjmix.sampler.collapsed.slots import pick, shift_row
from rjmix.sampler.collapsed.state import Turn
from rjmix.sampler.jit import kernel


@kernel
def redraw_value(turn: Turn) -> None:
    """Propose some of a random row's variables uniformly."""
    model, laws, chain, work, rng = turn
    row, boxes = pick(chain.allocation.size, rng), model.boxes
    slot, share, old = int(chain.allocation[row]), 2 * rng.random(), work.old_row
    before = family_log_marginal(laws, slot)
    shift_row(laws, chain, slot, row, -1.0)
    for i in range(old.size):
        old[i] = chain.values[row, i]
        if rng.random() < share:
            chain.values[row, i] = boxes[row, 0, i] + boxes[row, 1, i] * rng.random()
    shift_row(laws, chain, slot, row, 1.0)
    if rng.random() >= math.exp(family_log_marginal(laws, slot) - before):
        shift_row(laws, chain, slot, row, -1.0)
        for i in range(old.size):
            chain.values[row, i] = old[i]
        shift_row(laws, chain, slot, row, 1.0)
