"""What these moves pass around, in standardised units.

While they run, each component has a drawn mean and covariance, and of its moments only the size.
The background's size falls in a spare slot, where nothing reads it.
"""

from typing import NamedTuple

from rjmix.base import FloatArray
from rjmix.sampler.collapsed import state

MOVES = (*state.MOVES, "divide", "unite", "bud", "fold", "walk")
DIVIDE, UNITE, BUD, FOLD, WALK = range(len(state.MOVES), len(MOVES))
PROPOSED, OTHER = -2, -3  # spare slots, for normals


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
    means: FloatArray  # (slot, variable)
    covariances: FloatArray  # (slot, variable, variable)
    tiles: FloatArray  # (tile, field, lane): the rows in hand, each with its values last
    logs: FloatArray  # (3, row in hand): their log densities under three normals
    factors: FloatArray  # (lower triangle, lane): L and 1 / D of a tile's covariances L D L'
    vectors: FloatArray  # (3, variable, lane)
    odds: FloatArray  # (slot, lane)
    root: FloatArray  # (variable, variable), lower triangular
    direction: FloatArray  # (variable,)
