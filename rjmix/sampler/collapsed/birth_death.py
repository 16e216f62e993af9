"""Add or remove a component that is empty, or that holds one row.

In a large sample the second is how h most often changes, and its cost does not grow with the rows.
"""

import math

from rjmix.sampler.collapsed import slots
from rjmix.sampler.collapsed.predictives import weigh
from rjmix.sampler.collapsed.slots import empty_slot, k_beside, log_prior, pick, set_k
from rjmix.sampler.collapsed.state import ABSORB, BACKGROUND, BIRTH, DEATH, EJECT, Turn, size_of
from rjmix.sampler.jit import inlined, kernel


@inlined
def birth_or_death(turn: Turn) -> None:
    """Of empty components. The partition stays, so the ratio is the prior's alone."""
    model, laws, chain, _, rng = turn
    status, upward = chain.status[0], rng.random() < 0.5
    k, move = model.neighbours[status.k, int(upward)], BIRTH if upward else DEATH
    chain.tried[move] += 1
    log_ratio = log_prior(model, k, status.h) - log_prior(model, status.k, status.h)
    if rng.random() < math.exp(log_ratio):
        chain.accepted[move] += 1
        set_k(laws, chain, k)


@kernel
def eject_or_absorb(turn: Turn) -> None:
    """Make one row a component of its own, or give a lone row to another component."""
    model, laws, chain, _, rng = turn
    status, n, ejecting = chain.status[0], chain.allocation.size, rng.random() < 0.5
    k, lone, move = k_beside(model, status.k, ejecting, rng), 0, EJECT if ejecting else ABSORB
    h = status.h + (1 if ejecting else -1)
    for slot in range(status.k):
        lone += size_of(chain.moments, slot) == 1
    if not ejecting and lone == 0:
        return
    row = pick(n, rng) if ejecting else _lone_row(turn, pick(lone, rng))
    own = int(chain.allocation[row])
    if own == BACKGROUND or (ejecting and size_of(chain.moments, own) == 1):
        return
    chain.tried[move] += 1
    weigh(laws, 0, status.k + 1, chain.values, row, own)
    joined = 0.0
    for slot in range(status.k):
        laws.chance[slot] *= size_of(chain.moments, slot) > (slot == own)
        joined += laws.chance[slot]
    lone += 1 + (size_of(chain.moments, own) == 2) if ejecting else 0
    odds = laws.chance[status.k] / joined * n / lone  # of ejecting, but for the prior of k and h
    prior = math.exp(log_prior(model, k, h) - log_prior(model, status.k, status.h))
    if joined > 0 and rng.random() < prior * (odds if ejecting else 1 / odds):
        chain.accepted[move] += 1
        target = empty_slot(chain.moments) if ejecting else slots.draw_slot(laws, status.k, rng)
        slots.move_row(laws, chain, row, target)
        set_k(laws, chain, k)


@inlined
def _lone_row(turn: Turn, skipped: int) -> int:
    slot, row = slots.nonempty_slot(turn.chain.moments, 1, skipped), 0
    while turn.chain.allocation[row] != slot:
        row += 1
    return row
