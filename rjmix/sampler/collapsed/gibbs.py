"""Draw each row's component given those of all the others, with k fixed."""

from numpy.random import Generator

from rjmix.sampler.collapsed.predictives import weigh
from rjmix.sampler.collapsed.slots import draw_slot, move_row, shift_row
from rjmix.sampler.collapsed.state import ARRIVING, BACKGROUND, Chain, Predictives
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
