"""How jumps carry the shapes of skewed components. For normal ones, all this compiles to nothing.

The prior of a shape is flat over its two ends, and the walk leaves it out. So a draw from it has
the ratio 1, and a split gains the prior's density for the shape that it adds.
"""

import math

from numpy.random import Generator

from rjmix.model.families.skewed import HEAVIEST, SHARPEST
from rjmix.sampler.components.cells.parts import has_allowed_shape
from rjmix.sampler.components.state import Component, ScaledModel
from rjmix.sampler.fast.pairs import Pair
from rjmix.sampler.fast.proposal import Turn
from rjmix.sampler.jit import by_component, inlined, kernel

RANGE = HEAVIEST - SHARPEST  # of each end
# A shape's skewness is near its skew, and its excess kurtosis near BY_TAIL tail + BY_SKEW skew².
BY_TAIL, BY_SKEW = 1.5, 1.5


@inlined
def set_ends(component: Component, left: float, right: float) -> None:
    component.skew, component.tail_weight = 0.5 * (right - left), 0.5 * (right + left)


@kernel
def _draw(model: ScaledModel, component: Component, rng: Generator) -> None:
    """From the prior."""
    if model.skewed:
        set_ends(component, SHARPEST + RANGE * rng.random(), SHARPEST + RANGE * rng.random())


@kernel
def _pooled(pair: Pair, first: Component, second: Component) -> tuple[float, float, float, float]:
    """The skew and tail weight of a pair's third and fourth moments.

    After them come their slopes, for a like change in both components' skews or tail weights.
    """
    third = fourth = skew_slope = tail_slope = 0.0
    for part, share in ((first, pair.share), (second, 1.0 - pair.share)):
        offset = (part.mean - pair.mean) / math.sqrt(pair.variance)
        variance = 1.0 / (part.precision * pair.variance)
        cube, square = variance * math.sqrt(variance), offset * offset
        kurtosis = 3.0 + BY_TAIL * part.tail_weight + BY_SKEW * part.skew**2
        third += share * (cube * part.skew + offset * (3.0 * variance + square))
        fourth += share * (variance * variance * kurtosis + 4.0 * offset * cube * part.skew)
        fourth += share * square * (6.0 * variance + square)
        skew_slope += share * cube
        tail_slope += share * variance * variance
    return third, (fourth - 3.0 - BY_SKEW * third * third) / BY_TAIL, skew_slope, tail_slope


@inlined
def _ratio(first: Component, second: Component, slopes: float) -> float:
    """Of a split: the prior of one shape, over the density of the differences, and the Jacobian."""
    skew, tail = first.skew - second.skew, first.tail_weight - second.tail_weight
    differences = (RANGE - abs(tail - skew)) * (RANGE - abs(tail + skew)) / RANGE**4
    return 1.0 / (RANGE**2 * differences * slopes)


@kernel
def _split(turn: Turn, pair: Pair, first: Component, second: Component) -> float:
    """Give two parts the shapes that pool to the parent's, which `second` holds; and the ratio.

    They differ as two draws from the prior do.
    """
    if not turn.model.skewed:
        return 1.0
    parent = second.skew, second.tail_weight
    _draw(turn.model, first, turn.rng)
    _draw(turn.model, second, turn.rng)
    skew, _, skew_slope, tail_slope = _pooled(pair, first, second)
    for part in (first, second):
        part.skew += (parent[0] - skew) / skew_slope
    tail = _pooled(pair, first, second)[1]
    for part in (first, second):
        part.tail_weight += (parent[1] - tail) / tail_slope
    allowed = has_allowed_shape(first) and has_allowed_shape(second)
    return _ratio(first, second, skew_slope * tail_slope) if allowed else 0.0


@kernel
def _merge(model: ScaledModel, pair: Pair, first: Component, second: Component) -> float:
    """Give `first` the pooled shape, and return the ratio."""
    if not model.skewed:
        return 1.0
    skew, tail, skew_slope, tail_slope = _pooled(pair, first, second)
    ratio = 1.0 / _ratio(first, second, skew_slope * tail_slope)
    first.skew, first.tail_weight = skew, tail
    return ratio if has_allowed_shape(first) else 0.0


draw_shape = by_component(inlined(lambda model, component, rng: None), _draw)
split_shapes = by_component(inlined(lambda turn, pair, first, second: 1.0), _split)
merge_shapes = by_component(inlined(lambda model, pair, first, second: 1.0), _merge)
