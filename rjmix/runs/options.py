"""The arguments of a run, checked, and its goal: a number of sweeps, or a stated precision."""

import math
import secrets
from dataclasses import dataclass
from typing import Any

import numpy as np

from rjmix.base import InputError, positive_number, whole_number

MOST_CHAINS = 1000
_CAP_IN_DEFAULT_RUNS = 100
_FIRST_LOOKS_IN_DEFAULT_RUN = 5
_VARIANCE_OF_A_SWEEP = 0.1
_EARLIEST_LOOK = 1000  # a shorter chain could not show that it is stuck


@dataclass
class Options:
    """The arguments of `fit` that, with the data, the prior and the seed, decide the draws."""

    sweeps: int | None
    burn: int | None
    chains: int
    sampler: str
    prior_only: bool
    binning: bool
    mcse: float | None
    max_sweeps: int | None

    def __post_init__(self) -> None:
        if not isinstance(self.sampler, str) or self.sampler not in ("fast", "classic"):
            raise InputError(f"sampler must be 'fast' or 'classic', not {self.sampler!r}.")
        lengths = check_lengths(self.sweeps, self.mcse, self.max_sweeps)
        self.sweeps, self.mcse, self.max_sweeps = lengths
        self.burn = None if self.burn is None else whole_number("burn", self.burn, least=0)
        self.chains = whole_number("chains", self.chains, most=MOST_CHAINS)
        self.prior_only = _switch("prior_only", self.prior_only)
        self.binning = _switch("binning", self.binning)


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choose_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that any reader of JSON keeps exactly."""
    return secrets.randbelow(2**53) if seed is None else whole_number("seed", seed, least=0)


def check_cores(cores: int | None) -> int | None:
    return None if cores is None else whole_number("cores", cores)


@dataclass(frozen=True)
class Goal:
    """At least `sweeps` a chain; with `mcse`, on to that precision or to `max_sweeps`."""

    sweeps: int
    mcse: float | None = None
    max_sweeps: int | None = None

    def next_length(self, held: int, error: float, converged: bool) -> int:
        """The length at which to look again; `held` itself when there is no more to do."""
        if self.mcse is None or self.max_sweeps is None or (converged and error <= self.mcse):
            return held
        # Errors fall as one over the root of the sweeps, but a short run's are too rough to
        # trust far. The margin saves a last small step.
        growth = 1.1 * min(error / self.mcse, 2.0) ** 2 if converged else 2.0
        return max(held, min(math.ceil(held * max(growth, 1.25)), self.max_sweeps))


def check_lengths(
    sweeps: int | None, mcse: float | None, max_sweeps: int | None, held: int = 0
) -> tuple[int | None, float | None, int | None]:
    """The three arguments as plain numbers, for a run that holds `held` sweeps already."""
    if sweeps is not None:
        sweeps = whole_number("sweeps", sweeps)
    if mcse is not None:
        mcse = positive_number("mcse", mcse)
        if mcse >= 1:
            raise InputError(f"mcse is the error of a probability, such as 0.002, not {mcse:g}.")
    if max_sweeps is not None:
        max_sweeps = whole_number("max_sweeps", max_sweeps)
        if mcse is None:
            raise InputError("max_sweeps caps a run with mcse. Give mcse too, or use sweeps.")
        if max_sweeps < held + (sweeps or 0):
            raise InputError(
                f"max_sweeps is {max_sweeps:,}, but the run is to hold at least "
                f"{held + (sweeps or 0):,} sweeps a chain. Raise max_sweeps."
            )
    return sweeps, mcse, max_sweeps


def first_look(mcse: float, default: int) -> int:
    """The length at which four chains that mix well would reach `mcse`, within limits."""
    latest = math.ceil(default / _FIRST_LOOKS_IN_DEFAULT_RUN)
    return min(max(round(_VARIANCE_OF_A_SWEEP / max(mcse, 1e-6) ** 2), _EARLIEST_LOOK), latest)


def choose_goal(
    sweeps: int | None, mcse: float | None, max_sweeps: int | None, *, default: int, held: int = 0
) -> Goal:
    """The goal of `sweeps` more than `held`, where the data's default run has `default`."""
    if mcse is None:
        return Goal(held + (sweeps or default))
    least = held + (sweeps or 0) or first_look(mcse, default)
    cap = max_sweeps or max(_CAP_IN_DEFAULT_RUNS * default, 2 * least)
    return Goal(min(least, cap), mcse, cap)
