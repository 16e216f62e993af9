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
from rjmix.sampler.driving.engine import Output, State, Walker
from rjmix.sampler.jit import WIDTH
from rjmix.sampler.jit.lanes import aligned_empty

STEPS, JUMPS, BUDS = 8, 3, True  # in a refresh


class MeasuredEngine(CollapsedEngine):
    """Here a rounded cell's interval holds its measurement, which is its true value and error."""

    moves = MOVES
    sweeps = staticmethod(measured_sweeps)

    def __init__(self, problem: ConjugateProblem, length: int = 0) -> None:
        super().__init__(problem, length=length)
        self.name = "collapsed sampler for gaps, errors and a background"
        self._model = self._model._replace(boxes=problem.boxes[:0])
        self._rows = described_rows(problem)
        self._has_errors = problem.modelled.errors is not None and not problem.prior_only

    def new_chain(self, k: int, index: int, rng: Generator) -> Chain:
        chain = super().new_chain(k, index, rng)
        tally = np.zeros(len(chain.values) + 1 if self._model.background else 0)
        return chain._replace(measured=chain.values.copy(), in_background=tally)

    def arguments(self, walker: Walker, output: Output, start: int = 0) -> tuple:
        (n, variables), slots = self.problem.values.shape, self._slots
        tiles = math.ceil(n / WIDTH)
        table = Table(
            rows=self._rows,
            boxes=self.problem.boxes,
            has_errors=self._has_errors,
            steps=STEPS if self.problem.modelled.is_blurred else 0,
            jumps=JUMPS,
            buds=BUDS,
            normals=np.zeros((slots, 1 + variables, variables)),
            tiles=aligned_empty((tiles, self._rows.shape[1] + variables, WIDTH)),
            logs=aligned_empty((3, tiles * WIDTH)),
            factors=aligned_empty((variables * (variables + 1) // 2, WIDTH)),
            vectors=aligned_empty((3, variables, WIDTH)),
            odds=aligned_empty((slots, WIDTH)),
            root=np.zeros((variables, variables)),
            direction=np.zeros(variables),
        )
        return *super().arguments(walker, output, start), table

    def to_state(self, walkers: list[Walker]) -> State:
        names = ["values"]
        names += ["measured"] if self.problem.boxes.size else []
        names += ["in_background"] if self._model.background else []
        held = {name: np.stack([getattr(each.chain, name) for each in walkers]) for name in names}
        return super().to_state(walkers) | held

    def saved_chain(self, state: State, at: int) -> Chain:
        measured = self.problem.values.copy()
        if "measured" in state:
            measured = state["measured"][at] * (state["unit"] / self.problem.family.unit)
        tally = state["in_background"][at].copy() if self._model.background else np.zeros(0)
        return super().saved_chain(state, at)._replace(measured=measured, in_background=tally)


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
