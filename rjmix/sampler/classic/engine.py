"""Richardson and Green's (1997) sweep, moves (a) to (f), and its engine.

The cycle is entered at (e), so that each record follows the allocation, which yields the
log-likelihood of the recorded parameters at no cost.
"""

import math

import numpy as np
from numpy.random import Generator

from rjmix.base import InputError
from rjmix.sampler.classic.birth_death import birth, death
from rjmix.sampler.classic.gibbs import draw_allocation, draw_parameters, draw_weights
from rjmix.sampler.classic.split_combine import combine, split
from rjmix.sampler.classic.state import Workspace, upward_chance
from rjmix.sampler.components.cells import make_scratch, pack
from rjmix.sampler.components.engine import ComponentEngine, check_health
from rjmix.sampler.components.hierarchy import draw_hyperparameters
from rjmix.sampler.components.problem import Problem
from rjmix.sampler.components.state import COMPONENT, HEALTHY, Chain, ScaledModel, record_sweep
from rjmix.sampler.driving.engine import Output, Walker
from rjmix.sampler.jit import inlined

MOST_OBSERVATIONS = 10**7
MOVES = ("split", "combine", "birth", "death")
SPLIT, COMBINE, BIRTH, DEATH = range(len(MOVES))


def classic_sweeps(
    model: ScaledModel, chain: Chain, work: Workspace, output: Output, rng: Generator
) -> int:
    """Fill `output`, and return the chain's health."""
    status = chain.status[0]
    for sweep in range(output.k.size):
        if math.isnan(status.log_likelihood):
            draw_allocation(chain, work, rng)
        if max(model.log_prior_k[status.k - 1], model.log_prior_k[status.k + 1]) > -math.inf:
            _jump(model, chain, work, rng)
        draw_weights(model, chain, rng)
        draw_parameters(model, chain, work, rng)
        draw_allocation(chain, work, rng)
        draw_hyperparameters(model, chain, rng)
        health = record_sweep(model, chain, output, sweep)
        if health != HEALTHY:
            return health
    return HEALTHY


@inlined
def _jump(model: ScaledModel, chain: Chain, work: Workspace, rng: Generator) -> None:
    if rng.random() < upward_chance(model, chain.status[0].k):
        move, accepted = SPLIT, split(model, chain, work, rng)
    else:
        move, accepted = COMBINE, combine(model, chain, work, rng)
    chain.tried[move] += 1
    chain.accepted[move] += accepted
    if rng.random() < upward_chance(model, chain.status[0].k):
        move, accepted = BIRTH, birth(model, chain, work.family, rng)
    else:
        move, accepted = DEATH, death(model, chain, rng)
    chain.tried[move] += 1
    chain.accepted[move] += accepted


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
