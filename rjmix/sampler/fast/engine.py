"""Sets the fast sampler up for a problem, and keeps each chain's surrogate as fine as it needs."""

import math
import threading
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.sampler.components.cells import Cells, cost, make_scratch
from rjmix.sampler.components.engine import ComponentEngine, check_health
from rjmix.sampler.components.problem import Problem
from rjmix.sampler.components.state import SURROGATE_TOO_COARSE, Chain
from rjmix.sampler.driving.engine import Output, Walker
from rjmix.sampler.fast import zoom
from rjmix.sampler.fast.bend import make_regressions
from rjmix.sampler.fast.pairs import make_affinities
from rjmix.sampler.fast.proposal import Variates
from rjmix.sampler.fast.single_precision import SinglePrecision, in_single_precision, with_rows
from rjmix.sampler.fast.split_merge import Pairing
from rjmix.sampler.fast.surrogate import make_surrogate
from rjmix.sampler.fast.sweep import Plan, fast_sweeps
from rjmix.sampler.fast.target import log_size_terms
from rjmix.sampler.fast.walk import MOVES, Walk, make_menu
from rjmix.sampler.jit import WIDTH
from rjmix.sampler.jit.lanes import aligned_empty
from rjmix.theory.links import log_b

# A chain turns from refits if fewer are accepted, as under tiny weights or very wide intervals.
LEAST_ACCEPTANCE = 0.15
FEWEST_PROPOSALS, MOST_PROPOSALS = 24, 400
MOST_WITH_ERRORS = 1200  # such values are never binned, so a scan can cost far more
MOST_FOR_EACH = 40  # proposals, for each component that the prior allows
PROPOSAL_COST = 40  # a proposal's scalar work, in cells of a row
SPARE_ROWS = 24
ROWS_IN_WALK = 6  # a walk is about as much work as this many rows over all the data
# Splits get several tries for components with this many members. In a sample above this size that
# pays only where there are this many other components.
MULTIPLE_TRY_MEMBERS, MULTIPLE_TRY_SAMPLE, MULTIPLE_TRY_OTHERS = 3.0, 400, 8
SKEWED_TRY_MEMBERS = 12.0  # their tries cost more, but pay in a sample of any size

# A chain refines its surrogate when the data overrule more than this share of its walks. After
# burn-in that is rare and can happen only finitely often, so the posterior stays the limit.
PATIENCE_IN_BURN_IN, PATIENCE = 0.12, 0.35
LAST_PATIENCE = 0.4  # before skewed components leave single precision, which is 4 times as quick
COSTLY_NODES = 80  # with more nodes, a finer surrogate costs more, so patience grows up to twofold
# In the first half of burn-in it tries a coarser surrogate, every so often, if they overrule fewer.
FEW_MISSES, WIDENING = 0.015, 100
# The size that a larger sample seems to have when burn-in starts. Sharp edges freeze chains sooner.
WARM_SAMPLE, WARM_SKEWED_SAMPLE = 2000, 100
REVIEW = 20  # sweeps between two steps of that warming


