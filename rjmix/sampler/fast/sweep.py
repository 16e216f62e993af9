"""The fast sampler's sweep.

1. Walk: many random moves, judged by the likelihood of the surrogate. A small sample zooms first.
2. Scan all the data once, and accept or refuse the whole walk by the surrogate's error on it.
   The walk is reversible, so this is Liu's (2001) surrogate transition and the posterior is exact.
   The same scan draws which components are nonempty.
3. Draw the hyperparameters, and record k and h.
4. Redraw k and the empty components given h. Recording comes first so that the test of k given h
   tries the jumps of step 1, not this draw.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.sampler.components import state
from rjmix.sampler.components.cells import Cells, Scratch
from rjmix.sampler.components.cells.likelihood import scan
from rjmix.sampler.components.hierarchy import draw_hyperparameters
from rjmix.sampler.components.state import Chain, Components, ScaledModel
from rjmix.sampler.driving.engine import Output
from rjmix.sampler.fast.empties import redraw_empties
from rjmix.sampler.fast.walk import WALK, ZOOM, Walk, wander
from rjmix.sampler.fast.zoom import Allocation, zoom

MEMORY = 64  # sweeps over which `status.missed` averages
BRIDGED = 0.3  # the share of walks that may cross a gap in the prior on k


class Plan(NamedTuple):
    """What the sweep needs around its walk."""

    data: Cells
    size_terms: FloatArray  # (1 or 2, k); a second row bridges the gaps in the prior on k
    k_given_h: FloatArray
    patience: float  # stop, for a finer surrogate, once `status.missed` is above this
    scratch: Scratch  # for one block of the data
    start: Components  # where the walk began
    allocation: Allocation


def fast_sweeps(
    model: ScaledModel, plan: Plan, walk: Walk, chain: Chain, output: Output, rng: Generator
) -> tuple[int, int]:
    """Fill `output`, or stop early. Returns the number of sweeps made and the chain's health."""
    status, components, data = chain.status[0], chain.components, plan.data
    for sweep in range(output.k.size):
        k = status.k
        total = state.total_weight(components, k)
        state.scale_weights(components, k, 1.0 / total)  # lest rounding build up
        small = data.counts.size <= plan.allocation.owner.size
        if small:
            chain.tried[ZOOM] += 1
            chain.accepted[ZOOM] += zoom(model, data, chain, plan.allocation, rng)
        if small or math.isnan(status.log_likelihood):
            # Members are drawn here always or never, but for a new chain. Doing so just when
            # step 4 changed something would favour states with no empty component.
            allocate = small or status.h == 0
            status.log_likelihood = scan(data, components, k, plan.scratch, allocate, rng)
        state.copy_components(components, plan.start, k)
        bridge = int(plan.size_terms.shape[0] > 1 and rng.random() < BRIDGED)
        rise = wander(model, plan.size_terms[bridge], walk, chain, rng)
        exact = scan(data, components, status.k, plan.scratch, True, rng)
        chance = math.exp(min(exact - status.log_likelihood - rise, 0.0))
        status.missed += (1.0 - chance - status.missed) / MEMORY
        chain.tried[WALK] += 1
        # A walk over the bridge must end where the prior allows; there the two priors are equal.
        if rng.random() < chance and plan.size_terms[0, status.k] > -math.inf:
            chain.accepted[WALK] += 1
            status.log_likelihood = exact
        else:
            status.k = k
            state.copy_components(plan.start, components, k)
        status.h = 0
        for j in range(status.k):
            status.h += components[j].members
        draw_hyperparameters(model, chain, rng)
        health = state.record_sweep(model, chain, output, sweep)
        if redraw_empties(model, plan.k_given_h, chain, rng):
            status.log_likelihood = math.nan
        if health != state.HEALTHY or status.missed > plan.patience:
            return sweep + 1, health if health != state.HEALTHY else state.SURROGATE_TOO_COARSE
    return output.k.size, state.HEALTHY
