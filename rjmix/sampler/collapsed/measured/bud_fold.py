"""Start a component at one row of a host, which may be the background; or fold one into a host.

The guest is drawn from its posterior given that row alone, and the host's normal stays as it is.
"""

import math

from rjmix.sampler.collapsed.measured import normals, parting
from rjmix.sampler.collapsed.measured.parting import GUEST, HOST, WHOLE
from rjmix.sampler.collapsed.measured.state import BUD, FOLD, OTHER, PROPOSED, Table
from rjmix.sampler.collapsed.measured.tiles import TRUE, log_likelihood, take_in_hand
from rjmix.sampler.collapsed.measured.true_values import draw_for_tile
from rjmix.sampler.collapsed.predictives import blank_slot
from rjmix.sampler.collapsed.slots import k_beside, list_members, nth_host, pick, pick_pair
from rjmix.sampler.collapsed.state import BACKGROUND, Turn
from rjmix.sampler.jit import kernel


@kernel
def _take_with_founder(turn: Turn, table: Table, guest: int, among: int, size: int) -> None:
    """Take the listed rows in hand, one of the first `among` first.

    OTHER becomes the law of its true value, given only the guest's covariance.
    """
    members, founder = turn.work.members, pick(among, turn.rng)
    members[0], members[founder] = members[founder], members[0]
    take_in_hand(turn, table, size)
    widening = 1 + 1 / turn.laws.prior.strength[0]
    for i in range(len(table.root)):
        table.means[OTHER, i] = 0.0
        for j in range(len(table.root)):
            table.covariances[OTHER, i, j] = widening * table.covariances[guest, i, j]


@kernel
def _log_ratio(table: Table, guest: int, host: int, size: int, share: float) -> float:
    """Of budding, but for `log_parting` and the choice of the founder, which is sure to go."""
    log_likelihood(table, guest, size, GUEST)
    before = log_likelihood(table, host, size, HOST)
    followers = parting.log_mixed(table, size, share) - table.logs[HOST, 0]
    log_likelihood(table, OTHER, 1, WHOLE)
    table.logs[GUEST, 0] = 1.0
    return math.log(share) + table.logs[WHOLE, 0] + followers - before


@kernel
def _draw_mean(turn: Turn, table: Table) -> None:
    """The founder's true value, and the guest's mean given that."""
    normals.set_root(table, OTHER)
    draw_for_tile(table, 0, 1, OTHER, turn.rng)
    normals.draw_direction(table, PROPOSED, turn.rng)
    shrink = 1 / (1 + turn.laws.prior.strength[0])
    for i in range(len(table.root)):
        mean = shrink * table.vectors[TRUE, i, 0] + math.sqrt(shrink) * table.direction[i]
        table.means[PROPOSED, i] = mean


@kernel
def bud(turn: Turn, table: Table) -> None:
    model, laws, chain, _, rng = turn
    status = chain.status[0]
    k = k_beside(model, status.k, True, rng)
    host = nth_host(turn, pick(status.h + model.background, rng))
    size = list_members(turn, host, 0)
    if k <= status.h or size == 0:
        return
    chain.tried[BUD] += 1
    share = parting.propose_share(size, rng)
    normals.draw_normal(turn, table, blank_slot(laws), PROPOSED)
    _take_with_founder(turn, table, PROPOSED, size, size)
    _draw_mean(turn, table)
    log_ratio = parting.log_parting(model, status.k, k, status.h, size, share)
    log_ratio += _log_ratio(table, PROPOSED, host, size, share) + math.log(size)
    most_guests = math.exp(log_ratio) / rng.random()  # a fold picks the founder among them
    if not most_guests > 1:
        return
    guests = parting.deal(turn, table, size)
    if guests < most_guests and (guests < size or host == BACKGROUND):
        chain.accepted[BUD] += 1
        parting.part(turn, table, host, size, guests, k)


@kernel
def fold(turn: Turn, table: Table) -> None:
    model, _, chain, _, rng = turn
    status = chain.status[0]
    k, hosts = k_beside(model, status.k, False, rng), status.h + model.background
    if hosts < 2 or k < max(status.h - 1, 1):
        return
    chain.tried[FOLD] += 1
    guest, host = pick_pair(turn, hosts)
    guests = list_members(turn, guest, 0)
    size = list_members(turn, host, guests)
    share = parting.draw_share(model, guests, size, rng)
    _take_with_founder(turn, table, guest, guests, size)
    undoing = parting.log_parting(model, k, status.k, status.h - 1, size, share)
    undoing += _log_ratio(table, guest, host, size, share) + math.log(size / guests)
    if math.log(rng.random()) < -undoing:
        chain.accepted[FOLD] += 1
        parting.remove(turn, table, guest, host, k)
