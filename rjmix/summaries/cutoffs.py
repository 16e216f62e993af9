"""The value at which membership passes from one group, or peak, to the next."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rjmix.base import FloatArray, InputError
from rjmix.model.observations import Observations
from rjmix.model.scale import in_user_units
from rjmix.summaries.mixtures import Mixtures, block_slices

_STEPS = np.linspace(0, 1, 49)


def refuse_cutoffs_of_table(observations: Observations) -> None:
    if observations.variables:
        raise InputError(
            "Cut-offs are for one variable: in several, no one value parts two groups. Use the "
            "memberships, or classify."
        )


def log_odds(mixtures: Mixtures, left: np.ndarray, right: np.ndarray, x: FloatArray) -> FloatArray:
    """Of the components marked `right` against those marked `left`, at x of (draw, place)."""
    result = np.empty(x.shape)
    for part in block_slices(len(x), x.shape[1] * mixtures.width):
        some = mixtures.take(part)
        joint = some.log_weight[..., None] + some.components[..., None].log_density(x[part, None])
        sides = []
        for side in (right, left):
            terms = np.where(side[part, :, None] & (some.weight > 0)[..., None], joint, -1e300)
            largest = terms.max(axis=1)
            sides.append(largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1)))
        result[part] = sides[0] - sides[1]
    return result


def crossing(
    mixtures: Mixtures, left: np.ndarray, right: np.ndarray, low: FloatArray, high: FloatArray
) -> tuple[FloatArray, np.ndarray]:
    """Where the odds are even from `low` to `high` in each draw, and whether they are anywhere.

    Should they cross more than once, the cut-off leaves below it as much of the stretch as
    favours the left.
    """
    odds = log_odds(mixtures, left, right, low[:, None] + (high - low)[:, None] * _STEPS)
    least, most = np.minimum(odds[:, 1:], odds[:, :-1]), np.maximum(odds[:, 1:], odds[:, :-1])
    with np.errstate(over="ignore"):
        share = np.clip(-least / np.maximum(most - least, 1e-300), 0, 1).mean(axis=1)
    return low + (high - low) * share, (share > 0) & (share < 1)


def cutoff_table(
    crossings: Sequence[tuple[FloatArray, np.ndarray]], ends: tuple[float, float], log: bool
) -> pd.DataFrame:
    """A row for each pair of neighbours; NaN where one outweighs the other all the way."""
    rows = [
        np.quantile(places, [0.5, *ends]) if found.mean() > 0.5 else np.full(3, np.nan)
        for places, found in crossings
    ]
    below = pd.RangeIndex(1, len(rows) + 1, name="below")
    values = in_user_units(np.reshape(rows, (-1, 3)), log)
    table = pd.DataFrame(values, index=below, columns=["cutoff", "cutoff_lower", "cutoff_upper"])
    table.insert(0, "above", below + 1)
    return table
