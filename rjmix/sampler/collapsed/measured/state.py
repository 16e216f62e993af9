"""What these moves pass around, in standardised units, and how they keep the slots in order.

While they run, each component has a drawn mean and covariance, and of its moments only the size.
"""

from typing import NamedTuple

from rjmix.base import FloatArray
from rjmix.sampler.collapsed import slots, state
from rjmix.sampler.collapsed.state import Turn, size_of
from rjmix.sampler.jit import inlined, kernel

MOVES = (*state.MOVES, "divide", "unite", "bud", "fold", "walk")
DIVIDE, UNITE, BUD, FOLD, WALK = range(len(state.MOVES), len(MOVES))
# A normal is an array: a row for its mean, and then its covariance. The last slots hold proposals.
MEAN, COVARIANCE = 0, 1
PROPOSED, OTHER = -2, -3


class Table(NamedTuple):
    """How each row was measured, and memory that does not outlive a refresh.

    A row's fields are its log density in the background, 1 for each cell that it has and 0 for a
    gap, and the lower triangle of its errors' covariance. A gap has variance 1 there, and so adds
    nothing to a density. Densities leave out their powers of 2π.
    """

    rows: FloatArray  # (row, field), and at the end a row that is all gaps
    boxes: FloatArray  # (row, lower end or width, variable); no rows unless they are rounded
    has_errors: bool
    steps: int  # of each component's walk
    jumps: int  # tries of each kind of jump
    buds: bool  # off only to test divisions alone
    normals: FloatArray  # (slot, 1 + variable, variable)
    tiles: FloatArray  # (tile, field, lane): the rows in hand, each with its values last
    logs: FloatArray  # (3, row in hand): their log densities under three normals
    factors: FloatArray  # (lower triangle, lane): L and 1 / D of a tile's covariances L D L'
    vectors: FloatArray  # (3, variable, lane)
    odds: FloatArray  # (slot, lane)
    root: FloatArray  # (variable, variable), lower triangular
    direction: FloatArray  # (variable,)


@inlined
def set_size(moments: FloatArray, slot: int, size: int) -> None:
    """The background's size is not kept."""
    if slot != state.BACKGROUND:
        moments[slot, 0, 0] = size


@kernel
def copy_normal(normals: FloatArray, source: int, target: int) -> None:
    for i in range(normals.shape[1]):
        for j in range(normals.shape[2]):
            normals[target, i, j] = normals[source, i, j]


@kernel
def give_members(turn: Turn, source: int, target: int) -> None:
    allocation, moments = turn.chain.allocation, turn.chain.moments
    for row in range(allocation.size):
        if allocation[row] == source:
            allocation[row] = target
    set_size(moments, target, size_of(moments, target) + size_of(moments, source))
    set_size(moments, source, 0)


@kernel
def remove(turn: Turn, table: Table, guest: int, host: int, k: int) -> None:
    """Give a component's members to another, and go down to k slots."""
    status, moments = turn.chain.status[0], turn.chain.moments
    give_members(turn, guest, host)
    for slot in range(k, status.k):
        if size_of(moments, slot) > 0:
            vacant = slots.empty_slot(moments)
            copy_normal(table.normals, slot, vacant)
            give_members(turn, slot, vacant)
    status.k, status.h = k, status.h - 1
