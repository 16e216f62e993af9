"""A run as plain data: what was fitted, under which prior, and what was drawn."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.check import precision
from rjmix.diagnostics.inputs import Traces
from rjmix.model.families.family import Family
from rjmix.model.families.truncated import Truncated
from rjmix.model.observations import Observations
from rjmix.model.prior import Prior, family_of
from rjmix.model.scale import on_scale
from rjmix.runs.goal import Goal
from rjmix.sampler.record import Draws, Record


@dataclass(frozen=True, eq=False)
class Run:
    """`observations` are in the user's units, and `prior` has its defaults filled in."""

    observations: Observations
    prior: Prior
    record: Record
    goal: Goal

    @property
    def family(self) -> type[Family]:
        return family_of(self.prior)

    @property
    def sweeps(self) -> int:
        """The length of each chain, after burn-in."""
        return self.record.k.shape[1]

    @cached_property
    def draws(self) -> Draws:
        """The kept parameters, on the scale of `modelled` and as its window shows them."""
        return self.as_seen(self.record.draws)

    def as_seen(self, draws: Draws) -> Draws:
        """Some of the recorded draws, with each component normalised over any window."""
        if (window := self.modelled.truncation) is None:
            return draws
        return replace(draws, components=Truncated.of(draws.components, window))

    @property
    def traces(self) -> Traces:
        """With the log-likelihood, which shows the mixing when k is fixed, where there is one."""
        values = self.draws.log_likelihood
        # In several variables, a component that the data do not need costs too much to be drawn.
        may_rest = bool(self.observations.variables) and not self.record.settings.prior_only
        monitored = values if np.isfinite(values).all() else None
        return Traces(self.record.k, self.record.h, monitored, may_rest=may_rest)

    @cached_property
    def precision(self) -> tuple[float, bool]:
        """The largest error of any probability of k or h, and whether the run has converged."""
        return precision(self.traces, assumptions_of(self.prior, self.observations.n))

    @cached_property
    def modelled(self) -> Observations:
        """The observations on the model's scale."""
        return on_scale(self.observations, self.prior.log)


def assumptions_of(prior: Prior, n: int) -> Assumptions:
    """All that the diagnostics need to know of a model."""
    return Assumptions.stated(n, prior.k, prior.kmax, prior.concentration)
