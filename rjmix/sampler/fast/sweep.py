"""The fast sampler's sweep.

1. Wander: many random moves, judged by the likelihood of the sketch.
2. Scan all the data once, and accept or refuse the whole walk by how far the sketch misjudged it.
   The walk is reversible, so this is Liu's (2001) surrogate transition and the posterior is exact.
   The same scan draws which components are nonempty.
3. Draw the hyperparameters, and record k and h.
4. Redraw k and the empty components given h. Recording comes first so that the test of k given h
   tries the jumps of step 1, not this draw.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rjmix._common import FloatArray
from rjmix.sampler.cells import Cells
from rjmix.sampler.compiling import entry, inlined, kernel
from rjmix.sampler.fast.birth_death import birth, death
from rjmix.sampler.fast.empties import redraw_empties
from rjmix.sampler.fast.proposal import Proposal
from rjmix.sampler.fast.rescale import rescale
from rjmix.sampler.fast.reshape import reshape
from rjmix.sampler.fast.shift import shift
from rjmix.sampler.fast.split_merge import merge, split
from rjmix.sampler.fast.target import log_parameter_terms
from rjmix.sampler.hierarchy import draw_hyperparameters
from rjmix.sampler.lanes import WIDTH, load, store
from rjmix.sampler.rows import fill_row, log_likelihood
from rjmix.sampler.scan import Scratch, fresh_log_likelihood, scan
from rjmix.sampler.state import (
    HEALTHY,
    SKETCH_TOO_COARSE,
    Chain,
    Components,
    Model,
    Output,
    Status,
    copy_components,
    record_sweep,
)

MOVES = ("split", "merge", "birth", "death", "shift", "reshape", "rescale", "walk")
SPLIT, MERGE, BIRTH, DEATH, SHIFT, RESHAPE, RESCALE, WALK = range(len(MOVES))
MEMORY = 64  # sweeps over which `status.missed` averages


class Plan(NamedTuple):
    """How to sweep. A move and its reverse must be equally common in `menu`."""

    menu: np.ndarray  # moves, each as often as it should be chosen
    proposals: int  # for each walk
    size_terms: FloatArray  # (1 or 2, k); a second row bridges the gaps in the prior on k
    k_given_h: FloatArray
    birth_edges: FloatArray
    patience: float  # stop, for a finer sketch, once `status.missed` is above this


class Workspace(NamedTuple):
    """Memory that a stretch of sweeps reuses; none of it outlives the stretch."""

    walk: Scratch  # rows over the sketch
    scan: Scratch  # rows over one block of the data
    trial: Components
    start: Components


@entry
def fast_sweeps(
    model: Model,
    plan: Plan,
    data: Cells,
    sketch: Cells,
    chain: Chain,
    work: Workspace,
    output: Output,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Fill `output`, or stop early. Returns the number of sweeps made and the chain's health."""
    status, components = chain.status[0], chain.components
    kept = np.int64(0)  # for a literal 0, numba would compile each callee twice
    for sweep in range(output.k.size):
        k = status.k
        before = fresh_log_likelihood(sketch, components, k, work.walk)
        if math.isnan(status.log_likelihood):
            status.log_likelihood = scan(data, components, k, work.scan, rng)
        copy_components(components, work.start, k)
        bridge = int(plan.size_terms.shape[0] > 1 and rng.random() < 0.3)
        after = _wander(model, plan, plan.size_terms[bridge], sketch, chain, work, before, rng)
        exact = scan(data, components, status.k, work.scan, rng)
        chance = math.exp(min((exact - after) - (status.log_likelihood - before), 0.0))
        status.missed += (1.0 - chance - status.missed) / MEMORY
        # A walk over the bridge must end where the prior allows; there the two priors are equal.
        chain.tried[WALK] += 1
        if rng.random() < chance and plan.size_terms[0, status.k] > -math.inf:
            chain.accepted[WALK] += 1
            status.log_likelihood = exact
        else:
            status.k = k
            copy_components(work.start, components, k)
        status.h = 0
        for j in range(status.k):
            status.h += components[j].members
        draw_hyperparameters(model, status, components, rng)
        kept, health = record_sweep(model, chain, output, sweep, kept)
        if redraw_empties(model, plan.k_given_h, status, components, rng):
            status.log_likelihood = math.nan
        if health != HEALTHY or status.missed > plan.patience:
            return sweep + 1, health if health != HEALTHY else SKETCH_TOO_COARSE
    return output.k.size, HEALTHY


@kernel
def _wander(
    model: Model,
    plan: Plan,
    size_terms: FloatArray,
    sketch: Cells,
    chain: Chain,
    work: Workspace,
    likelihood: float,
    rng: np.random.Generator,
) -> float:
    """Metropolis-Hastings on the sketch, from this log-likelihood to the one returned."""
    status, current, trial, rows = chain.status[0], chain.components, work.trial, work.walk.rows
    k, each = status.k, 0.5 * math.log(status.mean_precision)
    prior = size_terms[k] + k * each + log_parameter_terms(model, status, current, k)
    for _ in range(plan.proposals):
        move = plan.menu[int(rng.random() * plan.menu.size)]
        if not _possible(move, k, size_terms):
            continue
        copy_components(current, trial, k)
        size, fresh, ratio = _propose(move, model, plan, status, trial, k, rng)
        chain.tried[move] += 1
        if not 0.0 < ratio < math.inf:
            continue
        for j in range(size - fresh, size):
            trial[j].row = k + j - (size - fresh)
            fill_row(sketch, trial[j], rows[trial[j].row])
        new_prior = size_terms[size] + size * each + log_parameter_terms(model, status, trial, size)
        needed = likelihood + prior - new_prior + math.log((1.0 - rng.random()) / ratio)
        new_likelihood = log_likelihood(sketch, trial, size, rows, work.walk.mixture, needed)
        if new_likelihood > needed:
            chain.accepted[move] += 1
            k, prior, likelihood = size, new_prior, new_likelihood
            _adopt(trial, current, k, rows)
    status.k = k
    return likelihood


@inlined
def _possible(move: int, k: int, size_terms: FloatArray) -> bool:
    if move > DEATH:
        return move != RESHAPE or k > 1
    return size_terms[k + 1 if move == SPLIT or move == BIRTH else k - 1] > -math.inf  # noqa: SIM109


@inlined
def _propose(
    move: int,
    model: Model,
    plan: Plan,
    status: Status,
    trial: Components,
    k: int,
    rng: np.random.Generator,
) -> Proposal:
    if move == SHIFT:
        return shift(model, status, trial, k, rng)
    if move == SPLIT:
        return split(trial, k, rng)
    if move == MERGE:
        return merge(trial, k, rng)
    if move == BIRTH:
        return birth(model, plan.birth_edges, trial, k, rng)
    if move == DEATH:
        return death(model, plan.birth_edges, trial, k, rng)
    if move == RESHAPE:
        return reshape(model, trial, k, rng)
    return rescale(model, trial, k, rng)


@inlined
def _adopt(trial: Components, current: Components, k: int, rows: FloatArray) -> None:
    """Make `trial` current, with component j in row j. No move puts a row below its place."""
    for j in range(k):
        current[j] = trial[j]
        if current[j].row != j:
            source, target = rows[current[j].row], rows[j]
            for i in range(0, source.size, WIDTH):
                store(target, i, load(source, i))
            current[j].row = j
