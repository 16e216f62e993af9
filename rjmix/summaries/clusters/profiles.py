"""What a draw's density shows along one variable: its valleys, and stretches that are flat."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.data.kinds import Data, Intervals
from rjmix.summaries.draws.mixtures import Mixtures

SCORES = np.linspace(-3, 3, 25)  # of the places that follow each component
BLUR = 0.4  # of the rounding or the error: the data say nothing of valleys that are narrower
GAP_DEPTH = 2.0  # a valley this deep is a gap, on either side of which a flat group may end
# As in BIC, the components' further parameters cost more as the rows grow. Below this many rows a
# flat group has to fit better than they do, since any few rows look flat.
EVEN_ROWS = 400
RIPPLE_COST = 3  # in the logarithm of the rows: BIC's charge for six parameters


class Profile(NamedTuple):
    """One draw's log of weight times density, as (component, place), at places in order."""

    places: FloatArray
    log_terms: FloatArray

    def valleys(self, depth: float) -> FloatArray:
        """The places of those that part components and are deeper than `depth`, in logarithms.

        A depth is measured from the lower of two summits, and the shallowest is filled first.
        """
        height, modes = np.logaddexp.reduce(self.log_terms), self.log_terms.argmax(axis=1)
        floors = [a + height[a : b + 1].argmin() for a, b in pairwise(np.unique(modes))]
        while floors:
            stretches = pairwise([0, *floors, len(height)])
            summits = np.array([height[a : b + 1].max() for a, b in stretches])
            depths = np.minimum(summits[1:], summits[:-1]) - height[floors]
            if depths.min() > depth:
                break
            del floors[depths.argmin()]
        # A gap holds no places, so its middle lies beside the lowest of them.
        steps, at = np.diff(self.places), np.array(floors, int)
        return self.places[at] + np.where(steps[at] > steps[at - 1], steps[at], -steps[at - 1]) / 2

    def basins(self, valleys: FloatArray) -> IntArray:
        """For each component, how many of these valleys lie below its mode."""
        return np.searchsorted(valleys, self.places[self.log_terms.argmax(axis=1)])


@dataclass(frozen=True, eq=False)
class Line:
    """The observed values in order, and the lower quartile of their rounding and errors."""

    values: FloatArray
    fineness: float
    has_densities: bool

    @classmethod
    def of(cls, data: Data) -> "Line":
        widths = data.ends[1] - data.ends[0]
        coarseness = widths if data.errors is None else np.hypot(widths, data.errors)
        finite = coarseness[np.isfinite(coarseness)]
        fineness = float(np.quantile(finite, 0.25)) if finite.size else 0.0
        return cls(np.sort(data.x[data.times > 0]), fineness, not isinstance(data, Intervals))

    def profiles(self, mixtures: Mixtures) -> list[Profile]:
        spread = np.hypot(mixtures.components.spread, BLUR * self.fineness)
        smooth = replace(mixtures, components=mixtures.components.widened(spread).smoothed())
        places = np.sort(smooth.components.places(SCORES).reshape(len(smooth), -1), axis=1)
        return list(map(Profile, places, smooth.log_terms(places)))

    def with_flats_joined(
        self, labels: IntArray, profile: Profile, x: FloatArray, mass: FloatArray, logs: FloatArray
    ) -> IntArray:
        """Join the sets between two gaps, if one uniform law fits the rows there as well.

        Components match a flat group only with ripples, which would pass for valleys. `logs` is the
        draw's log density at `x`, each of which stands for `mass` rows.
        """
        if not self.has_densities or len(set(labels)) == 1:
            return labels
        gaps = profile.valleys(GAP_DEPTH)
        basins, labels = profile.basins(gaps), labels.copy()
        for basin, ends in enumerate(pairwise([-np.inf, *gaps, np.inf])):
            own, (start, stop) = labels[basins == basin], np.searchsorted(self.values, ends)
            inside = (ends[0] <= x) & (x < ends[1])
            if len(set(own)) > 1 and stop - start > 2 and (rows := mass @ inside):
                width = self.values[stop - 1] - self.values[start] + self.fineness
                flat = rows * np.log(rows / mass.sum() / max(width, 1e-300))
                if flat + RIPPLE_COST * np.log(rows / EVEN_ROWS) > mass[inside] @ logs[inside]:
                    labels[np.isin(labels, own)] = own[0]
        return labels
