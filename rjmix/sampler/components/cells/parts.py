"""The normal parts of a general component, one a lane. `model/families/skewed.py` defines them."""

import math
from typing import NamedTuple

import numpy as np

from rjmix.model.families import skewed
from rjmix.model.families.skewed import GAP, GAP_AT_AN_EDGE, HEAVIEST, ONSET, SCORE_STEP, SHARPEST
from rjmix.model.families.truncated import LEAST_SD
from rjmix.sampler.components.cells.normal_rows import resolved_precision
from rjmix.sampler.components.state import Component
from rjmix.sampler.jit import WIDTH, Lanes, inlined, kernel, lanes, load, special
from rjmix.sampler.jit.special import LOG_2

PARTS = len(skewed.WEIGHTS)
_WEIGHTS, _BY_SKEW, _BY_TAIL, _FIRST_ONLY = (
    np.pad(values, (0, WIDTH - len(values)))
    for values in (skewed.WEIGHTS, skewed.BY_SKEW, skewed.BY_TAIL, np.ones(1))
)


class Parts(NamedTuple):
    """The first `size` lanes are parts. The rest have weight 0."""

    size: int
    weight: Lanes
    mean: Lanes
    variance: Lanes


@inlined
def has_allowed_shape(component: Component) -> bool:
    """Whether the prior, which is flat, allows both of its ends."""
    lean = abs(component.skew)
    return SHARPEST + lean < component.tail_weight < HEAVIEST - lean


@kernel
def _layout(skew: float, tail: float) -> tuple[Lanes, Lanes, float]:
    """For a component of mean 0 and sd 1: the parts' sds and running sds, and the gap."""
    growth = load(_BY_SKEW, 0) * skew + load(_BY_TAIL, 0) * tail
    shrinking = lanes.smaller(growth, 0.0)
    width = special.exp2((growth - shrinking * shrinking * 0.5) * (1 / LOG_2))
    along = lanes.running_total(width) - width * 0.5
    along = along - lanes.total(along * load(_WEIGHTS, 0))
    distance = skew * skew + tail * tail
    gap = GAP + GAP_AT_AN_EDGE * min(tail - abs(skew), 0.0) ** 2
    gap *= math.sqrt(distance / (distance + ONSET * ONSET))
    variance = lanes.total((along * along * (gap * gap) + width * width) * load(_WEIGHTS, 0))
    unit = 1.0 / math.sqrt(variance)
    return width * unit, along * unit, gap


@inlined
def parts_of(component: Component, window: tuple[float, float]) -> Parts:
    """The normal shape needs only one."""
    outside = max(window[0] - component.mean, component.mean - window[1], 0.0)
    variance = max(1.0 / resolved_precision(component), (LEAST_SD * outside) ** 2)
    if component.skew == 0.0 and component.tail_weight == 0.0:
        return Parts(1, load(_FIRST_ONLY, 0), lanes.spread(component.mean), lanes.spread(variance))
    width, along, gap = _layout(component.skew, component.tail_weight)
    mean = along * (gap * math.sqrt(variance)) + component.mean
    return Parts(PARTS, load(_WEIGHTS, 0), mean, width * width * variance)


@inlined
def approximate_quantiles(component: Component) -> Lanes:
    """At each part's score, in sds from the mean."""
    _, along, gap = _layout(component.skew, component.tail_weight)
    middle = 0.5 * (lanes.pick(along, PARTS // 2 - 1) + lanes.pick(along, PARTS // 2))
    return along * gap + (along - middle) * (math.sqrt(gap * gap + SCORE_STEP**2) - gap)
