"""Split a component, or merge two: Dahl's (2003) sequential allocation, with a step in k.

Two rows found the parts. The others follow in a random order, each drawn to a part by its law given
the rows before. A merge replays that to learn the chance of the split that would undo it.
"""

import math

from rjmix.base import IntArray
from rjmix.sampler.collapsed import slots
from rjmix.sampler.collapsed.predictives import blank_slot, log_marginal, refit, update, weigh
from rjmix.sampler.collapsed.slots import k_beside, log_prior, pick, set_k
from rjmix.sampler.collapsed.state import LANES, MERGE, SPLIT, Predictives, Turn, size_of
from rjmix.sampler.jit import inlined, kernel, load_four, store

NO_SLOT = -1


@kernel
def _log_split_ratio(laws: Predictives, whole: int, first: int, second: int, h: int) -> float:
    """Of a split from h blocks, but for the prior of k and h and the chance of the allocation."""
    likelihood = log_marginal(laws, first) + log_marginal(laws, second)
    likelihood -= log_marginal(laws, whole) + log_marginal(laws, blank_slot(laws))
    one = laws.table[first // LANES, 0, first % LANES]
    other = laws.table[second // LANES, 0, second % LANES]
    ways_to_split = h * (one + other) * (one + other - 1)
    ways_to_merge = (h + 1) * h * one * other
    return likelihood + math.log(ways_to_split / ways_to_merge)


@inlined
def _affordable(turn: Turn, size: int) -> bool:
    """Large moves are made seldom. A move and its reverse have one size, so no ratio changes."""
    return turn.rng.random() * size < turn.model.rows


@kernel
def split(turn: Turn) -> None:
    model, laws, chain, work, rng = turn
    status, parts = chain.status[0], blank_slot(laws) + LANES
    if status.h == 0:
        return
    k = k_beside(model, status.k, True, rng)
    whole = slots.nth_host(turn, pick(status.h, rng))
    size = size_of(chain.moments, whole)
    if size < 2 or k <= status.h or not _affordable(turn, size):
        return
    chain.tried[SPLIT] += 1
    slots.list_members(turn, whole, 0)
    _swap(work.members, 0, pick(size, rng))
    _swap(work.members, 1, 1 + pick(size - 1, rng))
    log_chance = _allocate(turn, size, NO_SLOT, -math.inf)
    prior = log_prior(model, k, status.h + 1) - log_prior(model, status.k, status.h)
    log_ratio = prior + _log_split_ratio(laws, whole, parts, parts + 1, status.h) - log_chance
    if math.log(rng.random()) < log_ratio:
        chain.accepted[SPLIT] += 1
        set_k(laws, chain, k)
        _part(turn, whole, size)


@kernel
def merge(turn: Turn) -> None:
    model, laws, chain, work, rng = turn
    status, whole = chain.status[0], blank_slot(laws) + 2
    k = k_beside(model, status.k, False, rng)
    if status.h < 2 or k < status.h - 1:
        return
    first, second = slots.pick_pair(turn, status.h)
    held = size_of(chain.moments, first)
    size = held + size_of(chain.moments, second)
    if not _affordable(turn, size):
        return
    chain.tried[MERGE] += 1
    slots.clear(chain.moments, whole)
    slots.pool(chain.moments, first, whole)
    slots.pool(chain.moments, second, whole)
    refit(laws, chain.moments, whole)
    prior = log_prior(model, status.k, status.h) - log_prior(model, k, status.h - 1)
    undoing = prior + _log_split_ratio(laws, whole, first, second, status.h - 1)
    needed = math.log(rng.random()) + undoing
    if needed > 0:  # no chance is above 1
        return
    slots.list_members(turn, first, 0)
    slots.list_members(turn, second, held)
    _swap(work.members, 0, pick(held, rng))
    _swap(work.members, 1, held + pick(size - held, rng))
    if _allocate(turn, size, second, needed) > needed:
        chain.accepted[MERGE] += 1
        slots.move_members(laws, chain, max(first, second), min(first, second))
        set_k(laws, chain, k)


@kernel
def _allocate(turn: Turn, size: int, second: int, needed: float) -> float:
    """Deal the members to the parts, and return the log chance of that, or any less than `needed`.

    With a `second` slot, its rows go to the second part and the rest to the first. The laws
    follow the rows a hand at a time, so that within a hand no row waits for the one before.
    """
    model, laws, chain, work, rng = turn
    parts, fields = blank_slot(laws) + LANES, laws.table.shape[1] * LANES
    for at in range(laws.table.size - fields, laws.table.size, LANES):
        store(laws.table, at, load_four(laws.table, at - fields))
    for side in range(2):
        work.sides[side] = side
        update(laws, parts + side, chain.values, int(work.members[side]), 1.0)
    log_chance, chance, start = 0.0, 1.0, 2
    while start < size:
        stop = start + min(1 + int(start * model.hand_share), len(work.hand), size - start)
        for place in range(start, stop):
            _swap(work.members, place, place + pick(size - place, rng))
        for place in range(start, stop):  # side by side, the waits for memory overlap
            for i in range(chain.values.shape[1]):
                work.hand[place - start, i] = chain.values[work.members[place], i]
        for place in range(start, stop):
            weigh(laws, parts, parts + 2, work.hand, place - start, NO_SLOT)
            total = laws.chance[parts] + laws.chance[parts + 1]
            if second == NO_SLOT:
                side = int(rng.random() * total < laws.chance[parts + 1])
            else:
                side = int(chain.allocation[work.members[place]] == second)
            work.sides[place] = side
            chance *= laws.chance[parts + side] / total
            if chance < 1e-3:  # a running product needs few logarithms
                log_chance, chance = log_chance + math.log(chance), 1.0
        if log_chance < needed:
            break
        for place in range(start, stop):
            update(laws, parts + work.sides[place], work.hand, place - start, 1.0)
        start = stop
    return log_chance + math.log(chance)


@inlined
def _part(turn: Turn, whole: int, size: int) -> None:
    """Carry a split out: the second part takes an empty slot."""
    _, laws, chain, work, _ = turn
    new = slots.empty_slot(chain.moments)
    slots.clear(chain.moments, whole)
    for place in range(size):
        row, slot = int(work.members[place]), new if work.sides[place] else whole
        chain.allocation[row] = slot
        slots.count_row(chain.moments, slot, chain.values, row, 1.0)
    refit(laws, chain.moments, whole)
    refit(laws, chain.moments, new)
    chain.status[0].h += 1


@inlined
def _swap(members: IntArray, one: int, other: int) -> None:
    members[one], members[other] = members[other], members[one]
