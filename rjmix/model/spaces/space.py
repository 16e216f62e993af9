"""What every space knows: its scale, its window, and how values come in."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rjmix.model.data.kinds import Data
from rjmix.model.data.sample import Sample
from rjmix.model.features import Feature
from rjmix.model.inputs.truncation import is_outside
from rjmix.model.spaces.scale import Scale


@dataclass(frozen=True, eq=False)
class Space(ABC):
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

    @abstractmethod
    def check(self) -> None:
        """Refuse data that cannot be fitted on this scale."""

    @abstractmethod
    def read(self, values: Any, errors: Any) -> Sample:
        """New values as users give them, in the unit of the fitted ones."""

    def in_window(self, new: Data) -> tuple[Data, np.ndarray]:
        """Data on the model's scale cut to the window, and which rows could be seen at all."""
        if (window := self.data.window) is None:
            return new, np.ones(len(new.x), dtype=bool)
        return new.cut_to(window), ~is_outside(window, *new.ends)
