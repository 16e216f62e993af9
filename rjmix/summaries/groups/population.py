"""What a truncated sample says of the whole population, where it says enough."""

import numpy as np
from scipy.special import softmax

from rjmix.base import FloatArray
from rjmix.findings import on_groups
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data
from rjmix.model.families.truncated import Truncated
from rjmix.summaries.draws.mixtures import Mixtures

LARGEST_FACTOR = 10  # between the ends of the 95% interval of the part of a group that is seen


def population_figures(
    data: Data, mixtures: Mixtures
) -> tuple[dict[str, FloatArray], Finding | None]:
    """For each draw and group: how much of it is `seen`, and its `population_weight`.

    One group of unknown size leaves every share unknown, and then a warning comes too.
    """
    components = mixtures.components
    if not isinstance(components, Truncated):
        return {}, None
    if data.errors is not None:
        weights = data.times
        usual = np.quantile(data.errors, 0.5, weights=weights, method="inverted_cdf")
        components = components.blurred(np.asarray(usual))
    log_seen = components.log_seen
    shares = softmax(mixtures.log_weight - log_seen, axis=1)
    low, high = np.quantile(log_seen, [0.025, 0.975], axis=0)
    unsure = (np.flatnonzero(high - low > np.log(LARGEST_FACTOR)) + 1).tolist()
    known = not unsure or mixtures.width == 1
    figures = {"seen": np.exp(log_seen), "population_weight": shares if known else shares * np.nan}
    return figures, on_groups.unseen_part_unknown(unsure, known) if unsure else None
