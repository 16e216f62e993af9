"""The whole numbers from 0."""

from dataclasses import replace

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.findings.on_data import cell_in_words
from rjmix.model.data.kinds import Counts, Data
from rjmix.model.data.sample import Sample
from rjmix.model.features import Feature
from rjmix.model.spaces.line import LineSpace, graded

MOST_IN_GRID = 5000  # up to this many, a grid skips no count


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
