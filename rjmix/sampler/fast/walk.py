"""A walk: many Metropolis-Hastings steps, each of a random move, judged by the sketch.

Jumps keep their direction, up or down in k, until one is refused (Gagnon and Doucet 2021). The
first direction is random, so the walk as a whole is still reversible.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rjmix._common import FloatArray
from rjmix.sampler.cells import Cells
from rjmix.sampler.compiling import inlined, kernel
from rjmix.sampler.fast.birth_death import birth, death
from rjmix.sampler.fast.coarse import Coarse, coarse_log_likelihood, fill_coarse_row
from rjmix.sampler.fast.proposal import Dice, Proposal, dice_at, roll_dice
from rjmix.sampler.fast.refit import refit
from rjmix.sampler.fast.rescale import rescale
from rjmix.sampler.fast.reshape import reshape
from rjmix.sampler.fast.shift import shift
from rjmix.sampler.fast.split_merge import merge, split
from rjmix.sampler.fast.target import log_prior_over
from rjmix.sampler.rows import fill_row, log_likelihood
from rjmix.sampler.scan import Scratch
from rjmix.sampler.state import Chain, Component, Components, Model, Status, copy_components

# Each upward jump is followed by its reverse. "walk" counts whole walks.
MOVES = ("split", "merge", "birth", "death", "reshape", "refit", "shift", "rescale", "walk")
SPLIT, MERGE, BIRTH, DEATH, RESHAPE, REFIT, SHIFT, RESCALE, WALK = range(len(MOVES))


class Walk(NamedTuple):
    """What walks need besides the chain. Nothing written here outlives a walk."""

    menu: np.ndarray  # moves, each as often as it should be chosen; a jump stands for both ways
    birth_edges: FloatArray
    sketch: Cells
    scratch: Scratch
    coarse: Coarse
    dice: FloatArray  # a column for each proposal
    trial: Components
    room: FloatArray  # for a number for each row
    spare: np.ndarray  # rows that no current component uses


@kernel
def wander(
    model: Model, size_terms: FloatArray, walk: Walk, chain: Chain, rng: np.random.Generator
) -> float:
    """Move the chain, and return how much its log-likelihood rose according to the sketch."""
    status, current, trial = chain.status[0], chain.components, walk.trial
    roll_dice(walk.dice, rng)
    k, each, downward = status.k, 0.5 * math.log(status.mean_precision), rng.random() < 0.5
    for j in range(k):
        walk.spare[j] = j
    first = likelihood = prior = -math.inf
    # Step -1 proposes the state itself, with all its rows fresh, and is always accepted.
    for step in range(-1, walk.dice.shape[1]):
        dice = dice_at(walk.dice, max(step, 0))
        move = walk.menu[int(dice.move * walk.menu.size)] if step >= 0 else WALK
        is_jump = move <= DEATH
        move += is_jump & downward
        downward ^= is_jump  # undone below if the jump is accepted
        if not _possible(move, k, size_terms):
            continue
        copy_components(current, trial, k)
        size, fresh, ratio = _propose(move, model, status, walk, k, dice)
        chain.tried[move] += 1
        if not 1e-250 < ratio < 1e250:
            continue
        for j in range(fresh):
            _fill(walk, trial[size - 1 - j], walk.spare[j])
        odds = (1.0 - dice.verdict) / ratio
        margin = size_terms[size] + size * each + log_prior_over(model, status, trial, size, odds)
        needed = likelihood + prior - margin
        new_likelihood = _likelihood(walk, size, needed)
        if new_likelihood > needed:
            chain.accepted[move] += step >= 0
            downward ^= is_jump
            _adopt(walk, current, size)
            k, prior, likelihood = size, margin + math.log(odds), new_likelihood
            first = likelihood if step < 0 else first
    status.k = k
    return likelihood - first


@inlined
def _possible(move: int, k: int, size_terms: FloatArray) -> bool:
    if move > DEATH:
        return move > REFIT or k > 1
    return size_terms[k - 1 if move % 2 else k + 1] > -math.inf


@inlined
def _propose(move: int, model: Model, status: Status, walk: Walk, k: int, dice: Dice) -> Proposal:
    if move == SPLIT:
        return split(walk.trial, k, dice)
    if move == MERGE:
        return merge(walk.trial, k, dice, walk.room)
    if move == BIRTH:
        return birth(model, walk.birth_edges, walk.trial, k, dice)
    if move == DEATH:
        return death(model, walk.birth_edges, walk.trial, k, dice)
    if move == RESHAPE:
        return reshape(model, walk.trial, k, dice, walk.room)
    if move == REFIT:
        return refit(model, status, walk.coarse, walk.trial, k, dice, walk.spare[0])
    if move == SHIFT:
        return shift(model, status, walk.trial, k, dice)
    if move == RESCALE:
        return rescale(model, walk.trial, k, dice)
    return Proposal(k, k, 1.0)


@inlined
def _fill(walk: Walk, component: Component, row: int) -> None:
    component.row = row
    if walk.coarse.place.size:
        fill_coarse_row(walk.coarse, component)
    else:
        fill_row(walk.sketch, component, walk.scratch.rows[row])


@inlined
def _likelihood(walk: Walk, k: int, needed: float) -> float:
    if walk.coarse.place.size:
        return coarse_log_likelihood(walk.coarse, walk.trial, k)
    rows, mixture = walk.scratch.rows, walk.scratch.mixture
    return log_likelihood(walk.sketch, walk.trial, k, rows, mixture, needed)


@inlined
def _adopt(walk: Walk, current: Components, k: int) -> None:
    """Make the trial current, and list at least k + 1 spare rows."""
    in_use, found = walk.room, 0
    for row in range(2 * k + 1):
        in_use[row] = 0.0
    for j in range(k):
        current[j] = walk.trial[j]
        in_use[current[j].row] = 1.0
    for row in range(2 * k + 1):
        walk.spare[found] = row
        found += in_use[row] == 0.0
