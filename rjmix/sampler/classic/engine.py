"""Sets the classic sampler up for a problem."""

import numpy as np
from numpy.random import Generator

from rjmix.base import InputError
from rjmix.sampler.classic.state import Workspace
from rjmix.sampler.classic.sweep import MOVES, classic_sweeps
from rjmix.sampler.components.cells import make_scratch, pack
from rjmix.sampler.components.engine import ComponentEngine, check_health
from rjmix.sampler.components.problem import Problem
from rjmix.sampler.components.state import COMPONENT, Chain
from rjmix.sampler.driving.engine import Output, Walker

MOST_OBSERVATIONS = 10**7


class ClassicEngine(ComponentEngine):
    """The `Engine` of the classic sampler."""

    moves = MOVES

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
        super().__init__(problem, "classic", classic_sweeps)
        count = problem.data.counts.astype(np.int64)
        lower, upper, variance = (np.repeat(column, count) for column in problem.data[:3])
        self._data = pack(lower, upper, variance, np.ones(lower.size))

    def blank_chain(self) -> Chain:
        allocation = np.zeros(int(self.problem.model.n), np.int16)
        return super().blank_chain()._replace(allocation=allocation)

    def start_chain(self, chain: Chain, k: int, index: int, rng: Generator) -> None:
        super().start_chain(chain, k, index, rng)
        # Tied quantiles would give tied means, which the ordered prior rules out.
        chain.components["mean"] += 1e-9 * np.arange(self.capacity)

    def advance(self, walker: Walker, start: int, output: Output) -> None:
        with walker.generator() as rng:
            check_health(self.kernel(*self.arguments(walker.chain, output, rng)))

    def arguments(self, chain: Chain, output: Output, rng: Generator) -> tuple:
        scratch, moments = make_scratch(self.capacity), np.zeros((self.capacity, 3))
        work = Workspace(self._data, scratch, moments, np.zeros(3, COMPONENT))
        return self.problem.model, chain, work, output, rng
