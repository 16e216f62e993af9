"""One measured variable, and the grids that summaries and plots lay along it."""

from dataclasses import replace
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.model.data.kinds import Counts, Rounded
from rjmix.model.data.new_values import new_values
from rjmix.model.data.sample import Sample
from rjmix.model.inputs.truncation import clipped
from rjmix.model.spaces.space import Space

_NEARLY_EQUAL = 1e-3  # a gap between two edges, as a share of the gaps beside it
_STEEPEST = 3  # the ratio of a grid's neighbouring gaps


class LineSpace(Space):
    """All places are on the model's scale."""

    axes = 1

    @staticmethod
    def taken(sample: Sample) -> Sample:
        """What another fit took as counts is here rounded to whole numbers."""
        if not isinstance(data := sample.data, Counts):
            return sample
        lower, upper = data.ends
        return replace(sample, data=Rounded(**vars(data), lower=lower, upper=upper, resolution=1.0))

    def check(self) -> None:
        self.scale.check(self.sample)
        if np.ptp(self.data.range) == 0:
            raise InputError(
                "On the log scale all the values are equal: there is no spread to fit."
            )

    def read(self, values: Any, errors: Any) -> Sample:
        return new_values(values, errors, self.sample)

    def nearest(self, places: FloatArray) -> FloatArray:
        """The possible values that are nearest to these places."""
        return places

    def grid(self, places: FloatArray) -> FloatArray:
        """Points at which to give a density: these sorted places, and enough between them."""
        return graded(clipped(places, self.data.window))

    def strip_edges(self, places: FloatArray) -> FloatArray:
        """The edges of narrow strips, from these sorted places."""
        edges = clipped(places, self.data.window)
        # Two edges that nearly coincide by chance would call for many more around them.
        gaps = np.diff(edges, prepend=-np.inf, append=np.inf)
        around = np.maximum(np.roll(gaps, 1), np.roll(gaps, -1))
        return graded(edges[(gaps > _NEARLY_EQUAL * np.where(np.isfinite(around), around, 0))[:-1]])


def graded(grid: FloatArray) -> FloatArray:
    """`grid`, with each gap halved until it is not much wider than its neighbours.

    A straight line across a wide gap, as to a far outlier, would hold more area than the density.
    """
    while len(grid) > 2:
        gaps = np.diff(grid)
        neighbor = np.minimum(np.append(gaps[1:], np.inf), np.append(np.inf, gaps[:-1]))
        finer = np.union1d(grid, (grid[:-1] + gaps / 2)[gaps / _STEEPEST > neighbor])
        if len(finer) == len(grid):
            break
        grid = finer
    return grid
