"""Split or merge drawn Poisson components, with the allocations summed out.

A guest takes a share of a component, at a rate near the whole's or from the prior. The host keeps
their pooled mean. Shares and steps are of all sizes, since a large sample allows only small ones.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.sampler.collapsed.families.poisson import draw
from rjmix.sampler.collapsed.slots import pick
from rjmix.sampler.collapsed.state import MERGE, SPLIT, Turn
from rjmix.sampler.jit import inlined, kernel

WEIGHT, RATE = 0, 1
FROM_PRIOR = 0.25  # the share of guests
LONGEST_STEP = 3.0  # in the log rate

_draw_rate = inlined(draw)


class Tally(NamedTuple):
    """How often each of `Chain.values` was observed, and memory that does not outlive a sweep."""

    frequencies: FloatArray
    n: float
    log_prior_k: FloatArray  # by k: log π(k) k! Γ(kδ) / Γ(δ)^k; -inf at 0
    trial: FloatArray  # (weight or rate, slot)
    room: FloatArray  # (2, slot)


@inlined
def _of_any_size(least: float, most: float, rng: Generator) -> float:
    """Up to `most`, and nearly uniform in its logarithm above `least`."""
    return least * math.expm1((1.0 - rng.random()) * math.log1p(most / least))


@inlined
def _density_of_size(size: float, least: float, most: float) -> float:
    return 1.0 / ((size + least) * math.log1p(most / least)) if size <= most else 0.0


@inlined
def _least_step(tally: Tally, rate: float) -> float:
    """Two rates this close in their logarithms pass for one."""
    return 1.0 / math.sqrt((1.0 + rate) * math.sqrt(tally.n))


@kernel
def _log_rate_prior(turn: Turn, rate: float) -> float:
    shape, slope = turn.laws.prior
    return shape * math.log(slope * rate) - slope * rate - math.lgamma(shape) - math.log(rate)


@kernel
def _log_split_ratio(turn: Turn, tally: Tally, host: int, guest: int, k: int) -> float:
    """Of the split from k that gave these two, but for the likelihood and the prior of k."""
    weights, rates = tally.trial[WEIGHT], tally.trial[RATE]
    weight = weights[host] + weights[guest]
    share, rest = weights[guest] / weight, weights[host] / weight
    rate, of_guest = share * rates[guest] + rest * rates[host], _log_rate_prior(turn, rates[guest])
    prior = (turn.model.concentration - 1) * math.log(weight * share * rest)
    prior += of_guest + _log_rate_prior(turn, rates[host]) - _log_rate_prior(turn, rate)
    step = abs(math.log(rates[guest] / rate))
    near = _density_of_size(step, _least_step(tally, rate), LONGEST_STEP) / (2 * rates[guest])
    proposal = FROM_PRIOR * math.exp(of_guest) + (1 - FROM_PRIOR) * near
    proposal *= _density_of_size(share, 1.0 / tally.n, 1.0)
    jacobian, pairs_a_parent = weight / rest, k + 1
    return prior + math.log(jacobian / (proposal * pairs_a_parent))


@kernel
def _split(turn: Turn, tally: Tally, k: int) -> float:
    """Of one of the trial's k components. Return the log ratio."""
    weights, rates, rng = tally.trial[WEIGHT], tally.trial[RATE], turn.rng
    host, share = pick(k, rng), _of_any_size(1.0 / tally.n, 1.0, rng)
    if rng.random() < FROM_PRIOR:
        rates[k] = _draw_rate(turn.laws.prior, 0.0, 0.0, rng)
    else:
        step = _of_any_size(_least_step(tally, rates[host]), LONGEST_STEP, rng)
        rates[k] = rates[host] * math.exp(step if rng.random() < 0.5 else -step)
    weights[k], weights[host] = weights[host] * share, weights[host] * (1 - share)
    rates[host] = (rates[host] - share * rates[k]) / (1 - share)
    if share >= 1 or rates[host] <= 0:
        return -math.inf
    return _log_split_ratio(turn, tally, host, k, k)


@kernel
def _merge(turn: Turn, tally: Tally, k: int) -> float:
    weights, rates, host = tally.trial[WEIGHT], tally.trial[RATE], pick(k, turn.rng)
    guest = (host + 1 + pick(k - 1, turn.rng)) % k
    log_ratio = -_log_split_ratio(turn, tally, host, guest, k - 1)
    weight = weights[host] + weights[guest]
    rates[host] = (weights[host] * rates[host] + weights[guest] * rates[guest]) / weight
    weights[host] = weight
    weights[guest], rates[guest] = weights[k - 1], rates[k - 1]
    return log_ratio


@inlined
def start_trial(turn: Turn, tally: Tally) -> None:
    """From the drawn components."""
    for slot in range(turn.chain.status[0].k):
        tally.trial[WEIGHT, slot] = turn.work.weights[slot]
        tally.trial[RATE, slot] = turn.work.parameters[slot, 0]


@kernel
def weigh_count(turn: Turn, tally: Tally, row: int, k: int) -> float:
    """Leave in `chance` a count's odds for each of the trial's components, and return their unit.

    That is a logarithm, but for a term of the count alone. `room` must be from `prepare`.
    """
    chance, count, top = turn.laws.chance, turn.chain.values[row, 0], -math.inf
    for slot in range(k):
        chance[slot] = tally.room[0, slot] + count * tally.room[1, slot]
        top = max(top, chance[slot])
    for slot in range(k):
        chance[slot] = math.exp(chance[slot] - top)
    return top


@kernel
def prepare(turn: Turn, tally: Tally, k: int) -> None:
    """Each component's log odds are a line in the count."""
    heeded = 0.0 if turn.laws.prior_only else 1.0
    for slot in range(k):
        tally.room[0, slot] = math.log(tally.trial[WEIGHT, slot]) - heeded * tally.trial[RATE, slot]
        tally.room[1, slot] = heeded * math.log(tally.trial[RATE, slot])


@kernel
def log_likelihood(turn: Turn, tally: Tally, k: int) -> float:
    """Of the trial."""
    prepare(turn, tally, k)
    total = 0.0
    for row in range(tally.frequencies.size):
        unit, odds = weigh_count(turn, tally, row, k), 0.0
        for slot in range(k):
            odds += turn.laws.chance[slot]
        total += tally.frequencies[row] * (unit + math.log(odds))
    return total


@kernel
def jump(turn: Turn, tally: Tally, before: float) -> float:
    """Go to the next k that the prior allows, or merge and split again. Return the log-likelihood.

    A step over a gap in the prior takes several splits or merges, whose ratios multiply.
    """
    model, _, chain, work, rng = turn
    old, way = chain.status[0].k, pick(3, rng)
    new = old if way == 2 else model.neighbours[old, way]
    lowest = old - 1 if way == 2 else min(old, new)
    if lowest == 0:
        return before
    start_trial(turn, tally)
    log_ratio = tally.log_prior_k[new] - tally.log_prior_k[old]
    for k in range(old, lowest, -1):
        log_ratio += _merge(turn, tally, k)
    for k in range(lowest, new):
        log_ratio += _split(turn, tally, k)
        if log_ratio == -math.inf:
            break
    move = SPLIT if new > old else MERGE
    chain.tried[move] += new != old
    after = log_likelihood(turn, tally, new) if log_ratio > -math.inf else before
    if not math.log(rng.random()) < log_ratio + after - before:
        return before
    chain.accepted[move] += new != old
    chain.status[0].k = new
    for slot in range(new):
        work.weights[slot] = tally.trial[WEIGHT, slot]
        work.parameters[slot, 0] = tally.trial[RATE, slot]
    return after
