"""What a family of components declares, and what the rest of the program may ask of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray, positive_number
from rjmix.model.data.kinds import Data
from rjmix.model.data.sample import Sample
from rjmix.model.features import Feature
from rjmix.model.spaces import LineSpace, Space

Arguments = Mapping[str, Any]  # of `Prior`
FAMILIES: list[type["Family"]] = []  # every subclass that has a name of its own
# Beyond these, gamma functions and draws lose their digits.
LEAST_SHAPE, MOST = 1e-3, 1e6


@dataclass(frozen=True, eq=False)
class Family(ABC):
    """A family is a subclass whose fields are its parameters, under the names that runs save.

    An instance is an array of components: its fields share one shape, and broadcast against `x`.
    In several variables they have `further_axes`, and an index must pick on the leading ones alone.
    `score` and `tail` are asked only in one variable, and `blurred` and `widened` only of a family
    that supports errors, rounding or intervals.
    """

    name: ClassVar[str]  # as a sentence has it; in lower case, as `Prior(family=...)` takes it
    supports: ClassVar[frozenset[Feature]]
    space: ClassVar[type[Space]] = LineSpace
    # A conjugate family has a dataclass that states its prior, and gets the collapsed sampler.
    conjugate_prior: ClassVar[Any] = None
    hyperparameters: ClassVar[tuple[str, ...]] = ()  # those that a run records
    rival: ClassVar[str | None] = None  # the family that `compare` also tries
    bends: ClassVar[bool] = False  # whether each component has a shape of its own
    # Whether a component that the data do not need can be too improbable ever to be drawn.
    h_may_rest: ClassVar[bool] = False
    # For the answer: what to try if the counts misfit.
    misfit_advice: ClassVar[str] = "Allow more components, or try another family."
    further_axes: ClassVar[Mapping[str, tuple[str, ...]]] = {}  # by parameter or hyperparameter
    concave_reach: ClassVar[float] = 1.0  # the density is convex beyond these scores of `places`

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            FAMILIES.append(cls)

    def map(self, change: Callable[[FloatArray], FloatArray]) -> Self:
        """The components with `change` applied to the array of each parameter."""
        return type(self)(**{name: change(values) for name, values in vars(self).items()})

    def __getitem__(self, index: Any) -> Self:
        return self.map(lambda values: values[index])

    @staticmethod
    def prior_defaults(stated: Arguments, space: Space) -> Arguments:
        """The arguments that follow the data, on the model's scale, unless they are `stated`.

        Those that have labels or units are put in the order and units of the sample.
        """
        return {}

    @staticmethod
    def prior_variants(stated: Arguments) -> dict[str, Arguments]:
        """Named changes to the prior on the parameters, for `compare` to try."""
        return {}

    @staticmethod
    def prior_without_units(stated: Arguments) -> Arguments:
        """The changes that leave all that has a unit to follow the data, as on another scale."""
        return {}

    @staticmethod
    def prepared(space: Space, prior: Arguments) -> Sample:
        """The sample as this family fits it under this prior, or an error if it cannot."""
        return space.sample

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
    def covariances(self) -> FloatArray:
        """The square of the spread, on two last axes of variables."""
        return self.spread[..., None, None] ** 2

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

    def log_likelihood(self, data: Data, rows: Any = slice(None)) -> FloatArray:
        """The log density of each point, or log probability of each interval, errors included.

        The result has one more axis, for the `rows`. A row counts once, whatever its frequency.
        """
        return self[..., None].log_density(data.x[rows])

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

    def smoothed(self) -> "Family":
        """The components without any ripples that are no part of their shape, to count modes."""
        return self

    def figures(self, log: bool) -> dict[str, FloatArray]:
        """The columns of the table of groups, in the user's units; `log` if these are of ln x."""
        return {"mean": self.center, "sd": self.spread}


def keep_within(prior: Any, name: str, least: float = LEAST_SHAPE) -> None:
    """Store an argument of a frozen prior as a float from `least` to MOST, unless it is None."""
    if (value := getattr(prior, name)) is None:
        return
    if not least <= (number := positive_number(name, value)) <= MOST:
        raise InputError(f"{name} must lie from {least:g} to {MOST:g}, not {number:g}.")
    object.__setattr__(prior, name, number)
