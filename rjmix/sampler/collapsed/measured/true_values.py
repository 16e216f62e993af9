"""Draw rows' true values given their component, and the measurements behind rounded cells."""

import math

from numpy.random import Generator

from rjmix.sampler.collapsed.measured import tiles
from rjmix.sampler.collapsed.measured.normals import set_root
from rjmix.sampler.collapsed.measured.state import Table
from rjmix.sampler.collapsed.measured.tiles import RESIDUAL, TRUE, entry, set_vector, vector
from rjmix.sampler.collapsed.state import Turn
from rjmix.sampler.jit import WIDTH, kernel, lanes


@kernel
def redraw_rounded(turn: Turn, table: Table, slot: int, count: int) -> None:
    """For each row in hand, propose some of its variables uniformly within their intervals."""
    _, _, chain, work, rng = turn
    values, boxes = table.rows.shape[1], table.boxes
    tiles.log_likelihood(table, slot, count, 0)
    for place in range(count):
        row, share = work.members[place], 2 * rng.random()
        for i in range(len(table.root)):
            if rng.random() < share:
                proposed = boxes[row, 0, i] + boxes[row, 1, i] * rng.random()
                table.tiles[place // WIDTH, values + i, place % WIDTH] = proposed
    tiles.log_likelihood(table, slot, count, 1)
    for place in range(count):
        row, tile, lane = work.members[place], table.tiles[place // WIDTH], place % WIDTH
        accepted = rng.random() < math.exp(table.logs[1, place] - table.logs[0, place])
        for i in range(len(table.root)):
            if accepted:
                chain.measured[row, i] = tile[values + i, lane]
            tile[values + i, lane] = chain.measured[row, i]


@kernel
def draw_true_values(turn: Turn, table: Table, slot: int, count: int) -> None:
    """Of the rows in hand."""
    set_root(table, slot)
    for first in range(0, count, WIDTH):
        rows = min(count - first, WIDTH)
        draw_for_tile(table, first // WIDTH, rows, slot, turn.rng)
        for lane in range(rows):
            for i in range(len(table.root)):
                turn.chain.values[turn.work.members[first + lane], i] = table.vectors[TRUE, i, lane]


@kernel
def draw_for_tile(table: Table, tile: int, rows: int, slot: int, rng: Generator) -> None:
    """Simulate a value and its measurement, and correct the one by what the other missed.

    That is Matheron's rule, which needs no inverse of the errors. `root` must be the slot's.
    """
    variables, covariance = len(table.root), table.covariances[slot]
    _simulate_errors(table, tile, rows, slot, rng)
    _fill_with_scores(table, TRUE, rows, rng)
    for i in range(variables - 1, -1, -1):
        simulated = lanes.spread(table.means[slot, i])
        for j in range(i + 1):
            simulated = simulated + vector(table, TRUE, j) * table.root[i, j]
        set_vector(table, TRUE, i, simulated)
    tiles.factor(table, tile, covariance, 1.0)
    for i in range(variables):
        missed = tiles.value(table, tile, i) - vector(table, TRUE, i) - vector(table, RESIDUAL, i)
        tiles.eliminate(table, i, missed * tiles.has_cell(table, tile, i))
    for i in range(variables - 1, -1, -1):
        solved = vector(table, RESIDUAL, i) * entry(table, i, i)
        for j in range(i + 1, variables):
            solved = solved - entry(table, j, i) * vector(table, RESIDUAL, j)
        set_vector(table, RESIDUAL, i, solved)
        for j in range(variables):
            set_vector(table, TRUE, j, vector(table, TRUE, j) + solved * covariance[i, j])


@kernel
def _simulate_errors(table: Table, tile: int, rows: int, slot: int, rng: Generator) -> None:
    _fill_with_scores(table, RESIDUAL, rows if table.has_errors else 0, rng)
    if not table.has_errors:
        return
    tiles.factor(table, tile, table.covariances[slot], 0.0)
    for j in range(len(table.root) - 1, -1, -1):
        own = vector(table, RESIDUAL, j) / lanes.sqrt(entry(table, j, j))
        set_vector(table, RESIDUAL, j, own)
        for i in range(j + 1, len(table.root)):
            set_vector(table, RESIDUAL, i, vector(table, RESIDUAL, i) + entry(table, i, j) * own)


@kernel
def _fill_with_scores(table: Table, which: int, rows: int, rng: Generator) -> None:
    for i in range(len(table.root)):
        for lane in range(WIDTH):
            table.vectors[which, i, lane] = rng.standard_normal() if lane < rows else 0.0
