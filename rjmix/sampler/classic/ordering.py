"""Components are kept in the order of their means, and allocations follow their labels."""

import math

from rjmix.sampler.compiling import inlined, kernel
from rjmix.sampler.state import Chain, Model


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
def upward_chance(model: Model, k: int) -> float:
    """b_k, the probability of trying to add a component rather than remove one."""
    if model.log_prior_k[k + 1] == -math.inf:
        return 0.0
    return 1.0 if model.log_prior_k[k - 1] == -math.inf else 0.5


@kernel
def log_growth(model: Model, k: int) -> float:
    """The terms that a split and a birth share, in going from k components to k + 1."""
    delta = model.concentration
    prior_of_k = model.log_prior_k[k + 1] - model.log_prior_k[k]
    orderings = math.log(k + 1.0)
    dirichlet = math.lgamma((k + 1) * delta) - math.lgamma(k * delta) - math.lgamma(delta)
    direction = math.log((1.0 - upward_chance(model, k + 1)) / upward_chance(model, k))
    return prior_of_k + orderings + dirichlet + direction
