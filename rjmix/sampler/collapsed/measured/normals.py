"""One component's mean and covariance: their factors, their prior, and draws of them."""

import math

from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.sampler.collapsed.measured.state import Table
from rjmix.sampler.collapsed.predictives import draw
from rjmix.sampler.collapsed.state import Turn
from rjmix.sampler.jit import kernel

LEAST_PIVOT = 1e-13  # of a variance: what floats can tell from 0 once others are taken from it


@kernel
def copy_normal(table: Table, source: int, target: int) -> None:
    for i in range(len(table.root)):
        table.means[target, i] = table.means[source, i]
        for j in range(len(table.root)):
            table.covariances[target, i, j] = table.covariances[source, i, j]


@kernel
def set_root(table: Table, slot: int) -> float:
    """Leave the covariance's Cholesky factor in `root`, and return its log determinant.

    That is NaN unless the covariance is positive definite, and a ratio with a NaN is refused.
    """
    covariance, root, product = table.covariances[slot], table.root, 1.0
    for i in range(len(root)):
        for j in range(i + 1):
            rest = covariance[i, j]
            for m in range(j):
                rest -= root[i, m] * root[j, m]
            if j < i:
                root[i, j] = rest / root[j, j]
                continue
            least = LEAST_PIVOT * covariance[i, i]
            root[i, i] = math.sqrt(max(rest, least))
            product *= root[i, i] if rest > least else math.nan
    return math.log(product)


@kernel
def invert(root: FloatArray) -> None:
    """A lower triangular matrix, in place."""
    for i in range(len(root)):
        root[i, i] = 1.0 / root[i, i]
        for j in range(i):
            total = 0.0
            for m in range(j, i):
                total += root[i, m] * root[m, j]
            root[i, j] = -total * root[i, i]


@kernel
def log_normal(table: Table, slot: int, center: FloatArray, of: int, factor: float) -> float:
    """The density of a slot's mean, under `factor` times the covariance `of` a slot, but for 2π."""
    root, log_root, squares = table.root, set_root(table, of), 0.0
    invert(root)
    for i in range(len(root)):
        score = 0.0
        for j in range(i + 1):
            score += root[i, j] * (table.means[slot, j] - center[j])
        squares += score * score
    return -log_root - 0.5 * (len(root) * math.log(factor) + squares / factor)


@kernel
def log_prior_of_mean(turn: Turn, table: Table, slot: int) -> float:
    for i in range(table.direction.size):
        table.direction[i] = 0.0
    return log_normal(table, slot, table.direction, slot, 1.0 / turn.laws.prior.strength[0])


@kernel
def log_prior_of_normal(turn: Turn, table: Table, slot: int) -> float:
    """But for a constant."""
    prior, root, log_root, trace = turn.laws.prior, table.root, set_root(table, slot), 0.0
    invert(root)
    for i in range(len(root)):
        for j in range(i + 1):
            for m in range(i + 1):
                trace += root[i, j] * prior.scale[j, m] * root[i, m]
    of_covariance = -(prior.degrees + len(root) + 1) * log_root - 0.5 * trace
    return of_covariance + log_prior_of_mean(turn, table, slot)


@kernel
def draw_normal(turn: Turn, table: Table, source: int, target: int) -> None:
    """From the law of the slot `source`, given its members' true values."""
    _, laws, chain, work, rng = turn
    drawn, covariance, root = work.parameters[0], table.covariances[target], table.root
    draw(laws, source, 0.0 if laws.prior_only else chain.moments[source, 0, 0], drawn, rng)
    for i in range(len(root)):
        table.means[target, i] = drawn[i]
        for j in range(i + 1):
            root[i, j] = drawn[len(root) + i * (i + 1) // 2 + j]
    invert(root)
    for i in range(len(root)):
        for j in range(i + 1):
            total = 0.0
            for m in range(j + 1):
                total += root[i, m] * root[j, m]
            covariance[i, j] = covariance[j, i] = total


@kernel
def draw_direction(table: Table, slot: int, rng: Generator) -> float:
    """Leave in `direction` a draw with a slot's covariance, and return its length in sds."""
    root, direction, squares = table.root, table.direction, 0.0
    set_root(table, slot)
    for j in range(len(root) - 1, -1, -1):
        score = rng.standard_normal()
        direction[j], squares = root[j, j] * score, squares + score * score
        for i in range(j + 1, len(root)):
            direction[i] += root[i, j] * score
    return math.sqrt(squares)