class FastEngine(ComponentEngine):
    """The `Engine` of the fast sampler."""

    moves = MOVES

    def __init__(self, problem: Problem, burn: int) -> None:
        super().__init__(problem, "fast", fast_sweeps)
        self.burn = burn
        self._surrogates: dict[int, tuple[Cells, SinglePrecision]] = {}
        self._lock = threading.Lock()
        model = problem.model
        self._first_power = min((WARM_SKEWED_SAMPLE if model.skewed else WARM_SAMPLE) / model.n, 1)
        priors = [model.log_prior_k, *_bridge(model.log_prior_k)]
        priors = [np.pad(row, (0, self.capacity + 1 - row.size), "edge") for row in priors]
        self._size_terms = np.stack([log_size_terms(model, row, problem.beta) for row in priors])
        self._k_given_h = _cumulative_k_given_h(problem)
        self._with_refits = make_menu(problem, refits=True)
        self._without_refits = make_menu(problem, refits=False)
        self._birth_edges = _birth_edges(problem)

    def start_chain(self, chain: Chain, k: int, index: int, rng: Generator) -> None:
        super().start_chain(chain, k, index, rng)
        bulk = self.problem.bulk
        chain.status["level"] = math.ceil(-2 * math.log2(max(bulk, 1e-30) / 5)) if bulk > 0 else 8

    def arguments(self, chain: Chain, output: Output, rng: Generator) -> tuple:
        return *self._workspace(int(chain.status["level"][0]), 1.0, PATIENCE), chain, output, rng

    def advance(self, walker: Walker, start: int, output: Output) -> None:
        status, done = walker.chain.status, 0
        every = REVIEW if self._first_power < 1 else WIDENING
        workspace = lru_cache(maxsize=1)(self._workspace)  # this thread's own
        while done < output.k.size:
            sweep, level = start + done, int(status["level"][0])
            review = sweep + every - sweep % every
            reviewing = review <= -self.burn // 2
            part = _part_of(output, done, review - start if reviewing else output.k.size)
            power = self._power(review) if reviewing else 1.0
            work = workspace(level, power, PATIENCE_IN_BURN_IN if sweep < 0 else PATIENCE)
            with walker.generator() as rng:
                made, health = self.kernel(*work, walker.chain, part, rng)
            check_health(health)
            done += made
            reviewed = reviewing and start + done == review
            if reviewed and power < 1:
                status["log_likelihood"] = np.nan
            if health == SURROGATE_TOO_COARSE:
                status["level"] += self._surrogate(level)[0] is not self.problem.data
                status["missed"] = 0.0
            elif reviewed and review % WIDENING == 0 and status["missed"][0] < FEW_MISSES:
                status["level"] = max(level - 1, 0)

    def _power(self, sweep: int) -> float:
        """The power of the likelihood, which rises to 1 over the first half of burn-in.

        A large sample freezes a chain in the first arrangement that fits; this lets it settle.
        """
        left = max(-2 * sweep / self.burn - 1, 0.0)
        return self._first_power**left

    def _surrogate(self, level: int) -> tuple[Cells, SinglePrecision]:
        with self._lock:
            if level not in self._surrogates:
                cells = make_surrogate(self.problem.data, level)
                self._surrogates[level] = cells, in_single_precision(self.problem, cells)
            return self._surrogates[level]

    def _workspace(self, level: int, power: float, patience: float) -> tuple:
        """The kernel's model, plan and walk, with the likelihood raised to `power`."""
        model, data = self.problem.model, self.problem.data
        surrogate, single = self._surrogate(level)
        if power < 1:
            model = model._replace(n=model.n * power)
            single = single._replace(counts=single.counts * np.float32(power))
            data, surrogate = (
                c._replace(counts=c.counts * power, weighted=True) for c in (data, surrogate)
            )
        room, walk = self.capacity, self._walk(surrogate, single)
        scratch, start = make_scratch(room), np.zeros(room, self.problem.component)
        owners = np.zeros(zoom.MOST_CELLS, np.intp)
        allocation = zoom.Allocation(owners, np.zeros((room, 2)), walk.trial, scratch)
        patience *= min(max(surrogate.counts.size / COSTLY_NODES, 1), 2)
        if model.skewed and single.judges and not self._surrogate(level + 1)[1].judges:
            patience = max(patience, LAST_PATIENCE)
        plan = Plan(data, self._size_terms, self._k_given_h, patience, scratch, start, allocation)
        return model, plan, walk

    def _walk(self, surrogate: Cells, single: SinglePrecision) -> Walk:
        n, skewed, room = self.problem.model.n, self.problem.model.skewed, self.capacity
        rows = 2 * room + SPARE_ROWS
        # Scores take no account of errors, which is too rough for those that stand for intervals.
        scores = single.judges or (single.place.size > 0 and (skewed or single.variance.size == 0))
        lightest = (
            (SKEWED_TRY_MEMBERS if skewed else MULTIPLE_TRY_MEMBERS) / n if scores else math.inf
        )
        others = MULTIPLE_TRY_OTHERS if n > MULTIPLE_TRY_SAMPLE and not skewed else 0
        shapes = aligned_empty((4, WIDTH), np.float32)
        row = (single.place.size + single.variance.size) // 2 if single.judges else cost(surrogate)
        proposals = ROWS_IN_WALK * cost(self.problem.data) // (row + PROPOSAL_COST)
        fewest = FEWEST_PROPOSALS * (1 + skewed)
        most = MOST_WITH_ERRORS if self.problem.data.variance.any() else MOST_PROPOSALS
        largest_k = int(np.flatnonzero(np.isfinite(self.problem.model.log_prior_k))[-1])
        proposals = max(min(proposals, most, MOST_FOR_EACH * largest_k), fewest)
        return Walk(
            menu=self._with_refits if single.place.size else self._without_refits,
            without_refits=self._without_refits,
            least_acceptance=LEAST_ACCEPTANCE,
            birth_edges=self._birth_edges,
            regressions=make_regressions() if skewed else np.empty((0, 0, 0), np.float32),
            surrogate=surrogate,
            scratch=make_scratch(rows, surrogate.counts.size),
            single=with_rows(single, rows),
            pairing=Pairing(lightest, others, shapes, np.zeros(room), make_affinities(room)),
            variates=aligned_empty((len(Variates._fields), proposals + -proposals % WIDTH)),
            proposals=proposals,
            trial=np.zeros(room, self.problem.component),
        )


