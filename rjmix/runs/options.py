"""The arguments of a run, checked."""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from typing import Any

import numpy as np

from rjmix.base import InputError, whole_number
from rjmix.runs.goal import check_lengths

MOST_CHAINS = 1000


def choose_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that any reader of JSON keeps exactly."""
    return secrets.randbelow(2**53) if seed is None else whole_number("seed", seed, least=0)


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


@dataclass(frozen=True)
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

    def checked(self) -> Options:
        """The same options as plain values, or an error that names the one at fault."""
        if not isinstance(self.sampler, str) or self.sampler not in ("fast", "classic"):
            raise InputError(f"sampler must be 'fast' or 'classic', not {self.sampler!r}.")
        sweeps, mcse, max_sweeps = check_lengths(self.sweeps, self.mcse, self.max_sweeps)
        return Options(
            sweeps=sweeps,
            burn=None if self.burn is None else whole_number("burn", self.burn, least=0),
            chains=whole_number("chains", self.chains, most=MOST_CHAINS),
            sampler=self.sampler,
            prior_only=_switch("prior_only", self.prior_only),
            binning=_switch("binning", self.binning),
            mcse=mcse,
            max_sweeps=max_sweeps,
        )
