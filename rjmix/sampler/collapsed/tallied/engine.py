"""Sets the collapsed sampler up for a table of frequencies. Its chains allocate no single rows."""

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from rjmix.base import FloatArray
from rjmix.sampler.collapsed.engine import CollapsedEngine
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.collapsed.state import STATUS, Chain
from rjmix.sampler.collapsed.tallied.split_merge import Tally
from rjmix.sampler.collapsed.tallied.sweep import tallied_sweeps
from rjmix.sampler.driving.engine import Output, State, Walker

JUMPS = 12  # in a sweep
_NO_ROWS = np.zeros(0, np.int16)


class TalliedEngine(CollapsedEngine):
    """A chain is k and each component's size and mean, which a run of single rows also saves."""

    sweeps = staticmethod(tallied_sweeps)

    def __init__(self, problem: ConjugateProblem, burn: int = 0, length: int = 0) -> None:
        super().__init__(problem, burn, length)
        self.name = "collapsed sampler for tables of frequencies"
        _, delta, log_prior_k = problem.model
        k = np.arange(1, len(log_prior_k) - 1)
        terms = log_prior_k[k] + gammaln(k + 1) + gammaln(k * delta) - k * gammaln(delta)
        self._log_prior_k = np.append(-np.inf, terms)

    def new_chain(self, k: int, index: int, rng: Generator) -> Chain:
        """The first sweep allocates all the observations, from components of one count each."""
        assert self.problem.frequencies is not None
        moments, shares = np.zeros((self._slots, 3, 1)), self.problem.frequencies**0.5
        moments[:k, 0], moments[:k, 1] = (
            1,
            rng.choice(self.problem.values, k, p=shares / sum(shares)),
        )
        status, nothing = np.array([(k, k)], STATUS), np.zeros(0)
        return Chain(status, _NO_ROWS, self.problem.values, moments, nothing, *self.no_counts())

    def saved_chain(self, state: State, at: int) -> Chain:
        return super().saved_chain(state, at)._replace(allocation=_NO_ROWS)

    def arguments(self, walker: Walker, output: Output, start: int = 0) -> tuple:
        return *super().arguments(walker, output, start), self._tally(self.problem.frequencies)

    def run_on_part(self, walker: Walker, size: int, start: int, output: Output) -> None:
        """Here the part is the whole table, scaled down."""
        assert self.problem.frequencies is not None
        below = np.rint(np.cumsum(self.problem.frequencies) * (size / self.problem.model.n))
        _, *arguments, _ = self.arguments(walker, output, start)
        tally = self._tally(np.diff(below, prepend=0))
        self.run_kernel(walker, self.model_of_part(size), *arguments, tally)

    def _tally(self, frequencies: FloatArray | None) -> Tally:
        assert frequencies is not None
        trial, room = np.zeros((2, self._slots)), np.zeros((2, self._slots))
        return Tally(frequencies, frequencies.sum(), self._log_prior_k, JUMPS, trial, room)
