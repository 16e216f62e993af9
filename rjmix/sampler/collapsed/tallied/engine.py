"""A sweep over a table of frequencies: draw the components, jump, and allocate afresh."""

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from rjmix.base import FloatArray
from rjmix.sampler.collapsed import slots
from rjmix.sampler.collapsed.birth_death import birth_or_death
from rjmix.sampler.collapsed.engine import CollapsedEngine
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.collapsed.state import MEAN, Chain, Turn
from rjmix.sampler.collapsed.sweep import JUMPS, draw_parameters, record, refit_all
from rjmix.sampler.collapsed.tallied import split_merge
from rjmix.sampler.collapsed.tallied.split_merge import Tally, prepare, start_trial, weigh_count
from rjmix.sampler.driving.engine import Output, Walker
from rjmix.sampler.jit import kernel

SPLITS = 12  # tries of a split or merge in a sweep


def tallied_sweeps(turn: Turn, output: Output, tally: Tally) -> None:
    """Fill `output` with a stretch of sweeps."""
    _, laws, chain, work, _ = turn
    status = chain.status[0]
    for sweep in range(output.k.size):
        refit_all(laws, chain)
        for _ in range(JUMPS):
            birth_or_death(turn)
        draw_parameters(turn)
        total = 0.0
        for slot in range(status.k):
            total += work.weights[slot]
        for slot in range(status.k):
            work.weights[slot] /= total
            slots.clear(chain.moments, slot)
        start_trial(turn, tally)
        likelihood = split_merge.log_likelihood(turn, tally, status.k)
        for _ in range(SPLITS):
            likelihood = split_merge.jump(turn, tally, likelihood)
        _allocate(turn, tally)
        record(turn, output, sweep)


@kernel
def _allocate(turn: Turn, tally: Tally) -> None:
    """Share each frequency among the components, which hold nothing yet, by a multinomial draw."""
    _, laws, chain, _, rng = turn
    status, moments, chance = chain.status[0], chain.moments, laws.chance
    start_trial(turn, tally)
    prepare(turn, tally, status.k)
    for row in range(tally.frequencies.size):
        weigh_count(turn, tally, row, status.k)
        for slot in range(1, status.k):
            chance[slot] += chance[slot - 1]
        left = int(tally.frequencies[row])
        for slot in range(status.k - 1, -1, -1):
            if left == 0:
                break
            passed = rng.binomial(left, chance[slot - 1] / chance[slot]) if slot else 0
            moments[slot, 0, 0] += left - passed
            moments[slot, MEAN, 0] += (left - passed) * chain.values[row, 0]
            left = passed
    status.h = 0
    for slot in range(status.k):
        status.h += moments[slot, 0, 0] > 0
        moments[slot, MEAN, 0] /= max(moments[slot, 0, 0], 1.0)


class TalliedEngine(CollapsedEngine):
    """A chain is k and each component's size and mean, which a run of single rows also saves."""

    sweeps = staticmethod(tallied_sweeps)

    def __init__(self, problem: ConjugateProblem, burn: int) -> None:
        super().__init__(problem, burn)
        self._frequencies = problem.distinct.times
        self.name = "collapsed sampler for tables of frequencies"
        _, delta, log_prior_k = problem.model
        k = np.arange(1, len(log_prior_k) - 1)
        terms = log_prior_k[k] + gammaln(k + 1) + gammaln(k * delta) - k * gammaln(delta)
        self._log_prior_k = np.append(-np.inf, terms)

    def blank_chain(self) -> Chain:
        return super().blank_chain()._replace(allocation=np.zeros(0, np.int16))

    def start_chain(self, chain: Chain, k: int, index: int, rng: Generator) -> None:
        """The first sweep allocates all the observations, from components of one count each."""
        shares = self._frequencies**0.5
        chain.status[0], chain.moments[:k, 0] = (k, k), 1
        chain.moments[:k, MEAN] = rng.choice(chain.values, k, p=shares / sum(shares))

    def arguments(self, chain: Chain, output: Output, rng: Generator, start: int = 0) -> tuple:
        return self.turn(chain, start, rng), output, self._tally(self._frequencies)

    def run_on_part(self, walker: Walker, size: int, start: int, output: Output) -> None:
        """Here the part is the whole table, scaled down."""
        below = np.rint(np.cumsum(self._frequencies) * (size / self.problem.model.n))
        with walker.generator() as rng:
            turn = self.turn(walker.chain, start, rng)._replace(model=self.model_of_part(size))
            self.kernel(turn, output, self._tally(np.diff(below, prepend=0)))

    def _tally(self, frequencies: FloatArray) -> Tally:
        trial, room = np.zeros((2, self._slots)), np.zeros((2, self._slots))
        return Tally(frequencies, frequencies.sum(), self._log_prior_k, trial, room)
