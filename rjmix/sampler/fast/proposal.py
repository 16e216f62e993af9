"""What the moves of the fast sampler share.

A move edits `trial`, a copy of the k components, and leaves those whose rows must be computed at
its end. The state is a set, so their order means nothing. The move reports only its proposal
densities and Jacobian: `sweep.py` adds the prior and the likelihood, once for all moves.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rjmix.sampler.compiling import inlined
from rjmix.sampler.state import Components


class Proposal(NamedTuple):
    """`ratio` is (reverse proposal density / forward density) × Jacobian; 0 rejects at once."""

    k: int
    fresh: int  # how many components, at the end, need new rows
    ratio: float


@inlined
def move_to_end(trial: Components, k: int, j: int) -> None:
    """Swap component `j` with the last, by way of the free slot after it."""
    trial[k] = trial[j]
    trial[j] = trial[k - 1]
    trial[k - 1] = trial[k]


@inlined
def draw_tent(rng: np.random.Generator) -> float:
    """A draw from the symmetric triangle on (0, 1): nearly Beta(2, 2), for one square root."""
    u = rng.random() - 0.5
    return 0.5 + math.copysign(0.5 - math.sqrt(0.25 - 0.5 * abs(u)), u)


@inlined
def tent_density(t: float) -> float:
    return 4.0 * min(t, 1.0 - t)


@inlined
def draw_factor(rng: np.random.Generator) -> float:
    """A factor around 1, whose logarithm is symmetric with an sd of 1.04."""
    t = draw_tent(rng)
    return t / (1.0 - t)


@inlined
def factor_density(factor: float) -> float:
    """The density of `draw_factor` with respect to log(factor)."""
    t = 1.0 / (1.0 + factor)
    return tent_density(t) * t * t * factor


@inlined
def stretch(step: float) -> float:
    """The factor, about exp(step), that the opposite step undoes. |step| must be below 2."""
    return (2.0 + step) / (2.0 - step)


@inlined
def draw_step(rng: np.random.Generator) -> float:
    return 2.0 * rng.random() - 1.0


@inlined
def draw_sample_size(n: float, rng: np.random.Generator) -> float:
    """The sample size to which a random walk fits its steps: mostly n, but sometimes far less.

    The long steps that follow bring a chain home, however narrow the posterior is.
    """
    u = rng.random() * 16.0
    return n if u > 1.0 else math.exp(u * math.log(n))
