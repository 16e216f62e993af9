"""What summaries, storage, ArviZ, plots and the report may ask of a family of components."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.observations import Observations

Arguments = Mapping[str, Any]  # of `Prior`


@dataclass(frozen=True, eq=False)
class Family(ABC):
    """A family is a subclass whose fields are its parameters, under the names that runs save.

    An instance is an array of components: its fields share one shape, and broadcast against `x`.
    In several variables they have `further_axes`, and an index must pick on the leading ones alone.
    `score` and `tail` are asked only in one variable, and `blurred` and `widened` never of counts.
    """

    name: ClassVar[str]
    hyperparameters: ClassVar[tuple[str, ...]]  # those that a run records
    arguments_with_units: ClassVar[tuple[str, ...]]  # of `Prior`
    further_axes: ClassVar[Mapping[str, tuple[str, ...]]] = {}  # by parameter or hyperparameter
    concave_reach: ClassVar[float] = 1.0  # the density is convex beyond these scores of `places`

    def map(self, change: Callable[[FloatArray], FloatArray]) -> Self:
        """The components with `change` applied to the array of each parameter."""
        return type(self)(**{name: change(values) for name, values in vars(self).items()})

    def __getitem__(self, index: Any) -> Self:
        return self.map(lambda values: values[index])

    @staticmethod
    @abstractmethod
    def prior_defaults(stated: Arguments, observations: Observations) -> Arguments:
        """The arguments that follow the data, on the model's scale, unless they are `stated`."""

    @staticmethod
    @abstractmethod
    def prior_variants(stated: Arguments) -> dict[str, Arguments]:
        """Named changes to the prior on the parameters, for `compare` to try."""

    @property
    @abstractmethod
    def center(self) -> FloatArray:
        """The place of each component, by which groups are ordered and grids are laid."""

    @property
    @abstractmethod
    def spread(self) -> FloatArray:
        """Its width."""

    @property
    def centers(self) -> FloatArray:
        """The center in each variable, on a last axis."""
        return self.center[..., None]

    @property
    def spreads(self) -> FloatArray:
        """The spread in each variable, on a last axis."""
        return self.spread[..., None]

    @property
    def cost(self) -> int:
        """The work of one density, in normal densities."""
        return 1

    def places(self, scores: FloatArray) -> FloatArray:
        """Roughly the quantiles at these standard normal scores, on a last axis; for grids."""
        return self.center[..., None] + self.spread[..., None] * scores

    @abstractmethod
    def log_density(self, x: FloatArray) -> FloatArray:
        """It is finite however far out x lies."""

    def score(self, x: FloatArray) -> FloatArray:
        """The slope of the log density."""
        raise NotImplementedError

    def tail(self, x: FloatArray) -> FloatArray:
        """The distribution function F below the median, and F − 1 above, which keeps its digits."""
        raise NotImplementedError

    @abstractmethod
    def log_likelihood(self, observations: Observations, rows: Any = slice(None)) -> FloatArray:
        """The log density of each point, or log probability of each interval, errors included.

        The result has one more axis, for the `rows`. A row counts once, whatever its count.
        """

    @abstractmethod
    def draw(self, random: np.random.Generator) -> FloatArray:
        """One value from each component."""

    def draw_from(self, picks: IntArray, random: np.random.Generator) -> FloatArray:
        """One value from each of the components, in a flat array, that are picked."""
        return self[picks].draw(random)

    def blurred(self, errors: FloatArray) -> "Family":
        """The components of values measured with normal errors of these sizes."""
        raise NotImplementedError

    def widened(self, least: FloatArray) -> Self:
        """The components, with a spread of at least this."""
        raise NotImplementedError

    @abstractmethod
    def figures(self, log: bool) -> dict[str, FloatArray]:
        """The columns of the table of groups, in the user's units; `log` if these are of ln x."""
