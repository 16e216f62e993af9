"""What the moves of the fast sampler share.

A move edits `trial`, a copy of the k components, and leaves those whose rows must be computed at
its end. The state is a set, so their order means nothing. The move reports only its proposal
densities and Jacobian: `walk.py` adds the prior and the likelihood, once for all moves.
"""

from typing import NamedTuple

from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.sampler.components.hierarchy import draw_key
from rjmix.sampler.components.state import Components, ScaledModel, Status
from rjmix.sampler.jit import WIDTH, Lanes, inlined, kernel, lanes, load, store


class Proposal(NamedTuple):
    """`ratio` is (reverse proposal density / forward density) × Jacobian; 0 rejects at once."""

    k: int
    fresh: int  # how many components, at the end, need new rows
    ratio: float


class Variates(NamedTuple):
    """One proposal's random numbers, all independent. A walk draws its own in lanes beforehand."""

    pick: float  # uniform on (0, 1)
    verdict: float  # likewise
    share: float  # on (0, 1), of density `tent_density`
    lean: float  # on (-1, 1), of density `lean_density`
    contrast: float  # above 0, of density `factor_density`
    spare: float  # uniform on (0, 1)


class Turn(NamedTuple):
    """What every move is given."""

    model: ScaledModel
    status: Status
    trial: Components
    k: int
    variates: Variates
    rng: Generator  # for any further random numbers


@kernel
def draw_variates(table: FloatArray, rng: Generator) -> None:
    """Fill `table`, which is (field of `Variates`, proposal)."""
    size, key = table.shape[1], draw_key(rng)
    for i in range(0, table.size, WIDTH):
        store(table, i, lanes.uniforms(key, i))
    share, lean, contrast = table[2], table[3], table[4]
    for i in range(0, size, WIDTH):
        store(share, i, tent_from(load(share, i)))
        store(lean, i, lean_from(load(lean, i)))
        t = tent_from(load(contrast, i))
        store(contrast, i, t / (1.0 - t))


@inlined
def variates_at(table: FloatArray, i: int) -> Variates:
    column = table[:, i]
    return Variates(column[0], column[1], column[2], column[3], column[4], column[5])


@inlined
def tent_from(uniform: Lanes) -> Lanes:
    u = uniform - 0.5
    return lanes.copysign(0.5 - lanes.sqrt(0.25 - lanes.absolute(u) * 0.5), u) + 0.5


@inlined
def tent_quantile(t: float) -> float:
    return 2.0 * t * t if t < 0.5 else 1.0 - 2.0 * (1.0 - t) ** 2


@inlined
def tent_density(t: float) -> float:
    """The symmetric triangle on (0, 1): nearly Beta(2, 2), for one square root."""
    return 4.0 * min(t, 1.0 - t)


@inlined
def lean_from(uniform: Lanes) -> Lanes:
    u = uniform * 2.0 - 1.0
    return lanes.copysign(lanes.sqrt(lanes.absolute(u) * 2.0 + 0.25) - 0.5, u)


@inlined
def lean_quantile(lean: float) -> float:
    return 0.5 + 0.25 * lean * (1.0 + abs(lean))


@inlined
def lean_density(lean: float) -> float:
    """Symmetric, and thin near 0, where a step or a separation would achieve little."""
    return 0.25 + 0.5 * abs(lean)


@inlined
def factor_density(factor: float) -> float:
    """Of the odds of a triangular draw, with respect to their logarithm, which is symmetric."""
    t = 1.0 / (1.0 + factor)
    return tent_density(t) * t * t * factor


@inlined
def steps(variates: Variates) -> tuple[float, float, float]:
    """Three independent, symmetric steps within (-1, 1)."""
    by_contrast = (variates.contrast - 1.0) / (variates.contrast + 1.0)
    return 2.0 * variates.share - 1.0, variates.lean, by_contrast


@inlined
def move_to_end(trial: Components, k: int, j: int) -> None:
    """Swap component `j` with the last, by way of the free slot after it."""
    trial[k] = trial[j]
    trial[j] = trial[k - 1]
    trial[k - 1] = trial[k]
