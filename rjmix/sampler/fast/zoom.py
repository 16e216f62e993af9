"""Scale every precision by one factor, and let each mean keep its place among its members.

When each component holds one observation, the data no longer resist narrow components, and beta
roams over its prior's long lower tail. The means must then shrink onto the observations along with
the sds. A walk, which moves each alone, enters that funnel seldom and stays long.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.sampler.components.cells import Cells, Scratch
from rjmix.sampler.components.cells.likelihood import fresh_log_likelihood, share
from rjmix.sampler.components.cells.normal_rows import GRAIN
from rjmix.sampler.components.state import Chain, Components, ScaledModel, Status, copy_components
from rjmix.sampler.fast.target import log_prior_and
from rjmix.sampler.jit import inlined, kernel

MOST_CELLS = 48  # with more, the components cannot have one each
SHORTEST, LONGEST = 0.7, 14.0  # steps in the log precisions


class Allocation(NamedTuple):
    """Room for a zoom. Data with more cells than it has owners get none."""

    owner: np.ndarray  # for each cell, the component of one of its observations
    pull: FloatArray  # for each component, a precision and that times a mean
    trial: Components
    scratch: Scratch


@kernel
def zoom(
    model: ScaledModel, data: Cells, chain: Chain, allocation: Allocation, rng: Generator
) -> bool:
    """One Metropolis-Hastings step, given a draw of the owners. Returns whether it was accepted."""
    status, components = chain.status[0], chain.components
    k, trial, scratch = status.k, allocation.trial, allocation.scratch
    before = fresh_log_likelihood(data, components, k, scratch)
    for i in range(data.counts.size):
        pick, allocation.owner[i] = rng.random(), 0
        for j in range(k - 1 if data.counts[i] > 0 else 0):
            pick -= share(data, i, components, j, scratch)
            allocation.owner[i] += pick >= 0.0
    before += _log_rest(model, data, status, components, allocation)
    step = math.copysign(SHORTEST * (LONGEST / SHORTEST) ** rng.random(), rng.random() - 0.5)
    copy_components(components, trial, k)
    for j in range(k):
        information, center = allocation.pull[j, 0], allocation.pull[j, 1] / allocation.pull[j, 0]
        trial[j].mean = (trial[j].mean - center) * math.sqrt(information)
        trial[j].precision *= math.exp(step)
    _gather(model, data, status, trial, allocation)
    for j in range(k):
        information, center = allocation.pull[j, 0], allocation.pull[j, 1] / allocation.pull[j, 0]
        trial[j].mean = center + trial[j].mean / math.sqrt(information)
    after = fresh_log_likelihood(data, trial, k, scratch)
    after += _log_rest(model, data, status, trial, allocation)
    accepted = math.log(1.0 - rng.random()) < after - before
    if accepted:
        copy_components(trial, components, k)
    return accepted


@kernel
def _log_rest(
    model: ScaledModel, data: Cells, status: Status, components: Components, allocation: Allocation
) -> float:
    """The prior, the chance of the owners, and the Jacobian from standardised means."""
    _gather(model, data, status, components, allocation)
    total = log_prior_and(model, status, components, status.k, 1.0)[0]
    for i in range(data.counts.size):
        if data.counts[i] > 0:
            total += math.log(share(data, i, components, allocation.owner[i], allocation.scratch))
    for j in range(status.k):
        total -= 0.5 * math.log(allocation.pull[j, 0])
    return total


@inlined
def _gather(
    model: ScaledModel, data: Cells, status: Status, components: Components, allocation: Allocation
) -> None:
    """The normal law of each mean given the cells that it owns: exact for points, else near."""
    for j in range(status.k):
        allocation.pull[j, 0] = status.mean_precision
        allocation.pull[j, 1] = status.mean_precision * model.mean_center
    for i in range(data.counts.size):
        j, width = allocation.owner[i], data.upper[i] - data.lower[i]
        place = 0.5 * (data.lower[i] + data.upper[i])
        blur = data.variance[i] + width * width / 12
        variance = max(1.0 / components[j].precision, (GRAIN * place) ** 2)
        information = data.counts[i] / (variance + blur)
        allocation.pull[j, 0] += information
        allocation.pull[j, 1] += information * place
