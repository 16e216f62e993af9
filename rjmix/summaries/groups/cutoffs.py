"""The value at which membership passes from one group, or peak, to the next."""

from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.families.mixture import log_sum
from rjmix.summaries.draws.mixtures import Mixtures, block_slices

_STEPS = np.linspace(0, 1, 49)


class Crossing(NamedTuple):
    """For each draw: where the odds of two groups are even, and whether they are anywhere."""

    place: FloatArray
    found: np.ndarray


def log_odds(mixtures: Mixtures, left: np.ndarray, right: np.ndarray, x: FloatArray) -> FloatArray:
    """Of the components marked `right` against those marked `left`, at x of (draw, place)."""
    result = np.empty(x.shape)
    for part in block_slices(len(x), x.shape[1] * mixtures.width):
        some = mixtures.take(part)
        terms, present = some.log_terms(x[part]), some.weight > 0
        sides = [
            log_sum(np.where((side[part] & present)[..., None], terms, -1e300), axis=1)
            for side in (right, left)
        ]
        result[part] = sides[0] - sides[1]
    return result


def crossing(
    mixtures: Mixtures, left: np.ndarray, right: np.ndarray, low: FloatArray, high: FloatArray
) -> Crossing:
    """Of the components marked `left` and `right`, from `low` to `high`.

    Should they cross more than once, the cut-off leaves below it as much of the stretch as
    favours the left.
    """
    odds = log_odds(mixtures, left, right, low[:, None] + (high - low)[:, None] * _STEPS)
    least, most = np.minimum(odds[:, 1:], odds[:, :-1]), np.maximum(odds[:, 1:], odds[:, :-1])
    with np.errstate(over="ignore"):
        share = np.clip(-least / np.maximum(most - least, 1e-300), 0, 1).mean(axis=1)
    return Crossing(low + (high - low) * share, (share > 0) & (share < 1))
