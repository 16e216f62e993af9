"""Divide a component, or unite two, keeping their pooled mean and covariance.

Wide errors hide all but those moments, so this parts and joins components whose true values would
tell them far apart. The guest's covariance comes from the prior, and the host takes what is left.
"""

import math

from rjmix.sampler.collapsed.measured import normals, parting
from rjmix.sampler.collapsed.measured.parting import GUEST, HOST, WHOLE
from rjmix.sampler.collapsed.measured.state import DIVIDE, OTHER, PROPOSED, UNITE, Table
from rjmix.sampler.collapsed.measured.tiles import log_likelihood, take_in_hand
from rjmix.sampler.collapsed.predictives import blank_slot
from rjmix.sampler.collapsed.slots import k_beside, list_members, nth_host, pick, pick_pair
from rjmix.sampler.collapsed.state import Turn, size_of
from rjmix.sampler.jit import inlined, kernel


@inlined
def _reach(table: Table, share: float) -> float:
    """The covariance of the guest's proposed mean, in that of the whole."""
    return (1 - share) / (share * (len(table.root) + 2))


@kernel
def _log_ratio(
    turn: Turn, table: Table, whole: int, guest: int, host: int, size: int, share: float
) -> float:
    """Of a division, but for `log_parting`. The rows must be listed."""
    variables = len(table.root)
    prior = normals.log_prior_of_mean(turn, table, guest)
    prior += normals.log_prior_of_normal(turn, table, host)
    prior -= normals.log_prior_of_normal(turn, table, whole)
    proposal = normals.log_normal(table, guest, table.means[whole], whole, _reach(table, share))
    jacobian = -variables * (variables + 3) / 2 * math.log1p(-share)
    take_in_hand(turn, table, size)
    log_likelihood(table, guest, size, GUEST)
    log_likelihood(table, host, size, HOST)
    likelihood = parting.log_mixed(table, size, share) - log_likelihood(table, whole, size, WHOLE)
    return likelihood + prior - proposal + jacobian


@kernel
def _pool(table: Table, one: int, other: int, share: float) -> None:
    """Leave in OTHER the moments of this share of `one` and the rest of `other`.

    A negative share takes `one` out again.
    """
    means, covariances = table.means, table.covariances
    for i in range(len(table.root)):
        means[OTHER, i] = share * means[one, i] + (1 - share) * means[other, i]
        for j in range(len(table.root)):
            between = (means[one, i] - means[other, i]) * (means[one, j] - means[other, j])
            within = share * covariances[one, i, j] + (1 - share) * covariances[other, i, j]
            covariances[OTHER, i, j] = within + share * (1 - share) * between


@kernel
def divide(turn: Turn, table: Table) -> None:
    model, laws, chain, _, rng = turn
    status = chain.status[0]
    k = k_beside(model, status.k, True, rng)
    if status.h == 0 or k <= status.h:
        return
    chain.tried[DIVIDE] += 1
    whole = nth_host(turn, pick(status.h, rng))
    size = size_of(chain.moments, whole)
    share = parting.propose_share(size, rng)
    normals.draw_normal(turn, table, blank_slot(laws), PROPOSED)
    normals.draw_direction(table, whole, rng)
    for i in range(len(table.root)):
        offset = math.sqrt(_reach(table, share)) * table.direction[i]
        table.means[PROPOSED, i] = table.means[whole, i] + offset
    _pool(table, PROPOSED, whole, -share / (1 - share))
    if math.isnan(normals.set_root(table, OTHER)):
        return
    list_members(turn, whole, 0)
    log_ratio = parting.log_parting(model, status.k, k, status.h, size, share)
    log_ratio += _log_ratio(turn, table, whole, PROPOSED, OTHER, size, share)
    guests = parting.deal(turn, table, size) if math.log(rng.random()) < log_ratio else 0
    if 0 < guests < size:
        chain.accepted[DIVIDE] += 1
        normals.copy_normal(table, OTHER, whole)
        parting.part(turn, table, whole, size, guests, k)


@kernel
def unite(turn: Turn, table: Table) -> None:
    model, _, chain, _, rng = turn
    status = chain.status[0]
    k = k_beside(model, status.k, False, rng)
    if status.h < 2 or k < status.h - 1:
        return
    chain.tried[UNITE] += 1
    guest, host = pick_pair(turn, status.h)
    size = list_members(turn, host, list_members(turn, guest, 0))
    share = parting.draw_share(model, size_of(chain.moments, guest), size, rng)
    _pool(table, guest, host, share)
    undoing = parting.log_parting(model, k, status.k, status.h - 1, size, share)
    undoing += _log_ratio(turn, table, OTHER, guest, host, size, share)
    if math.log(rng.random()) < -undoing:
        chain.accepted[UNITE] += 1
        normals.copy_normal(table, OTHER, host)
        parting.remove(turn, table, guest, host, k)
