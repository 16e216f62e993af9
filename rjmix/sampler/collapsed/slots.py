"""Keeping the slots in order: moving rows among them, and changing k."""

import math

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.collapsed.moments import clear, count_row, pool, size_of
from rjmix.sampler.collapsed.predictives import refit, update
from rjmix.sampler.collapsed.state import Chain, Model, Predictives, Workspace
from rjmix.sampler.compiling import inlined, kernel


@inlined
def pick(count: int, rng: np.random.Generator) -> int:
    """A whole number below `count`."""
    return int(rng.random() * count)


@kernel
def log_prior(model: Model, k: int, h: int) -> float:
    """The factor of the posterior of k and a partition into h that is not a block's own."""
    return model.log_size_terms[k] - math.lgamma(k - h + 1.0) if h <= k else -math.inf


@inlined
def k_beside(model: Model, k: int, upward: bool, rng: np.random.Generator) -> int:
    """The k to propose along with a step in h."""
    return k if rng.random() < model.same_k else model.neighbours[k, int(upward)]


@inlined
def empty_slot(moments: FloatArray) -> int:
    slot = 0
    while size_of(moments, slot) > 0:
        slot += 1
    return slot


@inlined
def nonempty_slot(moments: FloatArray, most: int, skipped: int) -> int:
    """The first slot with 1 to `most` members, after `skipped` such slots."""
    slot = -1
    while skipped >= 0:
        slot += 1
        skipped -= 0 < size_of(moments, slot) <= most
    return slot


@kernel
def shift_row(laws: Predictives, chain: Chain, slot: int, row: int, sign: float) -> None:
    """Count a row into a slot or, with a sign of -1, out of it."""
    held = size_of(chain.moments, slot) > 0
    count_row(chain.moments, slot, chain.values, row, sign)
    update(laws, slot, chain.values, row, sign)
    chain.status[0].h += (size_of(chain.moments, slot) > 0) - held


@inlined
def move_row(laws: Predictives, chain: Chain, work: Workspace, row: int, target: int) -> None:
    source = int(chain.allocation[row])
    shift_row(laws, chain, source, row, -1.0)
    shift_row(laws, chain, target, row, 1.0)
    chain.allocation[row] = target
    if size_of(chain.moments, source) == 0:  # the prior is known better than updates recover it
        refit(laws, chain.moments, chain.scale, work.matrix, source)


@kernel
def move_members(
    laws: Predictives, chain: Chain, work: Workspace, source: int, target: int
) -> None:
    """Give all the members of a nonempty slot to another."""
    chain.status[0].h -= size_of(chain.moments, target) > 0
    pool(chain.moments, source, target)
    clear(chain.moments, source)
    for row in range(chain.allocation.size):
        if chain.allocation[row] == source:
            chain.allocation[row] = target
    refit(laws, chain.moments, chain.scale, work.matrix, source)
    refit(laws, chain.moments, chain.scale, work.matrix, target)


@kernel
def set_k(laws: Predictives, chain: Chain, work: Workspace, k: int) -> None:
    """Add or remove empty slots. The slot after the last in use always has the prior's law."""
    status = chain.status[0]
    for slot in range(status.k + 1, k + 1):
        refit(laws, chain.moments, chain.scale, work.matrix, slot)
    for slot in range(k, status.k):
        if size_of(chain.moments, slot) > 0:
            move_members(laws, chain, work, slot, empty_slot(chain.moments))
    status.k = k
