"""What the collapsed kernels pass around. Everything is in standardised units.

The state is k and a partition of the rows. Each component has a slot. The first k slots are in
use, in no order, and those after them are empty.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rjmix.base import FloatArray, IntArray
from rjmix.sampler.jit import inlined

LANES = 4  # slots in a block
SPARE_BLOCKS = 2  # the last holds a split's two parts; the other, two empty slots and the whole
MOVES = ("split", "merge", "birth", "death", "eject", "absorb")
SPLIT, MERGE, BIRTH, DEATH, EJECT, ABSORB = range(len(MOVES))
# `moments[slot]` has a row for the members' number, one for their mean, and then the lower triangle
# of their scatter, which is kept about the mean to save its digits.
MEAN, SCATTER = 1, 2
BACKGROUND = -1  # in place of a slot. The moves in this folder leave its rows where they are
WAITING, ARRIVING = -2, -3  # the same, for rows that a growing sample has yet to take in

STATUS = np.dtype([("k", "i8"), ("h", "i8")], align=True)


class MixingModel(NamedTuple):
    """The prior on k and the weights, how much a sweep does, and the boxes of rounded rows."""

    concentration: float
    log_size_terms: FloatArray  # by k: log π(k) k! Γ(kδ) / Γ(kδ + n); -inf at 0
    neighbours: IntArray  # (k, 2): the next allowed k below and above, or 0
    same_k: float  # the chance that a move which changes h leaves k as it is
    rows: int  # visited in a sweep
    splits: int  # tries of a split or merge in a sweep
    hand_share: float  # of the rows dealt so far, that a split deals next from the same laws
    boxes: FloatArray  # (row, lower end or width, variable); no rows unless they are rounded
    background: bool


class Chain(NamedTuple):
    """One chain's whole state, but for its random numbers."""

    status: Any  # one STATUS record
    allocation: IntArray  # each row's slot
    values: FloatArray  # (row, variable): the data, or a draw of their true values
    moments: FloatArray  # (slot, 2 + variable, variable)
    hyperparameters: FloatArray  # the family's, end to end
    tried: IntArray  # by move
    accepted: IntArray
    # Only for `measured/`:
    measured: FloatArray = np.zeros((0, 0))  # the data, before any rounding
    in_background: FloatArray = np.zeros(0)  # each row's summed chances, and last their number


class Predictives(NamedTuple):
    """Each slot's law for one more row, laid out so that a block of slots is weighed at once."""

    table: FloatArray  # (block, field, lane); field 0 is the slot's size, the rest its family's
    by_size: FloatArray  # the terms of a log chance that depend on the size alone
    log_products: FloatArray  # their running sums, from 0
    chance: FloatArray  # by slot: what `weigh` leaves
    prior_only: bool  # whether the rows' values are ignored
    family: Any  # a tag, whose type chooses the family's kernels
    prior: Any  # the family's own tuple


class Workspace(NamedTuple):
    """Memory that a stretch of sweeps reuses; none of it outlives the stretch."""

    first_sweep: int
    members: IntArray  # the rows of a split or merge
    sides: IntArray  # and the part that each goes to
    hand: FloatArray  # (row, variable): those being dealt
    old_row: FloatArray  # a rounded row before its proposal
    weights: FloatArray  # by slot, and last the background's
    parameters: FloatArray  # (slot, parameter)


class Turn(NamedTuple):
    """What every move is given."""

    model: MixingModel
    laws: Predictives
    chain: Chain
    work: Workspace
    rng: Generator


@inlined
def size_of(moments: FloatArray, slot: int) -> int:
    return int(moments[slot, 0, 0])
