"""What the kernels pass around: the model and a chain's state, all in standardised units."""

import math
from typing import Any, NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.driving.engine import Output
from rjmix.sampler.jit import inlined

# Arrays and single records of the structured types below; numba reads their fields as attributes.
Components = Any
Component = Any
Status = Any

COMPONENT = np.dtype(
    [
        ("weight", "f8"),
        ("mean", "f8"),
        ("precision", "f8"),
        ("row", "u4"),  # fast: which row of the scratch table holds its densities
        ("members", "i4"),  # classic: how many observations it holds; fast: whether it holds any
    ],
    align=True,
)
# Skewed or truncated components, whose kernels are compiled apart. Two details stop numba from
# running the normal's code on them. The shape comes first, since a record that starts like another
# counts as its subtype. And `align` is left off, which changes the compiled functions' names:
# those otherwise tell records apart only by a counter, which two processes may set alike.
GENERAL_COMPONENT = np.dtype([("skew", "f8"), ("tail_weight", "f8"), *COMPONENT.descr])
STATUS = np.dtype(
    [
        ("k", "i8"),
        ("h", "i8"),
        ("beta", "f8"),
        ("mean_precision", "f8"),
        ("log_likelihood", "f8"),  # NaN while it has yet to be worked out
        ("missed", "f8"),  # fast: a moving average of the chance that the scan refuses a walk
        ("level", "i8"),  # fast: each level narrows the surrogate's strips by √2
    ],
    align=True,
)
# Weights stay above 1 / LIMIT, and precisions within a factor LIMIT of 1, so that their products
# fit in a float. No data could tell a component at such a limit from one beyond it.
LIMIT = 1e100
HEALTHY, NOT_FINITE, COLLAPSED, SURROGATE_TOO_COARSE = range(4)


class ScaledModel(NamedTuple):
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


@inlined
def clear_of_limits(weight: float, variance: float) -> bool:
    """Whether a split or merge may involve a part this light, or a whole this wide.

    Draws beyond LIMIT are clipped to it, so they tie. The ratio of a merge assumes a density with
    no such ties, and would accept the merge of two clipped components far too often.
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
def record_sweep(model: ScaledModel, chain: Chain, output: Output, sweep: int) -> int:
    """Write this sweep out, and return the chain's health."""
    status, place = chain.status[0], output.keep[sweep]
    output.k[sweep] = status.k
    output.h[sweep] = status.h
    if place >= 0:
        output.status[place] = status
        for j in range(status.k):
            output.components[j, place] = chain.components[j]
    check = status.beta + status.mean_precision + status.log_likelihood
    for j in range(status.k):
        component = chain.components[j]
        if component.members > 0 and component.precision > model.collapse_precision:
            return COLLAPSED
        check += component.weight + component.mean + component.precision
    return HEALTHY if math.isfinite(check) else NOT_FINITE
