"""Multivariate normal components under a normal inverse Wishart prior, centred on 0.

A slot's posterior scale Ψ is held as Ψ⁻¹ = U' diag(w) U, with U unit lower triangular. For each
variable i in turn, its fields are -(U m)ᵢ for the posterior mean m, then Uᵢⱼ for j < i, then wᵢ.
"""

import math

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler import lanes, special
from rjmix.sampler.collapsed.moments import MEAN, SCATTER
from rjmix.sampler.collapsed.state import LANES, NO_LIKELIHOOD, Predictives
from rjmix.sampler.compiling import inlined, kernel
from rjmix.sampler.lanes import Lanes, load_four, store

# Taking out a far row shrinks a determinant by a factor that floats may round to 0 or below.
_LEAST_RATIO = 1e-15


@inlined
def _first_field(variable: int) -> int:
    return 1 + variable * (variable + 3) // 2


@inlined
def _residual(table: FloatArray, at: int, values: FloatArray, row: int, i: int) -> Lanes:
    """(U (x - m))ᵢ, where `at` is the place of that variable's first field."""
    residual = load_four(table, at) + values[row, i]
    for j in range(i):
        residual = residual + load_four(table, at + LANES * (j + 1)) * values[row, j]
    return residual


@inlined
def log_predictive(
    laws: Predictives, at: int, values: FloatArray, row: int, leaving: Lanes
) -> Lanes:
    """Student's density at a row, but for its gamma functions, given each slot's other members.

    `leaving` is 1 in the lane that holds the row, and 0 in the others.
    """
    others = load_four(laws.table, at) - leaving
    strength = others + laws.strength
    shrink = strength / (strength + 1.0)
    gain = lanes.where_positive(leaving, (-1.0 - strength) / strength, shrink)
    distance, height = leaving * 0.0, leaving * 0.0 + 1.0
    at += LANES
    for i in range(laws.variables):
        residual = _residual(laws.table, at, values, row, i)
        precision = load_four(laws.table, at + LANES * (i + 1))
        distance = distance + residual * precision * residual
        height = height * (precision * shrink)
        at += LANES * (i + 2)
    degrees = others + laws.degrees
    power = lanes.where_positive(leaving, degrees, -1.0 - degrees) * 0.5
    ratio = lanes.larger(distance * gain + 1.0, _LEAST_RATIO)  # of the scale's determinants
    return power * special.log(ratio) + special.log(height) * 0.5


@inlined
def update(laws: Predictives, at: int, values: FloatArray, row: int, sign: Lanes) -> None:
    """Add a row where `sign` is 1, and take it out where it is -1: Bierman's rank-one update."""
    size = load_four(laws.table, at)
    old, new = size + laws.strength, size + sign + laws.strength
    ratio, inverse = new / old, old / new
    store(laws.room, 0, 1.0 / old)
    at += LANES
    for i in range(laws.variables):
        residual = _residual(laws.table, at, values, row, i)
        precision = load_four(laws.table, at + LANES * (i + 1))
        step, weighted = sign * residual * inverse, precision * residual
        for j in range(i + 1):
            entry, running = load_four(laws.table, at + LANES * j), load_four(laws.room, LANES * j)
            store(laws.table, at + LANES * j, entry - step * running)
            store(laws.room, LANES * j, running + weighted * entry)
        store(laws.room, LANES * (i + 1), weighted)
        after = lanes.larger(ratio + sign * weighted * residual, ratio * _LEAST_RATIO)
        inverse = 1.0 / after
        store(laws.table, at + LANES * (i + 1), precision * ratio * inverse)
        ratio = after
        at += LANES * (i + 2)


@inlined
def refit(
    laws: Predictives, moments: FloatArray, scale: FloatArray, matrix: FloatArray, slot: int
) -> None:
    """Factor a slot's posterior scale from its moments, by Gram-Schmidt on the variables."""
    table, block, lane = laws.table, slot // LANES, slot % LANES
    size = moments[slot, 0, 0]
    seen = 0.0 if laws.family == NO_LIKELIHOOD else 1.0
    share = seen * size / (size + laws.strength)
    for i in range(laws.variables):
        mean, own = moments[slot, MEAN, i], _first_field(i)
        for j in range(i + 1):
            between = laws.strength * share * mean * moments[slot, MEAN, j]
            matrix[i, j] = scale[i, j] + seen * moments[slot, SCATTER + i, j] + between
            table[block, own + j, lane] = 0.0
        table[block, own, lane], variance = -share * mean, matrix[i, i]
        for j in range(i):
            earlier, covariance = _first_field(j), matrix[i, j]
            for m in range(j):
                covariance += table[block, earlier + 1 + m, lane] * matrix[i, m]
            slope = covariance * table[block, earlier + j + 1, lane]
            variance -= slope * covariance
            for m in range(j + 1):
                table[block, own + m, lane] -= slope * table[block, earlier + m, lane]
            table[block, own + 1 + j, lane] = -slope
        table[block, own + i + 1, lane] = 1.0 / max(variance, _LEAST_RATIO * matrix[i, i])


@inlined
def log_marginal(laws: Predictives, slot: int) -> float:
    """The terms of the members' log marginal likelihood that are no function of the size alone."""
    block, lane = slot // LANES, slot % LANES
    size, product = laws.table[block, 0, lane], 1.0
    for i in range(laws.variables):
        product *= laws.table[block, _first_field(i) + i + 1, lane]
    by_strength = laws.variables * math.log(laws.strength + size)
    return 0.5 * ((laws.degrees + size) * math.log(product) - by_strength)


@kernel
def draw(
    laws: Predictives, slot: int, size: float, drawn: FloatArray, rng: np.random.Generator
) -> None:
    """A mean, and below it the lower triangular R whose R'R is the precision: Bartlett's method."""
    table, block, lane = laws.table, slot // LANES, slot % LANES
    for i in range(laws.variables):
        shape = 0.5 * (laws.degrees + size - laws.variables + 1 + i)
        root = math.sqrt(2.0 * max(rng.standard_gamma(shape), _LEAST_RATIO))
        offset = 0.0  # becomes -(R m)ᵢ
        for j in range(i + 1):
            own = _first_field(j)
            factor = root if j == i else rng.standard_normal()
            factor *= math.sqrt(table[block, own + j + 1, lane])
            offset += factor * table[block, own, lane]
            for m in range(j):
                drawn[slot, 1 + i, m] += factor * table[block, own + 1 + m, lane]
            drawn[slot, 1 + i, j] = factor
        mean = rng.standard_normal() / math.sqrt(laws.strength + size) - offset
        for j in range(i):
            mean -= drawn[slot, 1 + i, j] * drawn[slot, 0, j]
        drawn[slot, 0, i] = mean / drawn[slot, 1 + i, i]
