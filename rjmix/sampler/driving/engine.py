"""What the running of chains asks of any sampler."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from rjmix.base import FloatArray, IntArray
from rjmix.findings.finding import Finding
from rjmix.model.families.family import Family
from rjmix.sampler.jit.compiling import Entry
from rjmix.sampler.record import Draws

Arrays = dict[str, np.ndarray]

CROWDED_START = 20  # components
# Kernels count no references, so each new generator passed to one would leak its memory.
_SPARE_GENERATORS: list[Generator] = []


@dataclass(frozen=True, kw_only=True)
class Posterior:
    """Observations and a prior, in the form that some sampler takes."""

    model: Any  # a named tuple with at least `n`, `concentration` and `log_prior_k`
    cells: int | None = None  # their number, if the values were binned


@dataclass
class Walker:
    """All that one chain needs to go on."""

    chain: Any  # the `Chain` of its sampler, which counts the moves `tried` and `accepted`
    sfc64: np.ndarray  # the state of its random numbers

    @contextmanager
    def generator(self) -> Iterator[Generator]:
        """Its random numbers, for one call of a kernel."""
        try:
            rng = _SPARE_GENERATORS.pop()
        except IndexError:
            rng = Generator(SFC64(0))
        rng.bit_generator.state = {**rng.bit_generator.state, "state": {"state": self.sfc64}}
        yield rng
        self.sfc64 = rng.bit_generator.state["state"]["state"]
        _SPARE_GENERATORS.append(rng)


class Output(NamedTuple):
    """Room for a stretch of sweeps: k and h at each, and the parameters at some."""

    k: np.ndarray
    h: np.ndarray
    keep: np.ndarray  # for each sweep, its place among the kept, or -1
    status: Any  # by kept sweep, what its components share
    components: Any  # (component, kept sweep), so that room which is never used takes no memory

    def kept(self, wanted: np.ndarray, width: int) -> tuple[Any, Any]:
        """The status and the first `width` components of some kept sweeps, both by sweep."""
        return self.status[wanted], self.components[:width, wanted].swapaxes(0, 1)


class Engine(ABC):
    """A sampler, set up for one problem."""

    problem: Posterior
    family: type[Family]  # of its draws
    name: str  # as the notice of a compile gives it
    moves: tuple[str, ...]
    kernel: Entry
    bytes_kept: int  # the memory that a chain's kept draws may take

    @abstractmethod
    def blank_chain(self) -> Any:
        """Room for a chain, for `start_chain` or a saved state to fill."""

    @abstractmethod
    def start_chain(self, chain: Any, k: int, index: int, rng: Generator) -> None: ...

    @abstractmethod
    def saved_arrays(self, chain: Any) -> Arrays:
        """Views of what a run saves of a chain, besides its status and its counts of moves."""

    @abstractmethod
    def room_for(self, kept: int) -> tuple:
        """The `status` and the `components` of an `Output`."""

    @abstractmethod
    def arguments(self, chain: Any, output: Output, rng: Generator) -> tuple:
        """Of the types that `kernel` takes."""

    @abstractmethod
    def advance(self, walker: Walker, start: int, output: Output) -> None:
        """Fill `output` with the sweeps from `start` on. Burn-in is the sweeps below 0."""

    @abstractmethod
    def drawn(self, k: IntArray, status: Any, components: Any) -> Arrays:
        """From `Output.kept`: all of `Draws.arrays` but k and h, with no axis of chains."""

    def prepare(self, output: Output, wanted: np.ndarray) -> None:  # noqa: B027
        """Do now any slow part of `drawn`: the cores share that wait, and it shows as progress."""

    def notes(self, draws: Draws) -> tuple[Finding, ...]:
        """What the draws say about the sampler's own limits."""
        return ()

    def new_walker(self, seed: int, index: int) -> Walker:
        """Even chains start from as few components as the prior allows, and odd ones from many."""
        allowed = np.flatnonzero(np.isfinite(self.problem.model.log_prior_k))
        k = allowed[np.argmin(np.abs(allowed - CROWDED_START))] if index % 2 else allowed[0]
        chain, rng = self.blank_chain(), Generator(SFC64(SeedSequence(seed, spawn_key=(index,))))
        self.start_chain(chain, int(k), index, rng)
        return Walker(chain, rng.bit_generator.state["state"]["state"])

    def new_output(self, sweeps: int, keep: Any = ()) -> Output:
        """For this many sweeps, of which those at `keep` are kept."""
        (k, h), places = np.empty((2, sweeps), np.int16), np.full(sweeps, -1)
        np.put(places, keep, np.arange(len(keep)))
        return Output(k, h, places, *self.room_for(len(keep)))

    def load(self, walker: Walker, announce: Callable[[bool], None]) -> None:
        """Load or compile the kernel."""
        arguments = self.arguments(walker.chain, self.new_output(0), Generator(SFC64(0)))
        self.kernel.load(arguments, announce)

    def to_state(self, walkers: list[Walker]) -> Arrays:
        """By chain. Saved runs hold these arrays by name, so a name keeps its meaning for ever."""
        chains = [walker.chain for walker in walkers]
        status = np.concatenate([chain.status for chain in chains])
        state = {name: status[name].copy() for name in status.dtype.names or ()}
        for at, move in enumerate(self.moves):
            state[f"{move}_counts"] = np.array([(c.tried[at], c.accepted[at]) for c in chains])
        held = [self.saved_arrays(each.chain) | {"sfc64": each.sfc64} for each in walkers]
        return state | {name: np.stack([arrays[name] for arrays in held]) for name in held[0]}

    def from_state(self, state: Arrays) -> list[Walker]:
        walkers = []
        for at, words in enumerate(state["sfc64"]):
            chain = self.blank_chain()
            status = {name: chain.status[name] for name in chain.status.dtype.names}
            for name, array in (status | self.saved_arrays(chain)).items():
                if array.size:  # a run of single rows may go on as a table, which allocates none
                    array[...] = state[name][at]
            for index, move in enumerate(self.moves):
                if f"{move}_counts" in state:  # a run may be older than a move
                    chain.tried[index], chain.accepted[index] = state[f"{move}_counts"][at]
            walkers.append(Walker(chain, words.astype(np.uint64)))
        return walkers

    def no_counts(self) -> tuple[np.ndarray, np.ndarray]:
        """`tried` and `accepted`, for a new chain."""
        return np.zeros(len(self.moves), np.int64), np.zeros(len(self.moves), np.int64)


def nonempty_first(k: IntArray, table: FloatArray) -> FloatArray:
    """A (draw, component, number) table in the order of `Draws`, less its first number: members."""
    unused = np.arange(table.shape[1]) >= k[:, None]
    order = np.argsort(np.where(unused, 2, table[..., 0] == 0), kind="stable")
    ordered = np.take_along_axis(table[..., 1:], order[..., None], axis=1)
    return np.where(unused[..., None], np.nan, ordered)
