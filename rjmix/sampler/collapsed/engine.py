"""Sets the collapsed sampler up for a problem."""

from collections.abc import Callable

import numpy as np

from rjmix.base import SamplerError
from rjmix.sampler.collapsed import setup
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.collapsed.state import MOVES, Output
from rjmix.sampler.collapsed.sweep import collapsed_sweeps
from rjmix.sampler.compiling import ensure_compiled
from rjmix.sampler.walker import Walker


class CollapsedEngine:
    """The `Engine` of the collapsed sampler."""

    moves: tuple[str, ...] = MOVES

    def __init__(self, problem: ConjugateProblem) -> None:
        self.problem = problem
        self._model, self._tables = setup.make_model(problem), setup.size_tables(problem)

    def prepare(self, walker: Walker) -> None:
        """A new walker is whole already."""

    def compile(self, walker: Walker, announce: Callable[[], None]) -> None:
        output = setup.make_output(self.problem, 0, np.empty(0, np.int64))
        ensure_compiled(collapsed_sweeps, self._arguments(walker, 0, output), announce)

    def advance(self, walker: Walker, start: int, output: Output) -> None:
        collapsed_sweeps(*self._arguments(walker, start, output))
        if not (np.isfinite(walker.chain.moments).all() and np.isfinite(output.scale).all()):
            raise SamplerError(
                "A chain's state stopped being finite. The prior and the data are too far apart in "
                "scale: check that the family's arguments are in the units of the data."
            )

    def _arguments(self, walker: Walker, start: int, output: Output) -> tuple:
        problem = self.problem
        laws, work = setup.make_laws(problem, self._tables), setup.make_workspace(problem)
        fixed = self._model, problem.hyperprior, problem.boxes, laws
        return *fixed, walker.chain, work, output, start, walker.rng
