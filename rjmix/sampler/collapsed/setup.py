"""The tables, the memory and the starting states that the collapsed kernels need."""

import numpy as np
from scipy.special import gammaln

from rjmix.base import FloatArray
from rjmix.sampler.cells import aligned_copy
from rjmix.sampler.collapsed.moments import MEAN, SCATTER
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.collapsed.split_merge import SPARE_BLOCKS
from rjmix.sampler.collapsed.state import (
    LANES,
    MOVES,
    NORMAL,
    STATUS,
    Chain,
    Model,
    Output,
    Predictives,
    Workspace,
)
from rjmix.theory.special import log_rising_ratio

FEWEST_ROWS = 256  # in a sweep; and no sweep visits less than this share of a large sample:
LEAST_SHARE = 1 / 64
SPLITS = 8


def slots(problem: ConjugateProblem) -> int:
    """Room for kmax components and an empty one, in whole blocks, and for the spare blocks."""
    return LANES * ((len(problem.model.log_prior_k) - 2) // LANES + 1 + SPARE_BLOCKS)


def make_model(problem: ConjugateProblem) -> Model:
    n, delta, log_prior_k = problem.model
    k = np.arange(1, len(log_prior_k) - 1)
    terms = log_prior_k[k] + gammaln(k + 1) + log_rising_ratio(delta, (k - 1) * delta, n)
    allowed = k[np.isfinite(terms)]
    neighbours = np.zeros((len(k) + 1, 2), np.int64)
    neighbours[allowed[1:], 0], neighbours[allowed[:-1], 1] = allowed[:-1], allowed[1:]
    # Where k is fixed or has far to jump, h must be able to change without it.
    same_k = 1.0 if allowed.size == 1 else 0.0 if np.all(np.diff(allowed) == 1) else 0.5
    rows = max(FEWEST_ROWS, int(n * LEAST_SHARE))
    return Model(delta, np.append(-np.inf, terms), neighbours, same_k, rows, SPLITS)


def size_tables(problem: ConjugateProblem) -> tuple[FloatArray, FloatArray]:
    """`by_size` and `log_products` of `Predictives`."""
    n, variables = problem.values.shape
    size = np.arange(n + 1.0)
    by_size = np.log(size + problem.model.concentration)
    if problem.family == NORMAL:
        half = (problem.degrees + size + 1) / 2
        by_size += gammaln(half) - gammaln(half - variables / 2)
    return by_size, np.append(0.0, np.cumsum(by_size, dtype=np.longdouble)).astype(np.float64)


def make_laws(problem: ConjugateProblem, tables: tuple[FloatArray, FloatArray]) -> Predictives:
    variables, room = problem.values.shape[1], slots(problem)
    return Predictives(
        aligned_copy(np.zeros((room // LANES, 1 + variables * (variables + 3) // 2, LANES))),
        *tables,
        aligned_copy(np.zeros(room)),
        aligned_copy(np.zeros((variables + 1, LANES))),
        problem.family,
        variables,
        problem.degrees,
        problem.strength,
    )


def make_workspace(problem: ConjugateProblem) -> Workspace:
    (n, variables), room = problem.values.shape, slots(problem)
    return Workspace(
        np.empty(n + 1, np.int32),
        np.empty(n, np.int8),
        np.zeros((variables, variables)),
        np.zeros(room),
        np.zeros((room, 1 + variables, variables)),
    )


def make_output(problem: ConjugateProblem, sweeps: int, keep: np.ndarray) -> Output:
    """Room for `sweeps` sweeps, and for the parameters at the positions `keep`."""
    places, variables = np.full(sweeps, -1), problem.values.shape[1]
    places[keep] = np.arange(keep.size)
    # Components are written end to end, so the room for those never drawn takes no memory.
    room = keep.size * len(problem.model.log_prior_k), 2 + variables * (variables + 3) // 2
    k, h = np.empty((2, sweeps), np.int16)
    scale = np.zeros((keep.size, variables))
    return Output(k, h, places, np.zeros(keep.size, STATUS), scale, np.empty(room))


def first_chain(problem: ConjugateProblem, k: int, rng: np.random.Generator) -> Chain:
    """Each row with the nearest of k random rows, and anywhere in its box if it is rounded."""
    values, (n, variables) = problem.values.copy(), problem.values.shape
    if problem.boxes.size:
        values = problem.boxes[:, 0] + problem.boxes[:, 1] * rng.random(values.shape)
    allocation, nearest = np.zeros(n, np.int16), np.full(n, np.inf)
    for slot, row in enumerate(rng.choice(n, min(k, n), replace=False)):
        distance = np.square(values - values[row]).sum(axis=1)
        allocation[distance < nearest], nearest = slot, np.minimum(distance, nearest)
    moments = np.zeros((slots(problem), SCATTER + variables, variables))
    for slot in np.unique(allocation):
        members = values[allocation == slot]
        moments[slot, 0, 0], moments[slot, MEAN] = len(members), members.mean(axis=0)
        deviations = members - moments[slot, MEAN]
        moments[slot, SCATTER:] = np.tril(np.einsum("ri,rj->ij", deviations, deviations))
    status = np.array([(k, np.unique(allocation).size, problem.strength)], STATUS)
    tallies = np.zeros(len(MOVES), np.int64), np.zeros(len(MOVES), np.int64)
    return Chain(status, allocation, values, moments, problem.scale.copy(), *tallies)
