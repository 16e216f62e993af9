"""The density of whole mixtures of any family: the only one outside the kernels."""

from collections.abc import Iterator

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.data.kinds import Data
from rjmix.model.families.background import Background
from rjmix.model.families.family import Family

_BLOCK = 2**15  # densities at a time
_ROWS = 2**11  # fixed, so that a sum over rows does not depend on which draws stand beside it


def log_mixture(
    weight: FloatArray,
    components: Family,
    data: Data,
    rows: IntArray,
    background: Background | None = None,
    bounded: bool = False,
) -> FloatArray:
    """Each mixture's log-likelihood at each of the `rows`, as (draw, row).

    Only if `bounded` does a background end at its box, beyond which a fitted row may lie.
    """
    result = np.empty((len(weight), len(rows)))
    blocks = log_mixture_blocks(weight, components, data, rows, background, bounded)
    for draws, part, block in blocks:
        result[draws, part] = block
    return result


def log_mixture_blocks(
    weight: FloatArray,
    components: Family,
    data: Data,
    rows: IntArray,
    background: Background | None = None,
    bounded: bool = False,
) -> Iterator[tuple[slice, slice, FloatArray]]:
    """`log_mixture` for some draws and some of the `rows` at a time.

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
            terms[present] = some.log_likelihood(data, rows[part]) + log_weight
            if background is not None:
                flat = background[draws].log_terms(data, rows[part], bounded=bounded)
                terms = np.hstack([terms, flat[:, None]])
            yield draws, part, log_sum(terms, axis=1)


def log_sum(terms: FloatArray, axis: int) -> FloatArray:
    """The logarithm of the sum of the exponentials. The terms are overwritten."""
    top = terms.max(axis=axis, keepdims=True)
    terms -= np.where(top > -np.inf, top, 0.0)
    np.maximum(terms, -700, out=terms)  # the exponential is slow where it underflows
    return top.squeeze(axis) + np.log(np.exp(terms, out=terms).sum(axis=axis))
