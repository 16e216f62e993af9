"""Sets the collapsed sampler up for a table with gaps, errors or a background."""

import math

import numpy as np
from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.model.data.kinds import Vectors
from rjmix.model.families.background import log_uniform
from rjmix.sampler.collapsed.engine import CollapsedEngine
from rjmix.sampler.collapsed.measured.state import MOVES, Table
from rjmix.sampler.collapsed.measured.sweep import measured_sweeps
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.collapsed.state import Chain
from rjmix.sampler.driving.engine import Arrays, Output
from rjmix.sampler.jit import WIDTH
from rjmix.sampler.jit.lanes import aligned_empty

STEPS, JUMPS, BUDS = 8, 3, True  # in a refresh


class MeasuredEngine(CollapsedEngine):
    """Here a rounded cell's interval holds its measurement, which is its true value and error."""

    moves = MOVES
    sweeps = staticmethod(measured_sweeps)

    def __init__(self, problem: ConjugateProblem) -> None:
        super().__init__(problem)
        self.name = "collapsed sampler for gaps, errors and a background"
        self._model = self._model._replace(boxes=problem.boxes[:0])
        self._rows = described_rows(problem)
        self._has_errors = problem.modelled.errors is not None and not problem.prior_only

    def blank_chain(self) -> Chain:
        chain = super().blank_chain()
        tally = np.zeros(len(chain.values) + 1 if self._model.background else 0)
        return chain._replace(measured=chain.values.copy(), in_background=tally)

    def start_chain(self, chain: Chain, k: int, index: int, rng: Generator) -> None:
        super().start_chain(chain, k, index, rng)
        chain.measured[:] = chain.values

    def saved_arrays(self, chain: Chain) -> Arrays:
        names = ["values"]
        names += ["measured"] if self.problem.boxes.size else []
        names += ["in_background"] if self._model.background else []
        return super().saved_arrays(chain) | {name: getattr(chain, name) for name in names}

    def arguments(self, chain: Chain, output: Output, rng: Generator, start: int = 0) -> tuple:
        (n, variables), slots = self.problem.values.shape, self._slots
        tiles = math.ceil(n / WIDTH)
        table = Table(
            rows=self._rows,
            boxes=self.problem.boxes,
            has_errors=self._has_errors,
            steps=STEPS if self.problem.modelled.is_blurred else 0,
            jumps=JUMPS,
            buds=BUDS,
            means=np.zeros((slots, variables)),
            covariances=np.zeros((slots, variables, variables)),
            tiles=aligned_empty((tiles, self._rows.shape[1] + variables, WIDTH)),
            logs=aligned_empty((3, tiles * WIDTH)),
            factors=aligned_empty((variables * (variables + 1) // 2, WIDTH)),
            vectors=aligned_empty((3, variables, WIDTH)),
            odds=aligned_empty((slots, WIDTH)),
            root=np.zeros((variables, variables)),
            direction=np.zeros(variables),
        )
        return self.turn(chain, start, rng), output, table


def described_rows(problem: ConjugateProblem) -> FloatArray:
    """`Table.rows`. To ignore the likelihood is to take every cell as a gap."""
    data, unit = problem.modelled, problem.family.unit
    assert isinstance(data, Vectors)
    rows = np.append(np.repeat(np.arange(len(data.x)), data.times.astype(np.int64)), 0)
    has = ~np.isnan(data.x[rows]) & (not problem.prior_only)
    has[-1] = False
    i, j = np.tril_indices(len(unit))
    errors = data.error_covariances(rows)[:, i, j] / (unit[i] * unit[j])
    floor = np.zeros(len(rows))
    if problem.background is not None:
        floor = log_uniform(problem.background / (unit[:, None] * math.sqrt(2 * math.pi)), has)
    fields = np.column_stack([floor, has, np.where(has[:, i] & has[:, j], errors, i == j)])
    return np.ascontiguousarray(fields)
