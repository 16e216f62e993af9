"""A chain between two calls of a kernel, and what one stretch of sweeps yields."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rjmix.base import SamplerError
from rjmix.sampler.problem import Problem
from rjmix.sampler.record import Draws
from rjmix.sampler.state import COLLAPSED, NOT_FINITE, STATUS, Chain, Output

MANY = 20  # components in a crowded start
_GENERATORS: list[np.random.Generator] = []


@dataclass
class Walker:
    """All that one chain needs to go on."""

    chain: Any  # the `Chain` of its sampler, which counts the moves `tried` and `accepted`
    rng: np.random.Generator
    level: int = 0  # fast: how fine its surrogate is

    def copy(self) -> Walker:
        return copy.deepcopy(self)

    @contextmanager
    def on_pooled_generator(self) -> Iterator[None]:
        """Run this walker's stream on a reused generator.

        A kernel without reference counts never lets go of a generator that it was given.
        """
        own = self.rng
        try:
            self.rng = _GENERATORS.pop()
        except IndexError:
            self.rng = copy.deepcopy(own)
        self.rng.bit_generator.state = own.bit_generator.state
        yield
        own.bit_generator.state = self.rng.bit_generator.state
        _GENERATORS.append(self.rng)
        self.rng = own


class Engine(Protocol):
    """A sampler, set up for one problem."""

    moves: tuple[str, ...]

    def prepare(self, walker: Walker) -> None:
        """Finish a new walker."""

    def compile(self, walker: Walker, announce: Callable[[], None]) -> None:
        """Load the kernel, or announce that it must be compiled and do so."""

    def advance(self, walker: Walker, start: int, output: Any) -> None:
        """Fill `output` with the sweeps from `start` on: all below 0, in burn-in, or none."""


class Keeper(Protocol):
    """Makes a sampler's walkers and its room for output, and turns both into plain data."""

    @property
    def cells(self) -> int | None:
        """The number of cells, if the values were binned."""

    @property
    def bytes_kept(self) -> int:
        """The memory that a chain's kept draws may take."""

    def new_walker(self, seed: int, index: int) -> Walker: ...

    def new_output(self, sweeps: int, keep: np.ndarray) -> Any:
        """A named tuple with room for `k` and `h` at each sweep, and for the rest at `keep`."""

    def to_state(self, walkers: list[Walker]) -> dict[str, np.ndarray]: ...

    def from_state(self, state: dict[str, np.ndarray]) -> list[Walker]: ...

    def as_draws(self, sweep: np.ndarray, outputs: list[Any], wanted: np.ndarray) -> Draws:
        """The `wanted` ones of the kept sweeps in each chain's output."""

    def notes(self, draws: Draws) -> tuple[str, ...]:
        """What the draws say about the sampler's own limits."""


def stream_of(seed: int, index: int) -> np.random.Generator:
    """The random numbers of one chain."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))


def words_of(rng: np.random.Generator) -> np.ndarray:
    return rng.bit_generator.state["state"]["state"]


def stream_from_words(words: np.ndarray) -> np.random.Generator:
    bits = np.random.SFC64(0)
    bits.state = {**bits.state, "state": {"state": words.astype(np.uint64)}}
    return np.random.Generator(bits)


def first_k(log_prior_k: np.ndarray, index: int) -> int:
    """Even chains start from as few components as the prior allows, and odd ones from many."""
    allowed = np.flatnonzero(np.isfinite(log_prior_k))
    return int(allowed[np.argmin(np.abs(allowed - MANY))] if index % 2 else allowed[0])


def new_walker(problem: Problem, moves: int, seed: int, index: int) -> Walker:
    rng, k = stream_of(seed, index), first_k(problem.model.log_prior_k, index)
    status = np.zeros(1, STATUS)
    status["k"], status["beta"], status["mean_precision"] = k, problem.beta, problem.mean_precision
    status["log_likelihood"] = np.nan
    components = np.zeros(capacity(problem), problem.component)
    # The first chains spread their means evenly; further ones scatter them, to find other modes.
    scattered = index >= 4
    levels = np.sort(rng.random(k)) if scattered else (np.arange(k) + rng.uniform(0.1, 0.9, k)) / k
    quantiles = problem.quantiles
    means = np.interp(levels, np.linspace(0, 1, quantiles.size), quantiles)
    components["weight"][:k], components["mean"][:k] = 1 / k, means
    components["precision"][:k] = max(float(np.std(quantiles)), 1e-3) ** -2 * k ** (
        1 + 2 * scattered
    )
    tallies = np.zeros(moves, np.int64), np.zeros(moves, np.int64)
    return Walker(Chain(status, components, np.zeros(0, np.int16), *tallies), rng)


def capacity(problem: Problem) -> int:
    """Room for kmax components, one more on a bridge, and one spare."""
    return problem.model.log_prior_k.size


def new_output(problem: Problem, sweeps: int, keep: np.ndarray) -> Output:
    """Room for `sweeps` sweeps, and for the whole state at the positions `keep`."""
    places = np.full(sweeps, -1)
    places[keep.astype(int)] = np.arange(keep.size)
    return Output(
        np.empty(sweeps, np.int16),
        np.empty(sweeps, np.int16),
        places,
        np.zeros(keep.size, STATUS),
        np.zeros((keep.size, capacity(problem)), problem.component),
    )


def part_of(output: Output, start: int, stop: int) -> Output:
    """A view of the sweeps from `start` up to `stop`."""
    return Output(output.k[start:stop], output.h[start:stop], output.keep[start:stop], *output[3:])


def check_health(health: int) -> None:
    """Stop a chain whose state has lost its meaning."""
    if health == COLLAPSED:
        raise SamplerError(
            "A component's variance collapsed onto repeated values: taken as exact, they make the "
            "posterior improper. Use the fast sampler with resolution (--resolution) set to the "
            'step of rounding, or left at "auto".'
        )
    if health == NOT_FINITE:
        raise SamplerError(
            "A chain's state stopped being finite. The prior and the data are too far apart in "
            "scale: check that mean_center, mean_sd and beta are in the units of the data."
        )
