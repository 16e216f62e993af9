"""Make one row a component of its own, or give a lone row to another component.

In a large sample this is how h most often changes, and its cost does not grow with the sample.
"""

import math

import numpy as np

from rjmix.sampler.collapsed.moments import size_of
from rjmix.sampler.collapsed.predictives import weigh
from rjmix.sampler.collapsed.slots import (
    empty_slot,
    k_beside,
    log_prior,
    move_row,
    nonempty_slot,
    pick,
    set_k,
)
from rjmix.sampler.collapsed.state import (
    ABSORB,
    EJECT,
    ONE,
    ZERO,
    Chain,
    Model,
    Predictives,
    Workspace,
)
from rjmix.sampler.compiling import inlined, kernel


@kernel
def eject_or_absorb(
    model: Model, laws: Predictives, chain: Chain, work: Workspace, rng: np.random.Generator
) -> None:
    status, n, ejecting = chain.status[0], chain.allocation.size, rng.random() < 0.5
    k, lone, move = k_beside(model, status.k, ejecting, rng), 0, EJECT if ejecting else ABSORB
    h = status.h + (1 if ejecting else -1)
    for slot in range(status.k):
        lone += size_of(chain.moments, slot) == 1
    if not ejecting and lone == 0:
        return
    row = pick(n, rng) if ejecting else _lone_row(chain, pick(lone, rng))
    own = int(chain.allocation[row])
    if ejecting and size_of(chain.moments, own) == 1:
        return
    chain.tried[move] += 1
    weigh(laws, ZERO, status.k + 1, chain.values, row, own)
    joined = 0.0
    for slot in range(status.k):
        laws.chance[slot] *= size_of(chain.moments, slot) > (slot == own)
        joined += laws.chance[slot]
    lone += 1 + (size_of(chain.moments, own) == 2) if ejecting else 0
    odds = laws.chance[status.k] / joined * n / lone  # of ejecting, but for the prior of k and h
    prior = math.exp(log_prior(model, k, h) - log_prior(model, status.k, status.h))
    if joined > 0 and rng.random() < prior * (odds if ejecting else 1 / odds):
        chain.accepted[move] += 1
        target = empty_slot(chain.moments) if ejecting else _host(laws, status.k, joined, rng)
        move_row(laws, chain, work, row, target)
        set_k(laws, chain, work, k)


@inlined
def _lone_row(chain: Chain, skipped: int) -> int:
    slot, row = nonempty_slot(chain.moments, ONE, skipped), 0
    while chain.allocation[row] != slot:
        row += 1
    return row


@inlined
def _host(laws: Predictives, k: int, total: float, rng: np.random.Generator) -> int:
    mark, host = rng.random() * total, 0
    for slot in range(k):
        if mark >= 0 and laws.chance[slot] > 0:
            host = slot
        mark -= laws.chance[slot]
    return host
