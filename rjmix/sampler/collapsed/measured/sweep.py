"""The collapsed sweep, with a refresh of all the true values once in each pass over the rows."""

import math

from rjmix.sampler.collapsed import slots
from rjmix.sampler.collapsed.measured.bud_fold import bud, fold
from rjmix.sampler.collapsed.measured.divide_unite import divide, unite
from rjmix.sampler.collapsed.measured.normals import draw_normal
from rjmix.sampler.collapsed.measured.state import Table
from rjmix.sampler.collapsed.measured.tiles import log_densities, take_in_hand
from rjmix.sampler.collapsed.measured.true_values import draw_true_values, redraw_rounded
from rjmix.sampler.collapsed.measured.walk import walk
from rjmix.sampler.collapsed.state import BACKGROUND, Turn
from rjmix.sampler.collapsed.sweep import draw_weight, one_sweep, refit_all
from rjmix.sampler.driving.engine import Output
from rjmix.sampler.jit import WIDTH, kernel, lanes, load, special, store


def measured_sweeps(turn: Turn, output: Output, table: Table) -> None:
    """Fill `output` with a stretch of sweeps."""
    model, _, chain, work, _ = turn
    period = (chain.allocation.size + model.rows - 1) // model.rows
    for sweep in range(output.k.size):
        if (work.first_sweep + sweep) % period == 0:
            _refresh(turn, table, work.first_sweep + sweep >= 0)
        one_sweep(turn, output, sweep)


@kernel
def _refresh(turn: Turn, table: Table, after_burn_in: bool) -> None:
    """Draw the components, forget the true values, move without them, and draw them afresh."""
    model, laws, chain, _, rng = turn
    refit_all(laws, chain)
    if model.background:
        draw_weight(turn, BACKGROUND)
    for slot in range(chain.status[0].k):
        draw_weight(turn, slot)
        draw_normal(turn, table, slot, slot)
        slots.clear(chain.moments, slot)
    _allocate_all(turn, table, model.background and after_burn_in)
    for _ in range(table.jumps):
        if rng.random() < 0.5:
            divide(turn, table)
        else:
            unite(turn, table)
        if not table.buds:
            continue
        if rng.random() < 0.5:
            bud(turn, table)
        else:
            fold(turn, table)
    for slot in range(BACKGROUND if model.background else 0, chain.status[0].k):
        _settle(turn, table, slot)
    slots.recount(chain)


@kernel
def _allocate_all(turn: Turn, table: Table, counted: bool) -> None:
    """Draw every row's component, the background among them, given the weights and the normals.

    The slots' sizes must be 0 to begin with. If `counted`, add to `in_background`.
    """
    model, _, chain, work, rng = turn
    status, n, first = chain.status[0], chain.allocation.size, BACKGROUND if model.background else 0
    for row in range(n):
        work.members[row] = row
    take_in_hand(turn, table, n)
    status.h = 0
    if counted:
        chain.in_background[n] += 1
    for row in range(n):
        if row % WIDTH == 0:
            _sum_odds(turn, table, row // WIDTH, first)
        total = table.odds[status.k - 1, row % WIDTH]
        if counted:
            chain.in_background[row] += table.odds[BACKGROUND, row % WIDTH] / total
        mark, slot = rng.random() * total, first
        for below in range(first, status.k - 1):
            slot += table.odds[below, row % WIDTH] < mark
        chain.allocation[row] = slot
        if slot != BACKGROUND:
            status.h += chain.moments[slot, 0, 0] == 0
            chain.moments[slot, 0, 0] += 1


@kernel
def _sum_odds(turn: Turn, table: Table, tile: int, first: int) -> None:
    """Leave in `odds` the running sums, over the slots, of weight × density."""
    slots, top = range(first, turn.chain.status[0].k), lanes.spread(-math.inf)
    for slot in slots:
        log_densities(table, slot, tile, tile + 1, table.odds[slot])
        logs = load(table.odds[slot], 0) + math.log(turn.work.weights[slot])
        store(table.odds[slot], 0, logs)
        top = lanes.larger(top, logs)
    total = lanes.spread(0.0)
    for slot in slots:
        total = total + special.exp2((load(table.odds[slot], 0) - top) * (1 / special.LOG_2))
        store(table.odds[slot], 0, total)


@kernel
def _settle(turn: Turn, table: Table, slot: int) -> None:
    """Move one component and its members. Rows of the background have no true values."""
    count = slots.list_members(turn, slot, 0)
    take_in_hand(turn, table, count)
    if table.boxes.size:
        redraw_rounded(turn, table, slot, count)
    if slot != BACKGROUND and count > 0:
        if table.steps:
            walk(turn, table, slot, count)
        draw_true_values(turn, table, slot, count)
