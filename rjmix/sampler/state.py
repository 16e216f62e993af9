"""What the kernels pass around: the model, a chain's state, and where draws are kept.

Everything is in standardised units.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.compiling import inlined

# Arrays and single records of the structured types below; numba reads their fields as attributes.
Components = Any
Component = Any
Status = Any

COMPONENT = np.dtype(
    [
        ("weight", "f8"),
        ("mean", "f8"),
        ("precision", "f8"),
        ("row", "u4"),  # fast: where its densities are kept
        ("members", "i4"),  # classic: how many observations it holds; fast: whether it holds any
    ],
    align=True,
)
# Skewed or truncated components. Their kernel is compiled apart, so the normal pays nothing for it.
# The shape comes first, or numba would take this for a subtype and reuse the normal's code. And it
# is not marked as aligned, which shows in the names of compiled functions: numba names a record by
# a counter, so two cached kernels from two processes could otherwise share names, and code.
GENERAL_COMPONENT = np.dtype([("skew", "f8"), ("tail_weight", "f8"), *COMPONENT.descr])
STATUS = np.dtype(
    [
        ("k", "i8"),
        ("h", "i8"),
        ("beta", "f8"),
        ("mean_precision", "f8"),
        ("log_likelihood", "f8"),  # NaN until the components have met the data
        ("missed", "f8"),  # fast: how often, of late, the data overruled the surrogate
    ],
    align=True,
)
# Weights stay above 1 / LIMIT, and precisions within a factor LIMIT of 1, so that their products
# fit in a float. A component at such a limit is one that no data could tell from its neighbours.
LIMIT = 1e100
HEALTHY, NOT_FINITE, COLLAPSED, SURROGATE_TOO_ROUGH = range(4)


class Model(NamedTuple):
    """The prior, and the little that moves need to know of the data."""

    n: float
    concentration: float
    mean_center: float
    mean_precision_shape: float  # 0 if the precision of the means' prior is fixed
    mean_precision_rate: float
    precision_shape: float
    beta_shape: float  # 0 if beta is fixed
    beta_rate: float
    collapse_precision: float  # beyond this, a nonempty component has shrunk onto repeats
    skewed: bool  # whether shapes are free; if not, a general component keeps the normal's
    log_prior_k: FloatArray  # indexed by k, from 0 to kmax + 1; -inf at both ends


class Chain(NamedTuple):
    """One chain's whole state, but for its random numbers."""

    status: Any  # one STATUS record
    components: Components  # the first k are in use
    allocation: np.ndarray  # classic: each observation's component
    tried: np.ndarray  # by move
    accepted: np.ndarray


class Output(NamedTuple):
    """Room for a stretch of sweeps: k and h at each, and the whole state at some."""

    k: np.ndarray
    h: np.ndarray
    keep: np.ndarray  # for each sweep, its place below, or -1
    status: Any  # (kept,)
    components: Components  # (kept, kmax)


@inlined
def clear_of_limits(weight: float, variance: float) -> bool:
    """Whether a split or merge may involve a part this light, or a whole this wide.

    Draws beyond a limit pile up on it. Left free, two from that pile would merge far too readily.
    """
    return weight > LIMIT**-0.6 and variance < LIMIT**0.6


@inlined
def total_weight(components: Components, k: int) -> float:
    total = 0.0
    for j in range(k):
        total += components[j].weight
    return total


@inlined
def scale_weights(components: Components, k: int, factor: float) -> None:
    for j in range(k):
        components[j].weight *= factor


@inlined
def copy_components(source: Components, target: Components, k: int) -> None:
    for j in range(k):
        target[j] = source[j]


@inlined
def record_sweep(model: Model, chain: Chain, output: Output, sweep: int) -> int:
    """Write this sweep out, and return the chain's health."""
    status, place = chain.status[0], output.keep[sweep]
    output.k[sweep] = status.k
    output.h[sweep] = status.h
    if place >= 0:
        output.status[place] = status
        copy_components(chain.components, output.components[place], status.k)
    check = status.beta + status.mean_precision + status.log_likelihood
    for j in range(status.k):
        component = chain.components[j]
        if component.members > 0 and component.precision > model.collapse_precision:
            return COLLAPSED
        check += component.weight + component.mean + component.precision
    return HEALTHY if math.isfinite(check) else NOT_FINITE
