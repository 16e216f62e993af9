"""What the moves share. Components are in the order of their means, and allocations follow them."""

import math
from typing import NamedTuple

from rjmix.base import FloatArray
from rjmix.sampler.components.cells import Cells, Scratch
from rjmix.sampler.components.state import Chain, Components, ScaledModel
from rjmix.sampler.jit import inlined, kernel


class Workspace(NamedTuple):
    """The data, and memory that a stretch of sweeps reuses; none of that outlives the stretch."""

    data: Cells  # one for each observation
    scratch: Scratch
    moments: FloatArray  # (component, 3): the count, sum and squares of its members
    family: Components  # a whole and its lower and upper parts


@kernel
def open_slot(chain: Chain, at: int) -> None:
    """Add a component at position `at`, for the caller to fill."""
    status = chain.status[0]
    for j in range(status.k, at, -1):
        chain.components[j] = chain.components[j - 1]
    for i in range(chain.allocation.size):
        chain.allocation[i] += chain.allocation[i] >= at
    status.k += 1


@kernel
def close_slot(chain: Chain, at: int) -> None:
    """Remove the component at `at`. Any members go to the one before it."""
    status = chain.status[0]
    status.k -= 1
    for j in range(at, status.k):
        chain.components[j] = chain.components[j + 1]
    for i in range(chain.allocation.size):
        chain.allocation[i] -= chain.allocation[i] >= at


@inlined
def upward_chance(model: ScaledModel, k: int) -> float:
    """b_k, the probability of trying to add a component rather than remove one."""
    if model.log_prior_k[k + 1] == -math.inf:
        return 0.0
    return 1.0 if model.log_prior_k[k - 1] == -math.inf else 0.5


@kernel
def log_growth(model: ScaledModel, k: int) -> float:
    """The terms that a split and a birth share, in going from k components to k + 1."""
    delta = model.concentration
    prior_of_k = model.log_prior_k[k + 1] - model.log_prior_k[k]
    orderings = math.log(k + 1.0)
    dirichlet = math.lgamma((k + 1) * delta) - math.lgamma(k * delta) - math.lgamma(delta)
    direction = math.log((1.0 - upward_chance(model, k + 1)) / upward_chance(model, k))
    return prior_of_k + orderings + dirichlet + direction
