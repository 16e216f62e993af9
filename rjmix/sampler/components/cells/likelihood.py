"""The mixture's likelihood from rows of densities, and which components hold an observation.

A component's row holds a point's density, or an interval's probability divided by min(width, 1): a
constant that keeps slivers, wide cells and open ends all in range.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.sampler.components.cells import general_rows, normal_rows
from rjmix.sampler.components.cells.layout import Cells
from rjmix.sampler.components.hierarchy import draw_key
from rjmix.sampler.components.state import Components
from rjmix.sampler.jit import WIDTH, by_component, inlined, kernel, lanes, load, special
from rjmix.sampler.jit.lanes import aligned_empty

BLOCK = 256  # cells at a time, so that the rows stay in the cache whatever n is
# A mixture density below this has lost digits in the rows, and is worked out again in logs.
FLOOR = 2.0**-400

fill_row = by_component(normal_rows.fill_row, general_rows.fill_row)
log_term = by_component(normal_rows.log_term, general_rows.log_term)


class Scratch(NamedTuple):
    """Room for rows over some cells."""

    rows: FloatArray  # (component, cell)
    mixture: FloatArray
    unseen: np.ndarray  # the components that no observation has chosen yet


def make_scratch(components: int, cells: int = BLOCK) -> Scratch:
    rows, mixture = aligned_empty((components, cells)), aligned_empty((cells,))
    return Scratch(rows, mixture, np.zeros(components, int))


@kernel
def log_likelihood(
    cells: Cells, components: Components, k: int, scratch: Scratch, needed: float
) -> float:
    """The mixture's log-likelihood. If that is below `needed`, any value below it may be returned.

    Leaves each cell's density in `scratch.mixture`, or its logarithm where it is below FLOOR.
    """
    rows, mixture, stride = scratch.rows, scratch.mixture, scratch.rows.shape[1]
    logs, mantissas, lowest = lanes.spread(0.0), lanes.spread(1.0), lanes.spread(1.0)
    for i in range(0, cells.counts.size, WIDTH):
        density = lanes.spread(0.0)
        for j in range(k):
            density = density + load(rows, components[j].row * stride + i) * components[j].weight
        lanes.store(mixture, i, density)
        lowest = lanes.smaller(lowest, density)
        density, count = lanes.larger(FLOOR, density), load(cells.counts, i)
        if cells.weighted:
            logs = logs + count * special.log(density)
        else:  # a running product, its exponent set aside, needs one logarithm in all
            running = mantissas * lanes.where_positive(count, density, 1.0)
            logs = logs + (lanes.shifted_exponent(running) - lanes.EXPONENT_SHIFT)
            mantissas = lanes.mantissa(running)
    bound = lanes.total(logs)
    if not cells.weighted:
        bound = bound * special.LOG_2 + math.log(lanes.product(mantissas))
    if bound >= needed and lanes.least(lowest) < FLOOR:
        return bound + _below_floor(cells, components, k, mixture)
    return bound


@kernel
def _below_floor(cells: Cells, components: Components, k: int, mixture: FloatArray) -> float:
    """How far the cells that were raised to FLOOR really lie below it, in log-likelihood."""
    shortfall = 0.0
    for i in range(cells.counts.size):
        if mixture[i] < FLOOR and cells.counts[i] > 0:
            exact = -math.inf
            for j in range(k):
                exact = special.log_add(exact, log_term(cells, i, components[j]))
            mixture[i] = exact
            shortfall += cells.counts[i] * (exact - math.log(FLOOR))
    return shortfall


@kernel
def fresh_log_likelihood(cells: Cells, components: Components, k: int, scratch: Scratch) -> float:
    """Fill every component's row, and return the log-likelihood."""
    for j in range(k):
        components[j].row = j
        fill_row(cells, components[j], scratch.rows[j])
    return log_likelihood(cells, components, k, scratch, -math.inf)