def _part_of(output: Output, start: int, stop: int) -> Output:
    """A view of the sweeps from `start` up to `stop`."""
    return Output(output.k[start:stop], output.h[start:stop], output.keep[start:stop], *output[3:])


def _bridge(log_prior_k: FloatArray) -> list[FloatArray]:
    """A prior whose gaps are filled, if it has any, for walks to cross them.

    A fixed k gets its two neighbours: going there and back is how a chain changes mode.
    """
    allowed = np.flatnonzero(np.isfinite(log_prior_k))
    first, last = allowed[0], allowed[-1]
    if allowed.size > 1 and allowed.size == last - first + 1:
        return []
    if allowed.size == 1:
        first, last = max(first - 1, 1), last + 1
    k = np.arange(log_prior_k.size + 1)
    filled = np.interp(k, allowed, log_prior_k[allowed]) - np.where(np.isin(k, allowed), 0.0, 1.0)
    return [np.where((first <= k) & (k <= last), filled, -np.inf)]


def _cumulative_k_given_h(problem: Problem) -> FloatArray:
    model = problem.model
    k = np.arange(1.0, model.log_prior_k.size - 1)
    n = int(model.n)
    law = model.log_prior_k[1:-1] + log_b(k, k[:n, None], n, model.concentration)
    with np.errstate(invalid="ignore"):  # an h that the prior rules out has no law, and no visits
        cumulative = np.cumsum(np.exp(law - law.max(axis=1, keepdims=True)), axis=1)
        return cumulative / cumulative[:, -1:]


def _birth_edges(problem: Problem) -> FloatArray:
    """Equally likely strips for a newborn's mean.

    Fourteen follow both the data's quantiles and their range. Two more reach as far as the prior
    does, so that components can die out there.
    """
    quantiles = problem.quantiles
    low, high = quantiles[0] - 0.05, quantiles[-1] + 0.05
    places = np.concatenate([[low], quantiles, [high]])
    by_data = np.pad(np.linspace(0, 1, quantiles.size), 1, "edge")
    inner = np.interp(np.linspace(0, 1, 15), (by_data + (places - low) / (high - low)) / 2, places)
    outer = problem.model.mean_center + np.array([-3, 3]) / math.sqrt(problem.mean_precision)
    return np.unique(np.concatenate([inner, outer]))
