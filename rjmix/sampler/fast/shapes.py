"""How jumps carry the shapes of skewed components. For normal ones, all this compiles to nothing.

The prior of a shape is flat over its two ends, and the walk leaves it out. A jump keeps the shapes
that it can, and draws the one that it adds from that prior, so its ratio gains nothing.
"""

from numpy.random import Generator

from rjmix.model.families.skewed import HEAVIEST, SHARPEST
from rjmix.sampler.components.state import Component, ScaledModel
from rjmix.sampler.fast.pairs import Pair
from rjmix.sampler.jit import by_component, inlined

RANGE = HEAVIEST - SHARPEST  # of each end


@inlined
def set_ends(component: Component, left: float, right: float) -> None:
    component.skew, component.tail_weight = 0.5 * (right - left), 0.5 * (right + left)


@inlined
def _draw(model: ScaledModel, component: Component, rng: Generator) -> None:
    """From the prior."""
    if model.skewed:
        set_ends(component, SHARPEST + RANGE * rng.random(), SHARPEST + RANGE * rng.random())


@inlined
def _reorder(pair: Pair, first: Component, second: Component) -> None:
    """Swap two shapes if the second part is the heavier: its shape is the merged one's."""
    if pair.share <= 0.5:
        first.skew, second.skew = second.skew, first.skew
        first.tail_weight, second.tail_weight = second.tail_weight, first.tail_weight


draw_shape = by_component(inlined(lambda model, component, rng: None), _draw)
reorder_shapes = by_component(inlined(lambda pair, first, second: None), _reorder)
