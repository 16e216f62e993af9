"""The likelihood of rows under whole mixtures of any family."""

from collections.abc import Iterator

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.families.family import Family
from rjmix.model.observations import Observations

_BLOCK = 2**15  # densities at a time
_ROWS = 2**11  # fixed, so that a sum over rows does not depend on which draws stand beside it


def log_mixture_blocks(
    weight: FloatArray, components: Family, observations: Observations, rows: IntArray
) -> Iterator[tuple[slice, slice, FloatArray]]:
    """Some draws, some of the `rows`, and the mixture's log-likelihood there, as (draw, row).

    The arguments are (draw, component). Components whose weight is 0 or NaN are passed over.
    """
    across = max(min(len(rows), _ROWS), 1)
    down = max(_BLOCK // (across * weight.shape[1]), 1)
    for draws in (slice(start, start + down) for start in range(0, len(weight), down)):
        present = weight[draws] > 0
        some, log_weight = components[draws][present], np.log(weight[draws][present])[:, None]
        present = present[:, present.any(axis=0)]
        for part in (slice(start, start + across) for start in range(0, len(rows), across)):
            terms = np.full((*present.shape, len(rows[part])), -np.inf)
            terms[present] = some.log_likelihood(observations, rows[part]) + log_weight
            top = terms.max(axis=1)
            terms -= top[:, None]
            np.maximum(terms, -700, out=terms)  # the exponential is slow where it underflows
            yield draws, part, top + np.log(np.exp(terms, out=terms).sum(axis=1))
