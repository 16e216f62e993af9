"""Sets the fast sampler up for a problem, and keeps each chain's sketch as fine as it needs."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable

import numpy as np

from rjmix._common import FloatArray
from rjmix.sampler.cells import Cells, aligned_empty, cost
from rjmix.sampler.compiling import ensure_compiled
from rjmix.sampler.fast.coarse import MOST_OBSERVATIONS, make_coarse
from rjmix.sampler.fast.proposal import DICE
from rjmix.sampler.fast.sketch import make_sketch
from rjmix.sampler.fast.sweep import Plan, fast_sweeps
from rjmix.sampler.fast.target import log_size_terms
from rjmix.sampler.fast.walk import MOVES, REFIT, SHIFT, Walk
from rjmix.sampler.lanes import WIDTH
from rjmix.sampler.problem import Problem
from rjmix.sampler.scan import BLOCK, make_scratch
from rjmix.sampler.state import COMPONENT, SKETCH_TOO_COARSE, Output
from rjmix.sampler.stretch import Walker, capacity, check_health, new_output, part_of
from rjmix.theory.links import log_b

MENU = {"split": 32, "birth": 9, "refit": 12, "shift": 1, "reshape": 1, "rescale": 1}
# A chain refines its sketch when the data overrule more than this share of its walks. After
# burn-in that is rare and can happen only finitely often, so the posterior stays the limit.
PATIENCE_IN_BURN_IN, PATIENCE = 0.12, 0.35
# In the first half of burn-in, it tries a coarser one at each REVIEW sweeps if they are this rare.
REVIEW, CONTENT = 100, 0.015
REDRAWS = 1.0
PROPOSAL_COST = 40  # a proposal's scalar work, in cells of a row
FEWEST_PROPOSALS, MOST_PROPOSALS = 48, 400


class FastEngine:
    """The `Engine` of the fast sampler."""

    moves: tuple[str, ...] = MOVES

    def __init__(self, problem: Problem, burn: int) -> None:
        self.problem, self.burn = problem, burn
        self._sketches: dict[int, Cells] = {}
        self._lock = threading.Lock()
        model = problem.model
        priors = [model.log_prior_k, *_bridge(model.log_prior_k)]
        priors = [np.pad(row, (0, capacity(problem) + 1 - row.size), "edge") for row in priors]
        self._size_terms = np.stack([log_size_terms(model, row, problem.beta) for row in priors])
        self._k_given_h = _cumulative_k_given_h(problem)
        self._menu = np.repeat([MOVES.index(move) for move in MENU], list(MENU.values()))
        self._birth_edges = _birth_edges(problem)

    def prepare(self, walker: Walker) -> None:
        quantiles = self.problem.quantiles
        bulk = quantiles[-quantiles.size // 8] - quantiles[quantiles.size // 8]
        walker.level = math.ceil(-2 * math.log2(max(bulk, 1e-30) / 8)) if bulk > 0 else 8

    def compile(self, walker: Walker, announce: Callable[[], None]) -> None:
        output = new_output(self.problem, 0, np.empty(0))
        ensure_compiled(fast_sweeps, self._arguments(walker, output, PATIENCE), announce)

    def advance(self, walker: Walker, start: int, output: Output) -> None:
        status, done = walker.chain.status, 0
        while done < output.k.size:
            sweep = start + done
            reviewing = sweep < -self.burn // 2
            until = sweep + REVIEW - sweep % REVIEW if reviewing else 0 if sweep < 0 else math.inf
            part = part_of(output, done, int(min(until - start, output.k.size)))
            patience = PATIENCE_IN_BURN_IN if sweep < 0 else PATIENCE
            made, health = fast_sweeps(*self._arguments(walker, part, patience))
            check_health(health)
            done += made
            if health == SKETCH_TOO_COARSE:
                walker.level += self._sketch(walker.level) is not self.problem.data
                status["missed"] = 0.0
            elif reviewing and start + done == until and status["missed"][0] < CONTENT:
                walker.level = max(walker.level - 1, 0)

    def _sketch(self, level: int) -> Cells:
        with self._lock:
            if level not in self._sketches:
                self._sketches[level] = make_sketch(self.problem.data, level)
            return self._sketches[level]

    def _arguments(self, walker: Walker, output: Output, patience: float) -> tuple:
        data, sketch, room = self.problem.data, self._sketch(walker.level), capacity(self.problem)
        # Enough proposals that the scan, a row for each of about five components, is a small part.
        proposals = 12 * cost(data) // (cost(sketch) + PROPOSAL_COST)
        proposals = min(max(proposals, FEWEST_PROPOSALS), MOST_PROPOSALS)
        rough = sketch is not data and self.problem.model.n <= MOST_OBSERVATIONS
        coarse = make_coarse(sketch, 2 * room, rough)
        trial, start = np.zeros((2, room), COMPONENT)
        walk = Walk(
            menu=self._menu if coarse.place.size else np.where(self._menu == REFIT, SHIFT, self._menu),
            birth_edges=self._birth_edges,
            sketch=sketch,
            scratch=make_scratch(2 * room, sketch.counts.size),
            coarse=coarse,
            dice=aligned_empty((DICE, proposals // WIDTH * WIDTH)),
            trial=trial,
            room=np.zeros(2 * room),
            spare=np.zeros(2 * room, np.uint32),
        )
        plan = Plan(
            self._size_terms, self._k_given_h, REDRAWS, patience, make_scratch(room, BLOCK), start
        )
        return self.problem.model, data, plan, walk, walker.chain, output, walker.rng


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
