"""Where the values lie: on a line, among the counts, or in several variables."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.findings.on_data import cell_in_words
from rjmix.model.data.kinds import Counts, Data, Rounded
from rjmix.model.data.sample import Sample
from rjmix.model.data.table import check_columns
from rjmix.model.features import Feature
from rjmix.model.inputs.truncation import clipped, is_outside
from rjmix.model.scale import Scale

_NEARLY_EQUAL = 1e-3  # a gap between two edges, as a share of the gaps beside it
_STEEPEST = 3  # the ratio of a grid's neighbouring gaps
MOST_IN_GRID = 5000  # up to this many, a grid skips no count


@dataclass(frozen=True, eq=False)
class Space:
    """`sample` is in the user's units."""

    sample: Sample
    scale: Scale

    axes: ClassVar[int]  # of the array of values
    number: ClassVar[type] = np.float64  # the type of a value, as other programs should get it

    @cached_property
    def data(self) -> Data:
        """The fitted data, on the model's scale."""
        return self.scale.modelled(self.sample.data)

    @staticmethod
    def features_of(data: Data) -> set[Feature]:
        """What a family must support to take these data in this space."""
        return data.features

    @staticmethod
    def taken(sample: Sample) -> Sample:
        """The sample as values of this space, or an error that says why they are none."""
        return sample

    def check(self) -> None:
        """Refuse data that cannot be fitted on this scale."""
        self.scale.check(self.sample)

    def in_window(self, new: Data) -> tuple[Data, np.ndarray]:
        """Data on the model's scale cut to the window, and which rows could be seen at all."""
        if (window := self.data.window) is None:
            return new, np.ones(len(new.x), dtype=bool)
        return new.cut_to(window), ~is_outside(window, *new.ends)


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
        super().check()
        if np.ptp(self.data.range) == 0:
            where = self.scale.in_words
            raise InputError(f"All the values are equal{where}: there is no spread to fit.")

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


class CountSpace(LineSpace):
    number = np.int64

    @staticmethod
    def features_of(data: Data) -> set[Feature]:
        return data.features - {Feature.ROUNDING} if data.resolution == 1 else data.features

    @staticmethod
    def taken(sample: Sample) -> Sample:
        x, seen = sample.data.x, sample.data.times > 0
        for kind, bad in (("negative", seen & (x < 0)), ("fractional", seen & (x != np.floor(x)))):
            if bad.any():
                raise InputError(
                    f"A count is a whole number from 0, but {int(bad.sum()):,} of {len(x):,} rows "
                    f"are {kind}: the first is {cell_in_words(**sample.cell(int(bad.argmax())))}. "
                    "Correct it, or use normal components."
                )
        return replace(sample, data=Counts(x, sample.data.frequencies), assumptions=())

    def nearest(self, places: FloatArray) -> FloatArray:
        return np.maximum(np.rint(places), 0)

    def grid(self, places: FloatArray) -> FloatArray:
        size = int(min(places[-1] - places[0] + 1, MOST_IN_GRID))
        return np.union1d(places, np.rint(np.linspace(places[0], places[-1], size)))

    def strip_edges(self, places: FloatArray) -> FloatArray:
        """No strip cuts a count."""
        return np.unique(np.floor(np.append(places[0] - 1, graded(places)))) + 0.5


class VectorSpace(Space):
    axes = 2

    def check(self) -> None:
        super().check()
        if self.scale.log:  # the values themselves were checked on their way in
            check_columns(self.data.x[self.data.times > 0], self.data.variables, " in logs")
