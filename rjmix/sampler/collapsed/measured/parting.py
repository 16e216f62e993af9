"""What both jumps share: a new component, the guest, takes a share of the rows of a host.

Each row goes by its odds, so the likelihood and the chance of the allocation combine into a product
that does not depend on it. The reverse draws the share from its law given the two sizes.
"""

import math

from numpy.random import Generator

from rjmix.sampler.collapsed import slots
from rjmix.sampler.collapsed.measured.normals import copy_normal
from rjmix.sampler.collapsed.measured.state import PROPOSED, Table
from rjmix.sampler.collapsed.slots import log_prior
from rjmix.sampler.collapsed.state import MixingModel, Turn, size_of
from rjmix.sampler.jit import WIDTH, inlined, kernel, lanes, load, special, store

WHOLE, GUEST, HOST = range(3)  # the `logs`


@inlined
def propose_share(size: int, rng: Generator) -> float:
    """About uniform in the logarithm of the guest's size."""
    return math.expm1(rng.random() * math.log(size + 1.0)) / size


@kernel
def draw_share(model: MixingModel, guests: int, size: int, rng: Generator) -> float:
    own = rng.standard_gamma(model.concentration + guests)
    return own / (own + rng.standard_gamma(model.concentration + size - guests))


@kernel
def log_parting(model: MixingModel, k: int, more_k: int, h: int, size: int, share: float) -> float:
    """Of a jump up from k and h: the prior of k and the weights, the share, and the choice made."""
    delta, prior = model.concentration, log_prior(model, more_k, h + 1) - log_prior(model, k, h)
    weights = math.lgamma(2 * delta + size) - math.lgamma(delta + size) - math.lgamma(delta)
    weights += (delta - 1) * math.log(share * (1 - share))
    return prior + weights + math.log((share + 1 / size) * math.log(size + 1.0) / (h + 1))


@kernel
def log_mixed(table: Table, size: int, share: float) -> float:
    """The log-likelihood of the rows in hand under both parts, from `logs[GUEST]` and `[HOST]`.

    They become each row's log density under both, and its chance of going to the guest.
    """
    total, log_share, log_rest = lanes.spread(0.0), math.log(share), math.log1p(-share)
    for at in range(0, size, WIDTH):
        guest, host = load(table.logs[GUEST], at) + log_share, load(table.logs[HOST], at) + log_rest
        lesser = special.exp2(lanes.absolute(guest - host) * (-1 / special.LOG_2))
        both = lanes.larger(guest, host) + special.log(lesser + 1.0)
        chance = lanes.where_positive(guest - host, 1.0, lesser) / (lesser + 1.0)
        store(table.logs[GUEST], at, chance)
        store(table.logs[HOST], at, both)
        total = total + both
    return lanes.total(total)


@kernel
def deal(turn: Turn, table: Table, size: int) -> int:
    """Draw each row's side, and return how many go to the guest."""
    guests = 0
    for place in range(size):
        turn.work.sides[place] = turn.rng.random() < table.logs[GUEST, place]
        guests += turn.work.sides[place]
    return guests


@kernel
def part(turn: Turn, table: Table, host: int, size: int, guests: int, k: int) -> None:
    """Carry a jump up out: the guest is the proposed normal, in an empty slot."""
    _, _, chain, work, _ = turn
    status, new = chain.status[0], slots.empty_slot(chain.moments)
    for place in range(size):
        if work.sides[place]:
            chain.allocation[work.members[place]] = new
    copy_normal(table, PROPOSED, new)
    chain.moments[new, 0, 0], chain.moments[host, 0, 0] = guests, size - guests
    status.k, status.h = k, status.h + 1


@kernel
def remove(turn: Turn, table: Table, guest: int, host: int, k: int) -> None:
    """Carry a jump down out: give the guest's members to the host, and keep k slots."""
    _, laws, chain, _, _ = turn
    status, h = chain.status[0], chain.status[0].h
    slots.move_members(laws, chain, guest, host)
    for slot in range(k, status.k):
        if size_of(chain.moments, slot) > 0:
            vacant = slots.empty_slot(chain.moments)
            copy_normal(table, slot, vacant)
            slots.move_members(laws, chain, slot, vacant)
    status.k, status.h = k, h - 1
