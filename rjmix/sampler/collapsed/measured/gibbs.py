"""Draw every row's component, the background among them, given the weights and the normals."""

import math

from rjmix.sampler.collapsed.measured import tiles
from rjmix.sampler.collapsed.measured.state import Table
from rjmix.sampler.collapsed.state import BACKGROUND, Turn
from rjmix.sampler.jit import WIDTH, kernel, lanes, load, special, store


@kernel
def allocate_all(turn: Turn, table: Table, counted: bool) -> None:
    """The slots' sizes must be 0 to begin with. If `counted`, add to `in_background`."""
    model, _, chain, work, rng = turn
    status, n, first = chain.status[0], chain.allocation.size, BACKGROUND if model.background else 0
    for row in range(n):
        work.members[row] = row
    tiles.take_in_hand(turn, table, n)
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
        tiles.log_densities(table, slot, tile, tile + 1, table.odds[slot])
        logs = load(table.odds[slot], 0) + math.log(turn.work.weights[slot])
        store(table.odds[slot], 0, logs)
        top = lanes.larger(top, logs)
    total = lanes.spread(0.0)
    for slot in slots:
        total = total + special.exp2((load(table.odds[slot], 0) - top) * (1 / special.LOG_2))
        store(table.odds[slot], 0, total)
