"""Draw one row's component, or its true values, given all the others. k stays fixed."""

import math

from numpy.random import Generator

from rjmix.sampler.collapsed.predictives import family_log_marginal, weigh
from rjmix.sampler.collapsed.slots import draw_slot, move_row, pick, shift_row
from rjmix.sampler.collapsed.state import ARRIVING, BACKGROUND, Chain, Predictives, Turn
from rjmix.sampler.jit import kernel


@kernel
def reallocate(laws: Predictives, chain: Chain, row: int, rows: int, rng: Generator) -> None:
    """Visit this many `rows` from `row` on, going round at the end of the data."""
    k = chain.status[0].k
    row -= 1
    for _ in range(rows if k > 1 else 0):
        row = row + 1 if row + 1 < chain.allocation.size else 0
        own = int(chain.allocation[row])
        if own == BACKGROUND:
            continue
        weigh(laws, 0, k, chain.values, row, own)
        total = 0.0
        for slot in range(k):
            total += laws.chance[slot]
        # Most rows stay, so that case is tried first and the processor can run ahead.
        mark, slot = rng.random() * total - laws.chance[own], -1
        if mark >= 0:
            laws.chance[own] = 0.0
            while mark >= 0 and slot < k - 1:
                slot += 1
                mark -= laws.chance[slot]
            if slot != own:
                move_row(laws, chain, row, slot)


@kernel
def take_in(laws: Predictives, chain: Chain, rng: Generator) -> None:
    """Give each row that is arriving a component, by its odds given the rows that have one."""
    k = chain.status[0].k
    for row in range(chain.allocation.size):
        if chain.allocation[row] == ARRIVING:
            weigh(laws, 0, k, chain.values, row, ARRIVING)
            slot = draw_slot(laws, k, rng)
            chain.allocation[row] = slot
            shift_row(laws, chain, slot, row, 1.0)


@kernel
def redraw_value(turn: Turn) -> None:
    """Propose some of a random rounded row's true values, uniformly within its box."""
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
