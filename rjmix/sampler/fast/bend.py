"""A random walk of one skewed component's shape, which its mean and sd follow.

The data pin a sharp edge or a mode far more tightly than the mean and the sd. How those two must
follow is a regression under the Fisher information, tabulated by shape. Any table leaves the
posterior exact.
"""

import math
from functools import cache

import numpy as np

from rjmix.model.families.skewed import HEAVIEST, SHARPEST, Skewed
from rjmix.sampler.components.cells.parts import has_allowed_shape
from rjmix.sampler.fast.proposal import Proposal, Turn, move_to_end, steps
from rjmix.sampler.fast.shapes import RANGE, set_ends
from rjmix.sampler.jit import WIDTH, Lanes, by_component, inlined, load_narrow
from rjmix.sampler.jit.lanes import aligned_copy, pick

GRID = 11  # shapes along each end
BLUR = 0.1  # in sds. A sample seldom shows finer detail, such as the ripples of a sharp edge
# The table's figures: the information of a member, and then the slopes. The sd is in logarithms.
ON_MEAN, ON_SD, MEAN_BY_SD, MEAN_BY_LEFT, MEAN_BY_RIGHT, SD_BY_LEFT, SD_BY_RIGHT = range(7)
ON_END = 0.05  # a member's information on an end is near this at any shape
END_REACH, MEAN_REACH, SD_REACH = 6.5, 1.4, 2.7  # the longest steps, in posterior sds


@cache
def make_regressions() -> np.ndarray:
    """The table, as (left end, right end, figure), for a component of sd 1."""
    ends, nudge = np.linspace(SHARPEST, HEAVIEST, GRID), 1e-5
    mean, log_sd, left, right = np.eye(4, 5, 1)[..., None, None, None] * nudge
    left, right = np.broadcast_arrays(left + ends[:, None, None], right + ends[:, None])
    shapes = Skewed(mean, np.exp(log_sd), (right - left) / 2, (right + left) / 2)
    x = np.sinh(np.linspace(-2.6, 2.6, 81))
    logs = shapes.blurred(np.array(BLUR)).log_density(x)
    scores = (logs[1:] - logs[0]) / nudge
    information = np.einsum("ilrx,jlrx->lrij", scores * np.exp(logs[0]) * np.gradient(x), scores)
    on_mean, shared, on_sd = (information[..., i, j] for i, j in ((0, 0), (0, 1), (1, 1)))
    by_ends = -np.linalg.solve(information[..., :2, :2], information[..., :2, 2:])
    figures = np.dstack(
        [on_mean, on_sd - shared**2 / on_mean, -shared / on_mean, by_ends.reshape(GRID, GRID, 4)]
    )
    return aligned_copy(np.pad(figures, ((0, 0), (0, 0), (0, WIDTH - 7))), np.float32)


@inlined
def _figures_at(table: np.ndarray, left: float, right: float) -> Lanes:
    cells = (GRID - 1) / RANGE
    row, column = (left - SHARPEST) * cells, (right - SHARPEST) * cells
    i, j = min(int(row), GRID - 2), min(int(column), GRID - 2)
    at, down = (i * GRID + j) * WIDTH, GRID * WIDTH
    near, far = load_narrow(table, at), load_narrow(table, at + WIDTH)
    near = near + (load_narrow(table, at + down) - near) * (row - i)
    far = far + (load_narrow(table, at + down + WIDTH) - far) * (row - i)
    return near + (far - near) * (column - j)


@inlined
def _bend(turn: Turn, regressions: np.ndarray) -> Proposal:
    """The ends step, then the sd, then the mean, each by the middle of the steps before it.

    So volume is kept, the opposite steps undo it, and the ratio is 1.
    """
    model, trial, k, variates = turn.model, turn.trial, turn.k, turn.variates
    chosen = int(variates.pick * k)
    move_to_end(trial, k, chosen)
    bent, reach = trial[k - 1], 0.4 + 0.6 * variates.spare
    left_step, sd_step, right_step = steps(variates)
    mean_step, members = 2.0 * (variates.pick * k - chosen) - 1.0, model.n * bent.weight
    pace = reach * END_REACH / math.sqrt(ON_END * members + 1.5)
    left, right = bent.tail_weight - bent.skew, bent.tail_weight + bent.skew
    left_step, right_step = pace * left_step, pace * right_step
    set_ends(bent, left + left_step, right + right_step)
    if not has_allowed_shape(bent):
        return Proposal(k, 0, 0.0)
    figures = _figures_at(regressions, left + 0.5 * left_step, right + 0.5 * right_step)
    # The sd of a light component is held by its prior, and hardly follows.
    held = 4.0 * model.precision_shape + 1.0
    variance = 1.0 / (members * pick(figures, ON_SD) + held)
    wanted = pick(figures, SD_BY_LEFT) * left_step + pick(figures, SD_BY_RIGHT) * right_step
    beyond = reach * SD_REACH * sd_step * math.sqrt(variance) - wanted * held * variance
    quarter = 0.25 * (wanted + beyond)
    narrowing = (math.sqrt(1.0 + quarter * quarter) - quarter) ** 2  # of the sd, half way
    shift = reach * MEAN_REACH * mean_step / math.sqrt((members + 1.0) * pick(figures, ON_MEAN))
    shift += pick(figures, MEAN_BY_LEFT) * left_step + pick(figures, MEAN_BY_RIGHT) * right_step
    shift += pick(figures, MEAN_BY_SD) * beyond
    bent.mean += shift / (math.sqrt(bent.precision) * narrowing)
    bent.precision *= narrowing**4
    return Proposal(k, 1, 1.0)


bend = by_component(inlined(lambda turn, regressions: Proposal(turn.k, 0, 0.0)), _bend)
