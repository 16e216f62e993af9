"""A run as plain data: what was fitted, under which prior, and what was drawn."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from rjmix.model.observations import Observations
from rjmix.model.prior import Prior
from rjmix.model.scale import on_scale
from rjmix.posterior.goal import Goal
from rjmix.sampler.record import Draws, Record


@dataclass(frozen=True, eq=False)
class Run:
    """`observations` are in the user's units, and `prior` has its defaults filled in."""

    observations: Observations
    prior: Prior
    record: Record
    goal: Goal

    @property
    def draws(self) -> Draws:
        """The kept parameters, on the scale of `modelled`."""
        return self.record.draws

    @cached_property
    def modelled(self) -> Observations:
        """The observations on the model's scale."""
        return on_scale(self.observations, self.prior.log)
