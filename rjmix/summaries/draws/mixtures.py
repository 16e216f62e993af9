"""The kept parameter draws of all chains, as one set of mixtures."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray, finite_number, listed, whole_number
from rjmix.model.families.background import Background
from rjmix.model.families.family import Family
from rjmix.sampler.record import Draws

MOST_DRAWS = 4000
FEWEST_DRAWS = 40

BLOCK = 2**17
"""Densities computed at a time, which bounds the memory."""

BUDGET = 10**8
"""Normal densities for one result, which bounds the time unless too few draws are left."""


@dataclass(frozen=True, eq=False)
class Mixtures:
    """Arrays of (draw, component). A draw with fewer components is padded with weight 0.

    With a `background`, the weights sum to 1 less its own, and a draw may have no component.
    """

    weight: FloatArray
    components: Family
    chain: IntArray
    background: Background | None = None

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def width(self) -> int:
        """The largest number of components in a draw."""
        return self.weight.shape[1]

    @property
    def sizes(self) -> IntArray:
        """The number of components in each draw."""
        return np.count_nonzero(self.weight, axis=1)

    @property
    def log_weight(self) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(self.weight)

    def take(self, draws: Any) -> Mixtures:
        """The draws that a slice, a mask or an array of positions picks."""
        background = self.background and self.background[draws]
        return Mixtures(self.weight[draws], self.components[draws], self.chain[draws], background)

    def thinned(self, most: int) -> Mixtures:
        """At most `most` draws, spread evenly over the chains and the run."""
        return self.take(evenly_spaced(len(self), most))

    def permuted(self, order: IntArray) -> Mixtures:
        """The same mixtures, with component `order[draw, j]` moved to place j."""
        moved = np.arange(len(self))[:, None], order
        return replace(self, weight=self.weight[moved], components=self.components[moved])

    def affordable(self, densities: float, fewest: int) -> Mixtures:
        """As many draws as the budget allows at this many densities each, and at least `fewest`."""
        return self.thinned(max(fewest, int(BUDGET / (1 + densities * self.components.cost))))

    def typical(self) -> tuple[FloatArray, FloatArray]:
        """The mean and covariance of each component, where the draws have matched labels.

        Medians of means and sds, with mean correlations, which keep a covariance positive definite.
        """
        own, sds = self.components.spreads[..., None], np.median(self.components.spreads, axis=0)
        correlations = np.mean(self.components.covariances / own / own.swapaxes(2, 3), axis=0)
        means = np.median(self.components.centers, axis=0)
        return means, correlations * sds[:, :, None] * sds[:, None, :]

    def log_terms(self, x: FloatArray) -> FloatArray:
        """log(weight × density) as (draw, component, place), at x of (draw, place) or (place,)."""
        return self.log_weight[..., None] + self.components[..., None].log_density(x[..., None, :])

    def landmarks(self, scores: FloatArray) -> FloatArray:
        """The places at these normal scores in every component, all in one sorted list."""
        return np.sort(self.components[self.weight > 0].places(scores), axis=None)


def evenly_spaced(length: int, most: int) -> IntArray:
    """At most `most` positions below `length`: the middles of equal stretches."""
    count = min(length, most)
    return (2 * np.arange(count) + 1) * length // (2 * count)


def block_slices(length: int, cost: int) -> list[slice]:
    """Slices that cover `length` items, each a block's worth at `cost` densities an item."""
    step = max(1, BLOCK // cost)
    return [slice(start, start + step) for start in range(0, length, step)]


def whole_mixtures(draws: Draws, k: int | None = None) -> Mixtures:
    """The draws with their empty components, all of them or those with this k."""
    return _leading_components(draws, draws.k, _chosen(draws.k, "k", k, least=1))


def nonempty_mixtures(draws: Draws, h: int | None = None) -> Mixtures:
    """The draws without their empty components, all of them or those with this h."""
    least = 1 if draws.background is None else 0
    return _leading_components(draws, draws.h, _chosen(draws.h, "h", h, least))


def interval_ends(level: float) -> tuple[float, float]:
    """The two quantiles that bound a central credible interval."""
    level = finite_number("level", level)
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level:g}.")
    return (1 - level) / 2, (1 + level) / 2


def draws_with(size: int, sizes: IntArray, in_words: str, advice: str = "") -> IntArray:
    """The flat positions of the draws of this size, refusing one that too few of them have.

    A very short run has few of any size, so its commonest will do.
    """
    values, visits = np.unique(sizes, return_counts=True)
    usable = values[visits >= min(FEWEST_DRAWS, visits.max() / 4)].tolist()
    positions = np.flatnonzero(sizes == size)
    if size not in usable:
        raise InputError(
            f"{len(positions)} of the {sizes.size:,} draws in use have {in_words}, which is too "
            f"few to describe. Choose {listed(usable, 'or')}. {advice}".strip()
        )
    return positions


def _leading_components(draws: Draws, sizes: IntArray, chosen: IntArray) -> Mixtures:
    chain, draw = np.unravel_index(chosen, sizes.shape)
    size = sizes[chain, draw]
    width = int(size.max(initial=1))
    present = np.arange(width) < size[:, None]
    weight = np.where(present, draws.weight[chain, draw, :width], 0.0)
    # Padding copies the first component, so that it is finite and in the scale of the data.
    components = draws.components[chain[:, None], draw[:, None], np.arange(width) * present]
    total, background = weight.sum(axis=1), draws.background and draws.background[chain, draw]
    if background is not None:
        total += background.weight
        background = replace(background, weight=background.weight / total)
    return Mixtures(weight / total[:, None], components, chain, background)


def _chosen(sizes: IntArray, name: str, size: int | None, least: int) -> IntArray:
    """Flat positions of the draws to use: of any size, or of this one."""
    if size is None:
        return evenly_spaced(sizes.size, MOST_DRAWS)
    size = whole_number(name, size, least=least)
    advice = (
        f"Or run more chains, or fit again with k fixed at {size} (Prior(k={size}), or --k-prior "
        f"fixed:{size})."
    )
    positions = draws_with(size, sizes, f"{name} = {size}", advice)
    return positions[evenly_spaced(len(positions), MOST_DRAWS)]
