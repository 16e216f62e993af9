"""The density of rows as they were measured, sixteen at a time.

It is normal, with the component's covariance and the errors' summed, over the cells that a row has
(Bovy, Hogg and Roweis 2011). So each row has a matrix of its own to factor.
"""

from rjmix.base import FloatArray
from rjmix.sampler.collapsed.measured.normals import LEAST_PIVOT
from rjmix.sampler.collapsed.measured.state import Table
from rjmix.sampler.collapsed.state import BACKGROUND, Turn
from rjmix.sampler.jit import WIDTH, Lanes, inlined, kernel, lanes, load, special, store

RESIDUAL, UNSCALED, TRUE = range(3)  # the `vectors`


@inlined
def tiles_for(rows: int) -> int:
    return (rows + WIDTH - 1) // WIDTH


@inlined
def packed(i: int, j: int) -> int:
    """The place of an entry in a lower triangle."""
    return i * (i + 1) // 2 + j


@inlined
def _field(table: Table, tile: int, field: int) -> Lanes:
    return load(table.tiles, (tile * table.tiles.shape[1] + field) * WIDTH)


@inlined
def has_cell(table: Table, tile: int, i: int) -> Lanes:
    return _field(table, tile, 1 + i)


@inlined
def value(table: Table, tile: int, i: int) -> Lanes:
    return _field(table, tile, table.rows.shape[1] + i)


@inlined
def entry(table: Table, i: int, j: int) -> Lanes:
    return load(table.factors, packed(i, j) * WIDTH)


@inlined
def vector(table: Table, which: int, i: int) -> Lanes:
    return load(table.vectors, (which * len(table.root) + i) * WIDTH)


@inlined
def set_vector(table: Table, which: int, i: int, values: Lanes) -> None:
    store(table.vectors, (which * len(table.root) + i) * WIDTH, values)


@kernel
def take_in_hand(turn: Turn, table: Table, count: int) -> None:
    """Lay the listed rows out in tiles. Rows that are all gaps fill the last."""
    rows, measured, fields = table.rows, turn.chain.measured, table.rows.shape[1]
    for place in range(tiles_for(count) * WIDTH):
        row = turn.work.members[place] if place < count else len(measured)
        tile, lane = table.tiles[place // WIDTH], place % WIDTH
        for field in range(fields):
            tile[field, lane] = rows[row, field]
        for i in range(measured.shape[1]):
            tile[fields + i, lane] = measured[row, i] if place < count else 0.0


@inlined
def factor(table: Table, tile: int, covariance: FloatArray, times: float) -> Lanes:
    """Factor each row's errors plus `times` the covariance, and return the determinants."""
    variables, determinant = len(table.root), lanes.spread(1.0)
    for i in range(variables):
        has = has_cell(table, tile, i) * times
        for j in range(i + 1):
            whole = _field(table, tile, 1 + variables + packed(i, j))
            rest = whole = whole + has * has_cell(table, tile, j) * covariance[i, j]
            for m in range(j):
                rest = rest - vector(table, UNSCALED, m) * entry(table, j, m)
            if j < i:
                set_vector(table, UNSCALED, j, rest)
                store(table.factors, packed(i, j) * WIDTH, rest * entry(table, j, j))
            else:
                pivot = lanes.larger(rest, whole * LEAST_PIVOT + 1e-200)
                store(table.factors, packed(i, i) * WIDTH, 1.0 / pivot)
                determinant = determinant * pivot
    return lanes.smaller(lanes.larger(determinant, 1e-300), 1e300)


@inlined
def eliminate(table: Table, i: int, residual: Lanes) -> Lanes:
    """The part of a residual that those of the variables before it do not explain."""
    for j in range(i):
        residual = residual - entry(table, i, j) * vector(table, RESIDUAL, j)
    set_vector(table, RESIDUAL, i, residual)
    return residual


@kernel
def log_densities(table: Table, slot: int, first: int, stop: int, logs: FloatArray) -> float:
    """Write those of these tiles' rows under a slot, or the background, and return their sum."""
    mean, covariance, total = table.means[slot], table.covariances[slot], lanes.spread(0.0)
    for tile in range(first, stop):
        found = _field(table, tile, 0)
        if slot != BACKGROUND:
            surprise = special.log(factor(table, tile, covariance, 1.0))
            for i in range(len(table.root)):
                offset = has_cell(table, tile, i) * (value(table, tile, i) - mean[i])
                residual = eliminate(table, i, offset)
                surprise = surprise + residual * residual * entry(table, i, i)
            found = lanes.smaller(surprise, 1e300) * -0.5
        store(logs, (tile - first) * WIDTH, found)
        total = total + found
    return lanes.total(total)


@inlined
def log_likelihood(table: Table, slot: int, count: int, which: int) -> float:
    """Of the rows in hand. Each one's is left in `logs[which]`."""
    return log_densities(table, slot, 0, tiles_for(count), table.logs[which])
