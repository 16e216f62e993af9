"""Keeping the slots in order: their moments, moving rows among them, and changing k."""

import math

import numpy as np
from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.sampler.collapsed.predictives import refit, update
from rjmix.sampler.collapsed.state import (
    BACKGROUND,
    MEAN,
    SCATTER,
    Chain,
    MixingModel,
    Predictives,
    Turn,
    size_of,
)
from rjmix.sampler.jit import inlined, kernel


@inlined
def pick(count: int, rng: Generator) -> int:
    """A whole number below `count`."""
    return int(rng.random() * count)


@inlined
def draw_slot(laws: Predictives, k: int, rng: Generator) -> int:
    """One of the first k, by the odds in `chance`."""
    total = 0.0
    for slot in range(k):
        total += laws.chance[slot]
    mark, host = rng.random() * total, 0
    for slot in range(k):
        if mark >= 0 and laws.chance[slot] > 0:
            host = slot
        mark -= laws.chance[slot]
    return host


@kernel
def log_prior(model: MixingModel, k: int, h: int) -> float:
    """The factor of the posterior of k and a partition into h that is not a block's own."""
    return model.log_size_terms[k] - math.lgamma(k - h + 1.0) if h <= k else -math.inf


@inlined
def k_beside(model: MixingModel, k: int, upward: bool, rng: Generator) -> int:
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


@inlined
def nth_host(turn: Turn, place: int) -> int:
    """The nonempty slots in order, and then the background."""
    chain = turn.chain
    if place == chain.status[0].h:
        return BACKGROUND
    return nonempty_slot(chain.moments, chain.allocation.size, place)


@inlined
def pick_pair(turn: Turn, hosts: int) -> tuple[int, int]:
    """A nonempty slot as the guest, and another of the first `hosts` as its host."""
    guest = pick(turn.chain.status[0].h, turn.rng)
    return nth_host(turn, guest), nth_host(turn, (guest + 1 + pick(hosts - 1, turn.rng)) % hosts)


@kernel
def list_members(turn: Turn, slot: int, place: int) -> int:
    """List a slot's rows from `place` on, and return the place after them, which it may write."""
    allocation, members = turn.chain.allocation, turn.work.members
    for row in range(allocation.size):
        members[np.uint64(place)] = row
        place += allocation[row] == slot
    return place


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
        if chain.allocation[row] != BACKGROUND:
            count_row(chain.moments, int(chain.allocation[row]), chain.values, row, 1.0)


@kernel
def shift_row(laws: Predictives, chain: Chain, slot: int, row: int, sign: float) -> None:
    """Count a row into a slot or, with a sign of -1, out of it."""
    held = size_of(chain.moments, slot) > 0
    count_row(chain.moments, slot, chain.values, row, sign)
    update(laws, slot, chain.values, row, sign)
    chain.status[0].h += (size_of(chain.moments, slot) > 0) - held


@inlined
def move_row(laws: Predictives, chain: Chain, row: int, target: int) -> None:
    source = int(chain.allocation[row])
    shift_row(laws, chain, source, row, -1.0)
    shift_row(laws, chain, target, row, 1.0)
    chain.allocation[row] = target
    if size_of(chain.moments, source) == 0:  # the prior is known better than updates recover it
        refit(laws, chain.moments, source)


@kernel
def move_members(laws: Predictives, chain: Chain, source: int, target: int) -> None:
    """Give all the members of a nonempty slot to another."""
    chain.status[0].h -= size_of(chain.moments, target) > 0
    pool(chain.moments, source, target)
    clear(chain.moments, source)
    for row in range(chain.allocation.size):
        if chain.allocation[row] == source:
            chain.allocation[row] = target
    refit(laws, chain.moments, source)
    refit(laws, chain.moments, target)


@kernel
def set_k(laws: Predictives, chain: Chain, k: int) -> None:
    """Add or remove empty slots. The slot after the last in use always has the prior's law."""
    status = chain.status[0]
    for slot in range(status.k + 1, k + 1):
        refit(laws, chain.moments, slot)
    for slot in range(k, status.k):
        if size_of(chain.moments, slot) > 0:
            move_members(laws, chain, slot, empty_slot(chain.moments))
    status.k = k
