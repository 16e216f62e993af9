"""What the collapsed sampler asks of a family. No other file of the sampler knows any family."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.model.data.kinds import Data
from rjmix.model.families.family import Family
from rjmix.model.features import Feature
from rjmix.sampler.collapsed.state import LANES, MEAN, Predictives
from rjmix.sampler.jit import Lanes, inlined, kernel, lanes, load_four, store

Hyperparameters = dict[str, FloatArray]
BY_COMPONENTS: dict[type[Family], type["Conjugate"]] = {}


@inlined
def _nothing_to_draw(laws: Any, chain: Any, parameters: FloatArray, rng: Any) -> None:
    pass


def repeated(data: Data, by_row: FloatArray) -> FloatArray:
    """As (row, variable), with each row as often as it was observed."""
    frequencies = data.times.astype(np.int64)
    return np.repeat(by_row.reshape(len(by_row), -1), frequencies, axis=0)


class Kernels(NamedTuple):
    """A family's compiled functions. `kernels_of_sums` makes them if a sum is sufficient.

    Each takes the `Predictives` first. `at` is the flat place of a block in their `table`.
    """

    # (at, values, row, leaving): for four slots, a row's log density given their other members,
    # up to a term of the row alone. `leaving` is 1 in the lane that holds the row, and else 0.
    log_predictive: Callable[..., Any]
    update: Callable[..., None]  # (at, values, row, signs): add the row at 1, take it out at -1
    refit: Callable[..., None]  # (moments, slot): set a slot's fields from its members' moments
    log_marginal: Callable[..., float]  # (slot): of its members, up to a constant and their terms
    draw: Callable[..., None]  # (slot, size, parameters, rng): fill in a draw from the posterior
    draw_hyperparameters: Callable[..., None] = _nothing_to_draw  # (chain, parameters, rng)


class Conjugate(ABC):
    """A family's prior, set up for some data. A subclass serves the `components` that it names.

    Kernels see a row as (row - center) / unit. The defaults suit one variable and a fixed prior.
    """

    components: ClassVar[type[Family]]
    kernels: ClassVar[Kernels]
    also_takes: ClassVar[frozenset[Feature]] = frozenset()  # by moves of the family's own
    fields = 1  # the numbers that the kernels keep for a slot, besides its size
    parameters = 1  # the numbers that they draw for it

    def __init_subclass__(cls) -> None:
        beyond = {Feature.ERRORS, Feature.BACKGROUND, Feature.INTERVALS, Feature.TRUNCATION}
        if cls.components.supports & (beyond - cls.also_takes):
            raise TypeError("The collapsed sampler takes only exact or rounded values.")
        BY_COMPONENTS[cls.components] = cls

    def __init__(self, stated: Any, modelled: Data) -> None:
        """`stated` is `Prior.family` with its defaults."""
        self.stated, self.center, self.unit = stated, np.zeros(1), np.ones(1)

    def standardised(self, modelled: Data) -> FloatArray:
        return (repeated(modelled, modelled.x) - self.center) / self.unit

    @abstractmethod
    def kernel_prior(self, hyperparameters: Hyperparameters) -> tuple:
        """What the kernels find as `laws.prior`. They change a chain's hyperparameters in place."""

    def as_components(self, parameters: FloatArray) -> Family:
        """In the units of the data, from drawn parameters on a last axis. NaN stays NaN."""
        return self.components(*np.moveaxis(parameters, -1, 0))

    def log_size_terms(self, size: FloatArray) -> FloatArray:
        """The terms of `log_predictive` that it leaves out, since the size alone decides them."""
        return np.zeros(size.shape)

    def first_hyperparameters(self) -> Hyperparameters:
        """Where a chain starts. Saved runs hold them by these names."""
        return {}

    def rescaled(self, saved: Hyperparameters, ratio: FloatArray) -> Hyperparameters:
        """A saved state, whose hyperparameters were in a unit `ratio` times today's."""
        return saved

    def recorded(self, hyperparameters: Hyperparameters) -> Hyperparameters:
        """As `Draws` gives them, in the units of the data."""
        return hyperparameters

    # The rest is only for a family that supports the evidence. `own` is (mixture, component,
    # coordinate): for each component, `parameters` numbers that are free of bounds.

    def own_coordinates(self, components: Any) -> FloatArray:
        raise NotImplementedError

    def from_coordinates(self, own: FloatArray) -> Family:
        raise NotImplementedError

    def log_prior(self, own: FloatArray) -> FloatArray:
        """Of each mixture's coordinates, with the hyperparameters integrated out."""
        raise NotImplementedError

    def logarithms(self, own: FloatArray) -> FloatArray:
        """Those of the coordinates that are logarithms."""
        return own


def kernels_of_sums(log_marginal: Callable[..., float], draw: Callable[..., float]) -> Kernels:
    """For a family of one variable and one parameter, for which a sum is sufficient.

    It gives plain functions that numba can compile, of `size` values whose sum is `total`.
    `log_marginal(prior, size, total)` may leave out a constant, and terms of one value alone.
    `draw(prior, size, total, rng)` is from the parameter's posterior. The size may be 0.
    """
    log_marginal, draw = inlined(log_marginal), inlined(draw)

    @kernel
    def one_more(prior: tuple, size: float, total: float, value: float) -> float:
        return log_marginal(prior, size + 1.0, total + value) - log_marginal(prior, size, total)

    @inlined
    def log_predictive(
        laws: Predictives, at: int, values: FloatArray, row: int, leaving: Lanes
    ) -> Lanes:
        value, size = values[row, 0], load_four(laws.table, at) - leaving
        total = lanes.where_positive(size, load_four(laws.table, at + LANES) - leaving * value, 0.0)
        return lanes.four(
            one_more(laws.prior, lanes.pick(size, 0), lanes.pick(total, 0), value),
            one_more(laws.prior, lanes.pick(size, 1), lanes.pick(total, 1), value),
            one_more(laws.prior, lanes.pick(size, 2), lanes.pick(total, 2), value),
            one_more(laws.prior, lanes.pick(size, 3), lanes.pick(total, 3), value),
        )

    @inlined
    def log_marginal_of_slot(laws: Predictives, slot: int) -> float:
        block, lane = slot // LANES, slot % LANES
        return log_marginal(laws.prior, laws.table[block, 0, lane], laws.table[block, 1, lane])

    @inlined
    def draw_for_slot(
        laws: Predictives, slot: int, size: float, drawn: FloatArray, rng: Generator
    ) -> None:
        drawn[0] = draw(laws.prior, size, laws.table[slot // LANES, 1, slot % LANES], rng)

    return Kernels(log_predictive, _update, _refit, log_marginal_of_slot, draw_for_slot)


@inlined
def _update(laws: Predictives, at: int, values: FloatArray, row: int, signs: Lanes) -> None:
    store(laws.table, at + LANES, load_four(laws.table, at + LANES) + signs * values[row, 0])


@inlined
def _refit(laws: Predictives, moments: FloatArray, slot: int) -> None:
    laws.table[slot // LANES, 1, slot % LANES] = moments[0, 0] * moments[MEAN, 0]