@kernel
def scan(
    cells: Cells, components: Components, k: int, scratch: Scratch, allocate: bool, rng: Generator
) -> float:
    """The log-likelihood. With `allocate`, also draws which components have members."""
    unseen = k if allocate else 0
    for j in range(unseen):
        components[j].members = 0
        scratch.unseen[j] = j
    total, key = 0.0, draw_key(rng)
    for start in range(0, cells.counts.size, BLOCK):
        block = block_of(cells, start)
        total += fresh_log_likelihood(block, components, k, scratch)
        for at in range(0, block.counts.size, WIDTH):
            if unseen == 0:
                break
            repeats = lanes.count_positive(load(block.counts, at) - 1.0)
            if repeats == 0 and lanes.count_positive(load(scratch.mixture, at)) == WIDTH:
                marks = lanes.uniforms(key, start + at) * load(scratch.mixture, at)
                unseen = _allocate_lanes(block, at, components, scratch, unseen, marks)
            else:
                unseen = _find_members(block, at, components, scratch, unseen, rng)
    return total


@inlined
def block_of(cells: Cells, start: int) -> Cells:
    stop = start + BLOCK
    return Cells(
        cells.lower[start:stop],
        cells.upper[start:stop],
        cells.variance[start:stop],
        cells.counts[start:stop],
        min(max(cells.plain - start, 0), BLOCK),
        cells.weighted,
        cells.window,
    )


@inlined
def _allocate_lanes(
    cells: Cells, at: int, components: Components, scratch: Scratch, unseen: int, marks: lanes.Lanes
) -> int:
    """Allocate the lone observations from `at` on, and return how many components still have none.

    Each goes to the component whose part of the mixture's density holds its uniform mark.
    """
    marks = lanes.where_positive(load(cells.counts, at), marks, math.inf)
    passed, still = 0, 0
    for u in range(unseen):
        j = scratch.unseen[u]
        marks = marks - load(scratch.rows, j * scratch.rows.shape[1] + at) * components[j].weight
        before, passed = passed, lanes.count_positive(0.0 - marks)
        components[j].members = passed > before
        scratch.unseen[still] = j
        still += passed == before
    return still


@inlined
def _find_members(
    cells: Cells, at: int, components: Components, scratch: Scratch, unseen: int, rng: Generator
) -> int:
    """The same for cells of any count and density, one at a time.

    Only the observations that go to an unseen component matter. One uniform `mark` finds the next
    of them: it is where the probability that none has yet done so falls below the mark.
    """
    mark, none_yet = rng.random(), 1.0
    for i in range(at, at + WIDTH):
        left = cells.counts[i]
        while left > 0 and unseen > 0:
            chance = 0.0
            for u in range(unseen):
                chance += share(cells, i, components, scratch.unseen[u], scratch)
            chance = min(chance, 1.0)
            single = left == 1.0 or left * chance < 1e-9
            none_here = 1.0 - left * chance if single else math.exp(left * math.log1p(-chance))
            if none_yet * none_here > mark:
                none_yet *= none_here
                break
            if left != 1.0:  # skip those that come before it
                left -= np.floor(math.log(mark / none_yet) / math.log1p(-chance)) + 1.0
            else:
                left = 0.0
            mark, none_yet = rng.random(), 1.0
            pick, chosen = rng.random() * chance, 0
            while chosen < unseen - 1:
                pick -= share(cells, i, components, scratch.unseen[chosen], scratch)
                if pick < 0:
                    break
                chosen += 1
            components[scratch.unseen[chosen]].members = 1
            unseen -= 1
            scratch.unseen[chosen] = scratch.unseen[unseen]
        if unseen == 0:
            break
    return unseen


@inlined
def share(cells: Cells, i: int, components: Components, j: int, scratch: Scratch) -> float:
    """The probability that an observation of cell `i` belongs to component `j`."""
    if scratch.mixture[i] > 0:
        return components[j].weight * scratch.rows[j, i] / scratch.mixture[i]
    return math.exp(log_term(cells, i, components[j]) - scratch.mixture[i])
