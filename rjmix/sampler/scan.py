"""One pass over all the data: the exact likelihood, and which components hold an observation."""

import math
from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler import lanes
from rjmix.sampler.cells import Cells, aligned_empty
from rjmix.sampler.compiling import inlined, kernel
from rjmix.sampler.hierarchy import draw_key
from rjmix.sampler.lanes import WIDTH, Lanes, load
from rjmix.sampler.rows import fill_row, log_likelihood, log_term
from rjmix.sampler.state import Components

BLOCK = 256  # cells at a time, so that the rows stay in the cache whatever n is


class Scratch(NamedTuple):
    """Room for rows over some cells."""

    rows: FloatArray  # (component, cell)
    mixture: FloatArray
    unseen: np.ndarray  # the components that no observation has chosen yet


def make_scratch(components: int, cells: int) -> Scratch:
    return Scratch(
        aligned_empty((components, cells)), aligned_empty((cells,)), np.zeros(components, int)
    )


@kernel
def fresh_log_likelihood(cells: Cells, components: Components, k: int, scratch: Scratch) -> float:
    """Fill every component's row, and return the log-likelihood."""
    for j in range(k):
        components[j].row = j
        fill_row(cells, components[j], scratch.rows[j])
    return log_likelihood(cells, components, k, scratch.rows, scratch.mixture, -math.inf)


@kernel
def scan(
    cells: Cells,
    components: Components,
    k: int,
    scratch: Scratch,
    allocate: bool | np.bool_,
    rng: np.random.Generator,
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
    cells: Cells, at: int, components: Components, scratch: Scratch, unseen: int, marks: Lanes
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
    cells: Cells,
    at: int,
    components: Components,
    scratch: Scratch,
    unseen: int,
    rng: np.random.Generator,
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
            left -= (
                1.0
                if left == 1.0
                else np.floor(math.log(mark / none_yet) / math.log1p(-chance)) + 1.0
            )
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
