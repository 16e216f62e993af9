"""Sets the classic sampler up for a problem."""

from collections.abc import Callable

import numpy as np

from rjmix.base import InputError
from rjmix.sampler.cells import pack
from rjmix.sampler.classic.sweep import MOVES, Workspace, classic_sweeps
from rjmix.sampler.compiling import ensure_compiled
from rjmix.sampler.problem import Problem
from rjmix.sampler.scan import BLOCK, make_scratch
from rjmix.sampler.state import COMPONENT, Output
from rjmix.sampler.walker import Walker, capacity, check_health, new_output

MOST_OBSERVATIONS = 10**7


class ClassicEngine:
    """The `Engine` of the classic sampler."""

    moves: tuple[str, ...] = MOVES

    def __init__(self, problem: Problem) -> None:
        if np.any(np.diff(np.flatnonzero(np.isfinite(problem.model.log_prior_k))) > 1):
            raise InputError(
                "The classic sampler changes k by one at a time, so it cannot cross a gap in the "
                "prior on k. Use the fast sampler."
            )
        if problem.model.n > MOST_OBSERVATIONS:
            raise InputError(
                f"The classic sampler allocates every observation, and takes at most "
                f"{MOST_OBSERVATIONS:,}. Use the fast sampler."
            )
        self.problem = problem
        count = problem.data.counts.astype(np.int64)
        lower, upper, variance = (np.repeat(column, count) for column in problem.data[:3])
        self._data = pack(lower, upper, variance, np.ones(lower.size))

    def prepare(self, walker: Walker) -> None:
        allocation = np.zeros(int(self.problem.model.n), np.int16)
        walker.chain = walker.chain._replace(allocation=allocation)
        # Tied quantiles would give tied means, which the ordered prior rules out.
        walker.chain.components["mean"] += 1e-9 * np.arange(capacity(self.problem))

    def compile(self, walker: Walker, announce: Callable[[], None]) -> None:
        output = new_output(self.problem, 0, np.empty(0))
        ensure_compiled(classic_sweeps, self._arguments(walker, output), announce)

    def advance(self, walker: Walker, start: int, output: Output) -> None:
        check_health(classic_sweeps(*self._arguments(walker, output)))

    def _arguments(self, walker: Walker, output: Output) -> tuple:
        room = capacity(self.problem)
        work = Workspace(make_scratch(room, BLOCK), np.zeros((room, 3)), np.zeros(3, COMPONENT))
        return self.problem.model, self._data, walker.chain, work, output, walker.rng
