"""A walk: many Metropolis-Hastings steps, judged by the surrogate.

The moves take turns, so that the dear ones are evenly spaced. Jumps keep their direction, up or
down in k, until one is refused (Gagnon and Doucet 2021). The first move, the way round the menu and
the first direction are random, so the walk as a whole is still reversible.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.sampler.components import state
from rjmix.sampler.components.cells import NO_WINDOW, Cells, Scratch
from rjmix.sampler.components.cells.likelihood import fill_row, log_likelihood
from rjmix.sampler.components.problem import Problem
from rjmix.sampler.components.state import COMPONENT, Chain, Component, Components, ScaledModel
from rjmix.sampler.fast import single_precision
from rjmix.sampler.fast.bend import bend
from rjmix.sampler.fast.birth_death import birth, death
from rjmix.sampler.fast.hamiltonian import leapfrog
from rjmix.sampler.fast.proposal import Proposal, Turn, draw_variates, variates_at
from rjmix.sampler.fast.rescale import rescale
from rjmix.sampler.fast.shift import shift
from rjmix.sampler.fast.single_precision import SinglePrecision
from rjmix.sampler.fast.slide import slide
from rjmix.sampler.fast.split_merge import Pairing, merge, share_of_score, split
from rjmix.sampler.fast.target import log_prior_and
from rjmix.sampler.jit import by_component, inlined, kernel

_JUMPS = ("split", "merge", "birth", "death")  # each upward one is followed by its reverse
# The sweep counts the last two: whole walks, and the zooms between them.
MOVES = (*_JUMPS, "refit", "shift", "rescale", "bend", "slide", "walk", "zoom")
SPLIT, MERGE, BIRTH, DEATH, REFIT, SHIFT, RESCALE, BEND, SLIDE, WALK, ZOOM = range(len(MOVES))
PATIENCE_WITH_REFITS = 20  # acceptances that may be lacking before a chain turns from them
TRIED_ANYWAY = 1 / 16  # of its walks after that

MENU = {"split": 34, "birth": 8, "refit": 2, "shift": 3, "rescale": 1}
MORE_ONE_AT_A_TIME = {"birth": 3, "shift": 10}  # for general components, whose refit is a shift
MORE_WITHOUT_REFITS = {"birth": 3, "shift": 22}
# Errors or intervals this wide, as a share of the bulk of the data, can hide every component's sd.
BLURRED, MORE_WHEN_BLURRED = 0.02, {"rescale": 7}
MORE_WHEN_SKEWED = {"split": 8, "birth": -5, "bend": 32, "shift": -2}
MORE_WHEN_TRUNCATED = {"slide": 11, "shift": 10}


class Walk(NamedTuple):
    """What walks need besides the chain. Nothing written here outlives a walk."""

    menu: np.ndarray  # a cycle of moves; a jump stands for both ways
    without_refits: np.ndarray  # another, for a chain whose refits are seldom accepted
    least_acceptance: float  # what counts as seldom
    proposals: int
    birth_edges: FloatArray
    regressions: np.ndarray  # for bends
    surrogate: Cells
    scratch: Scratch
    single: SinglePrecision
    pairing: Pairing
    variates: FloatArray  # a column for each proposal
    trial: Components


def make_menu(problem: Problem, *, refits: bool) -> np.ndarray:
    """A cycle of the moves, in which the turns of each are evenly spread."""
    data = problem.data
    blurred = data.variance + (data.upper - data.lower) ** 2 / 12 > (BLURRED * problem.bulk) ** 2
    menu = Counter(MENU)
    menu.update(MORE_WHEN_BLURRED if data.counts @ blurred > data.counts.sum() / 2 else {})
    menu.update(MORE_WHEN_SKEWED if problem.model.skewed else {})
    menu.update(MORE_WHEN_TRUNCATED if data.window != NO_WINDOW else {})
    if not refits:
        menu.update(MORE_WITHOUT_REFITS, shift=menu.pop("refit", 0))
    elif problem.component != COMPONENT:
        menu.update(MORE_ONE_AT_A_TIME)
    turns = [((turn + 0.5) / menu[move], move) for move in menu for turn in range(menu[move])]
    return np.array([MOVES.index(move) for _, move in sorted(turns)])


@kernel
def wander(
    model: ScaledModel, size_terms: FloatArray, walk: Walk, chain: Chain, rng: Generator
) -> float:
    """Move the chain, and return how much its log-likelihood rose according to the surrogate."""
    status, current, trial = chain.status[0], chain.components, walk.trial
    draw_variates(walk.variates, rng)
    k, each, downward = status.k, 0.5 * math.log(status.mean_precision), rng.random() < 0.5
    rise, likelihood, prior = 0.0, 0.0, 0.0
    # Each accepted proposal takes the next free rows. At the start, and when they run out, the
    # "move" WALK computes the state's own rows afresh at the front.
    step, rows = 0, walk.scratch.rows.shape[0]
    menu = walk.without_refits if _refits_stall(walk, chain, rng) else walk.menu
    free, place = rows, int(rng.random() * menu.size)
    onward = 1 if rng.random() < 0.5 else menu.size - 1
    while step < walk.proposals:
        variates = variates_at(walk.variates, step)
        if free + k + 1 > rows:
            move, free = WALK, 0
        else:
            move, step, place = menu[place], step + 1, place + onward
            place -= menu.size * (place >= menu.size)
        is_jump = move <= DEATH
        move += is_jump & downward
        downward ^= is_jump  # undone below if the jump is accepted
        if not _possible(move, k, size_terms):
            continue
        state.copy_components(current, trial, k)
        turn = Turn(model, status, trial, k, variates, rng)
        size, fresh, ratio = _propose(move, turn, walk, free)
        chain.tried[move] += move != WALK
        if not 1e-250 < ratio < 1e250:
            continue
        for j in range(fresh):
            _fill(walk, trial[size - 1 - j], free + j)
        new_prior, log_odds = log_prior_and(model, status, trial, size, variates.verdict / ratio)
        new_prior += size_terms[size] + size * each
        needed = likelihood + prior - new_prior + log_odds if move != WALK else -math.inf
        new_likelihood = _likelihood(walk, size, needed)
        if move == MERGE and new_likelihood > needed:
            needed -= math.log(share_of_score(turn, walk.single, walk.pairing))
        if new_likelihood > needed or move == WALK:
            if move != WALK:
                chain.accepted[move] += 1
                rise += new_likelihood - likelihood
            downward ^= is_jump
            state.copy_components(trial, current, size)
            k, free = size, free + fresh
            prior, likelihood = new_prior, new_likelihood
    status.k = k
    return rise


@inlined
def _refits_stall(walk: Walk, chain: Chain, rng: Generator) -> bool:
    """A few walks try them anyway. So their rate of acceptance settles, and with it this choice."""
    expected = walk.least_acceptance * chain.tried[REFIT]
    return chain.accepted[REFIT] + PATIENCE_WITH_REFITS < expected and rng.random() > TRIED_ANYWAY


@inlined
def _possible(move: int, k: int, size_terms: FloatArray) -> bool:
    if move > DEATH:
        return move != REFIT or k > 1
    return size_terms[k - 1 if move % 2 else k + 1] > -math.inf


# General components have no quick gradient.
_refit = by_component(leapfrog, inlined(lambda turn, single, row: shift(turn)))


@inlined
def _propose(move: int, turn: Turn, walk: Walk, free: int) -> Proposal:
    if move == SPLIT:
        return split(turn, walk.single, walk.pairing)
    if move == MERGE:
        return merge(turn, walk.pairing)
    if move == BIRTH:
        return birth(turn, walk.birth_edges)
    if move == DEATH:
        return death(turn, walk.birth_edges)
    if move == REFIT:
        return _refit(turn, walk.single, free)
    if move == SHIFT:
        return shift(turn)
    if move == RESCALE:
        return rescale(turn)
    if move == BEND:
        return bend(turn, walk.regressions)
    if move == SLIDE:
        return slide(turn, walk.birth_edges)
    return Proposal(turn.k, turn.k, 1.0)


@inlined
def _fill(walk: Walk, component: Component, row: int) -> None:
    component.row = row
    if walk.single.judges or walk.pairing.lightest < math.inf:  # tries are scored beside them
        single_precision.fill_single_row(walk.single, component)
    if not walk.single.judges:
        fill_row(walk.surrogate, component, walk.scratch.rows[row])


@inlined
def _likelihood(walk: Walk, k: int, needed: float) -> float:
    if walk.single.judges:
        return single_precision.single_log_likelihood(walk.single, walk.trial, k)
    return log_likelihood(walk.surrogate, walk.trial, k, walk.scratch, needed)
