"""What a truncated sample says of the whole population, where it says enough."""

import numpy as np
from scipy.special import softmax

from rjmix.base import FloatArray
from rjmix.model.families.truncated import Truncated
from rjmix.model.observations import Observations, row_counts
from rjmix.summaries.mixtures import Mixtures

LARGEST_FACTOR = 10  # between the ends of the 95% interval of the part of a group that is seen


def population_figures(
    observations: Observations, mixtures: Mixtures
) -> tuple[dict[str, FloatArray], str | None]:
    """For each draw and group: how much of it is `seen`, and its `population_weight`.

    One group of unknown size leaves every share unknown, and then a warning comes too.
    """
    components = mixtures.components
    if not isinstance(components, Truncated):
        return {}, None
    if observations.errors is not None:
        weights = row_counts(observations)
        usual = np.quantile(observations.errors, 0.5, weights=weights, method="inverted_cdf")
        components = components.blurred(np.asarray(usual))
    log_seen = components.log_seen
    shares = softmax(mixtures.log_weight - log_seen, axis=1)
    low, high = np.quantile(log_seen, [0.025, 0.975], axis=0)
    unsure = [str(group + 1) for group in np.flatnonzero(high - low > np.log(LARGEST_FACTOR))]
    known = not unsure or mixtures.width == 1
    figures = {"seen": np.exp(log_seen), "population_weight": shares if known else shares * np.nan}
    if not unsure:
        return figures, None
    return figures, (
        f"Group {' and group '.join(unsure)}: the data do not show how much lies outside the "
        "window, so the mean and sd lean on the prior"
        + ("." if known else ", and no shares of the whole population are given.")
    )
