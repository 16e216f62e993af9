"""Sets the collapsed sampler up for a table of frequencies. Its chains allocate no single rows."""

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from rjmix.base import FloatArray
from rjmix.sampler.collapsed.engine import CollapsedEngine
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.collapsed.state import MEAN, Chain
from rjmix.sampler.collapsed.tallied.split_merge import Tally
from rjmix.sampler.collapsed.tallied.sweep import tallied_sweeps
from rjmix.sampler.driving.engine import Output, Walker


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
