"""The normal parts of a general component, one a lane. `model/families/skewed.py` defines them."""

import math
from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.families import skewed
from rjmix.model.families.skewed import GAP, GAP_AT_AN_EDGE, HEAVIEST, ONSET, SHARPEST
from rjmix.model.families.truncated import LEAST_SD
from rjmix.sampler.components.cells.normal_rows import resolved_precision
from rjmix.sampler.components.state import Component
from rjmix.sampler.jit import WIDTH, Lanes, inlined, lanes, load, special, store
from rjmix.sampler.jit.lanes import aligned_copy
from rjmix.sampler.jit.special import LOG_2

PARTS = len(skewed.WEIGHTS)
_SLOTS = 64  # a power of 2
_AFTER = 1 - np.cumsum(skewed.WEIGHTS) + skewed.WEIGHTS / 2  # the weight past each part's middle
_WEIGHTS, _BEYOND, _BY_SKEW, _BY_TAIL, _FIRST_ONLY = (
    np.pad(values, (0, WIDTH - len(values)))
    for values in (skewed.WEIGHTS, _AFTER, skewed.BY_SKEW, skewed.BY_TAIL, np.ones(1))
)


class Parts(NamedTuple):
    """The first `size` lanes are parts. The rest have weight 0."""

    size: int
    weight: Lanes
    mean: Lanes
    per_sd: Lanes


@inlined
def has_allowed_shape(component: Component) -> bool:
    """Whether the prior, which is flat, allows both of its ends."""
    lean = abs(component.skew)
    return SHARPEST + lean < component.tail_weight < HEAVIEST - lean


@inlined
def placed(standard: Parts, component: Component, window: tuple[float, float]) -> Parts:
    """The `standard_parts` of a component, moved to its mean and sd."""
    outside = max(window[0] - component.mean, component.mean - window[1], 0.0)
    per_sd = math.sqrt(resolved_precision(component))
    if outside > 0.0:
        per_sd = min(per_sd, 1.0 / (LEAST_SD * outside))
    mean = standard.mean * (1.0 / per_sd) + component.mean
    return Parts(standard.size, standard.weight, mean, standard.per_sd * per_sd)


@inlined
def parts_of(component: Component, window: tuple[float, float]) -> Parts:
    return placed(standard_parts(component.skew, component.tail_weight), component, window)


def make_memory() -> FloatArray:
    """Room for `recalled_parts`: in each slot the means, the 1 / sds and the shape."""
    return aligned_copy(np.full((_SLOTS, 2 * WIDTH + 8), np.nan))


@inlined
def recalled_parts(memory: FloatArray, component: Component) -> Parts:
    """`standard_parts`, which are dear. Most proposals keep a shape that was laid out lately."""
    skew, tail = component.skew, component.tail_weight
    if skew == 0.0 and tail == 0.0:
        return _one_part()
    slot = memory[int(skew * 2.0**30) & (_SLOTS - 1)]
    if slot[2 * WIDTH] != skew or slot[2 * WIDTH + 1] != tail:
        parts = standard_parts(skew, tail)
        store(slot, 0, parts.mean)
        store(slot, WIDTH, parts.per_sd)
        slot[2 * WIDTH], slot[2 * WIDTH + 1] = skew, tail
    return Parts(PARTS, load(_WEIGHTS, 0), load(slot, 0), load(slot, WIDTH))


@inlined
def _one_part() -> Parts:
    return Parts(1, load(_FIRST_ONLY, 0), lanes.spread(0.0), lanes.spread(1.0))


@inlined
def standard_parts(skew: float, tail: float) -> Parts:
    """For a component of mean 0 and sd 1. The normal shape needs only one."""
    if skew == 0.0 and tail == 0.0:
        return _one_part()
    growth = load(_BY_SKEW, 0) * skew + load(_BY_TAIL, 0) * tail
    shrinking = lanes.smaller(growth, 0.0)
    width = special.exp2((growth - shrinking * shrinking * 0.5) * (1 / LOG_2))
    distance = skew * skew + tail * tail
    gap = GAP + GAP_AT_AN_EDGE * min(tail - abs(skew), 0.0) ** 2
    gap *= math.sqrt(distance / (distance + ONSET * ONSET))
    # The centre is summed beside the running total, not after it: a proposal waits for all this.
    center = lanes.total(width * load(_BEYOND, 0))
    offset = (lanes.running_total(width) - (width * 0.5 + center)) * gap
    weight = load(_WEIGHTS, 0)
    own_sd = math.sqrt(lanes.total((offset * offset + width * width) * weight))
    return Parts(PARTS, weight, offset * (1.0 / own_sd), (1.0 / width) * own_sd)
