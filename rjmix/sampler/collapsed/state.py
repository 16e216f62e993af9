"""What the collapsed kernels pass around. Everything is in standardised units.

The state is k and a partition of the rows. Each component has a slot. The first k slots are in
use, in no order, and those after them are empty.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from rjmix.base import FloatArray, IntArray

LANES = 4  # slots in a block
NORMAL, POISSON, NO_LIKELIHOOD = range(3)
MOVES = ("split", "merge", "birth", "death", "eject", "absorb")
SPLIT, MERGE, BIRTH, DEATH, EJECT, ABSORB = range(len(MOVES))

STATUS = np.dtype([("k", "i8"), ("h", "i8"), ("strength", "f8")], align=True)


class Model(NamedTuple):
    """The prior on k and the weights, and how much a sweep does."""

    concentration: float
    log_size_terms: FloatArray  # by k: log π(k) k! Γ(kδ) / Γ(kδ + n); -inf at 0
    neighbours: IntArray  # (k, 2): the next allowed k below and above, or 0
    same_k: float  # the chance that a move which changes h leaves k as it is
    rows: int  # visited in a sweep
    splits: int  # tries of a split or merge in a sweep


class Hyperprior(NamedTuple):
    """Gamma priors on the strength and the scale's diagonal. A shape of 0 fixes the value."""

    strength_shape: float
    strength_rate: float
    scale_shape: float
    scale_rate: FloatArray
    least_scale: FloatArray


class Chain(NamedTuple):
    """One chain's whole state, but for its random numbers."""

    status: Any  # one STATUS record
    allocation: IntArray  # each row's slot
    values: FloatArray  # (row, variable): the data, or for rounded data their true values
    moments: FloatArray  # (slot, 2 + variable, variable): see `moments.py`
    scale: FloatArray  # (variable, variable), of the inverse Wishart prior
    tried: IntArray  # by move
    accepted: IntArray


class Predictives(NamedTuple):
    """Each slot's law for one more row, laid out so that a block of slots is weighed at once.

    The prior of Poisson rates is Gamma(degrees, rate strength).
    """

    table: FloatArray  # (block, field, lane); field 0 is the slot's size, the rest its family's
    by_size: FloatArray  # the terms of a log chance that depend on the size alone
    log_products: FloatArray  # their running sums, from 0
    chance: FloatArray  # by slot: what `weigh` leaves
    room: FloatArray  # (variable + 1, lane)
    family: int
    variables: int
    degrees: float
    strength: float


class Workspace(NamedTuple):
    """Memory that a stretch of sweeps reuses; none of it outlives the stretch."""

    members: IntArray  # the rows of a split or merge
    sides: IntArray  # and the part that each goes to
    matrix: FloatArray  # (variable, variable)
    weights: FloatArray  # by slot
    parameters: FloatArray  # (slot, 1 + variable, variable): a mean and a root of its precision


class Output(NamedTuple):
    """Room for a stretch of sweeps: k and h at each, and the parameters at some."""

    k: IntArray
    h: IntArray
    keep: IntArray  # for each sweep, its place below, or -1
    status: Any  # (kept,)
    scale: FloatArray  # (kept, variable): the diagonal
    components: FloatArray  # k rows for each kept sweep in turn: size, weight and parameters


# numba would compile a kernel again for each literal that it is given, but not for these.
ZERO, ONE, NO_SLOT = (cast(int, np.int64(number)) for number in (0, 1, -1))
UP, DOWN = cast(bool, np.True_), cast(bool, np.False_)
