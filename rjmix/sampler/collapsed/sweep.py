"""The collapsed sampler's sweep. In a large sample it visits a part of the rows, each in turn."""

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.collapsed.birth_death import birth_or_death
from rjmix.sampler.collapsed.eject_absorb import eject_or_absorb
from rjmix.sampler.collapsed.gibbs import reallocate
from rjmix.sampler.collapsed.moments import recount
from rjmix.sampler.collapsed.parameters import draw_parameters, draw_scale, draw_strength
from rjmix.sampler.collapsed.predictives import refit
from rjmix.sampler.collapsed.rounding import redraw_value
from rjmix.sampler.collapsed.slots import pick
from rjmix.sampler.collapsed.split_merge import blank_slot, merge, split
from rjmix.sampler.collapsed.state import Chain, Hyperprior, Model, Output, Predictives, Workspace
from rjmix.sampler.compiling import entry, inlined

JUMPS = 4  # tries in a sweep of a birth or death, and of an ejection or absorption
RECOUNT = 32  # passes over the data between two fresh counts of the moments
ROWS_PER_REDRAW = 8


@entry
def collapsed_sweeps(
    model: Model,
    prior: Hyperprior,
    boxes: FloatArray,
    blank: Predictives,
    chain: Chain,
    work: Workspace,
    output: Output,
    start: int,
    rng: np.random.Generator,
) -> None:
    """Fill `output` with the sweeps from `start` on. `boxes` is empty unless rows are rounded."""
    n, written = chain.allocation.size, 0
    visits = min(model.rows, n)
    for sweep in range(output.k.size):
        if (start + sweep) % (RECOUNT * n // visits) == 0:
            recount(chain)
        laws = _fresh_laws(blank, chain, work)
        reallocate(laws, chain, work, (start + sweep) * visits % n, visits, rng)
        for _ in range(1 + visits // ROWS_PER_REDRAW if boxes.size else 0):
            redraw_value(laws, chain, work, boxes, pick(n, rng), rng)
        for _ in range(JUMPS):
            birth_or_death(model, laws, chain, work, rng)
            eject_or_absorb(model, laws, chain, work, rng)
        for _ in range(model.splits):
            if rng.random() < 0.5:
                split(model, laws, chain, work, rng)
            else:
                merge(model, laws, chain, work, rng)
        # Drawn whether kept or not, so that the stream does not depend on the run's length.
        draw_parameters(model, laws, chain, work, rng)
        written = _record(chain, work, output, sweep, written)
        if prior.strength_shape > 0:
            draw_strength(prior, chain, work, rng)
        if prior.scale_shape > 0:
            draw_scale(prior, laws.degrees, chain, work, rng)


@inlined
def _fresh_laws(old: Predictives, chain: Chain, work: Workspace) -> Predictives:
    """The laws from the moments alone, so that they need not be kept from sweep to sweep."""
    status = chain.status[0]
    laws = Predictives(
        old.table,
        old.by_size,
        old.log_products,
        old.chance,
        old.room,
        old.family,
        old.variables,
        old.degrees,
        status.strength,
    )
    for slot in range(status.k + 1):
        refit(laws, chain.moments, chain.scale, work.matrix, slot)
    for slot in range(blank_slot(laws), blank_slot(laws) + 2):
        refit(laws, chain.moments, chain.scale, work.matrix, slot)
    return laws


@inlined
def _record(chain: Chain, work: Workspace, output: Output, sweep: int, written: int) -> int:
    """Write this sweep out, and return how many components are now written."""
    status, place, variables = chain.status[0], output.keep[sweep], chain.values.shape[1]
    output.k[sweep], output.h[sweep] = status.k, status.h
    if place < 0:
        return written
    output.status[place] = status
    for i in range(variables):
        output.scale[place, i] = chain.scale[i, i]
    for slot in range(status.k):
        kept, at = output.components[written + slot], 2 + variables
        kept[0], kept[1] = chain.moments[slot, 0, 0], work.weights[slot]
        for i in range(variables):
            kept[2 + i] = work.parameters[slot, 0, i]
            for j in range(i + 1):
                kept[at] = work.parameters[slot, 1 + i, j]
                at += 1
    return written + status.k
