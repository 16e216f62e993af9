"""A run as plain data: the model, what was drawn, and when to stop."""

from dataclasses import dataclass, replace
from functools import cached_property

from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.check import precision
from rjmix.diagnostics.inputs import Traces
from rjmix.model.data.kinds import Data
from rjmix.model.families.family import Family
from rjmix.model.model import Model
from rjmix.model.prior import Prior
from rjmix.model.scale import Scale
from rjmix.model.spaces import LineSpace
from rjmix.runs.options import Goal
from rjmix.sampler.record import Draws, Record


@dataclass(frozen=True, eq=False)
class Run:
    model: Model
    record: Record
    goal: Goal
    progress: bool | None = None  # whether slow summaries draw a bar, as the sampling did

    @property
    def prior(self) -> Prior:
        return self.model.prior

    @property
    def family(self) -> type[Family]:
        return self.model.family

    @property
    def scale(self) -> Scale:
        return self.model.scale

    @property
    def data(self) -> Data:
        """The fitted data, on the model's scale."""
        return self.model.data

    @property
    def line(self) -> LineSpace:
        """The space, for what is only ever asked of one variable."""
        assert isinstance(self.model.space, LineSpace)
        return self.model.space

    @property
    def sweeps(self) -> int:
        """The length of each chain, after burn-in."""
        return self.record.k.shape[1]

    @cached_property
    def draws(self) -> Draws:
        """The kept parameters, on the model's scale and as its window shows them."""
        return self.as_seen(self.record.draws)

    def as_seen(self, draws: Draws) -> Draws:
        return replace(draws, components=self.model.as_seen(draws.components), box=self.model.box)

    @property
    def traces(self) -> Traces:
        """With the log-likelihood, which shows the mixing when k is fixed, where there is one."""
        may_rest = self.family.h_may_rest and not self.record.settings.prior_only
        return Traces(self.record.k, self.record.h, self.draws.log_likelihood, may_rest=may_rest)

    @cached_property
    def precision(self) -> tuple[float, bool]:
        """The largest error of any probability of k or h, and whether the run has converged."""
        return precision(self.traces, assumptions_of(self.prior, self.data.n))


def assumptions_of(prior: Prior, n: int) -> Assumptions:
    """All that the diagnostics need to know of a model."""
    return Assumptions(n, prior.k, prior.kmax, prior.concentration, bool(prior.background))
