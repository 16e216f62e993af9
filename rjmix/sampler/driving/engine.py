"""What the running of chains, and the evidence, ask of any sampler."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from rjmix.findings.finding import Finding
from rjmix.sampler.jit.compiling import Entry
from rjmix.sampler.joint_density import JointDensity
from rjmix.sampler.record import Draws

State = dict[str, np.ndarray]  # each array has an axis of chains first

CROWDED_START = 20  # components
# Kernels count no references, so each new generator passed to one would leak its memory.
_SPARE_GENERATORS: list[Generator] = []


@dataclass(frozen=True, kw_only=True)
class Posterior:
    """Observations and a prior, in the form that some sampler takes."""

    model: Any  # a named tuple with at least `n`, `concentration` and `log_prior_k`
    binned: bool = False


@dataclass
class Walker:
    """All that one chain needs to go on."""

    chain: Any  # the `Chain` of its sampler, which counts the moves `tried` and `accepted`
    sfc64: np.ndarray  # the state of its random numbers
    level: int  # fast sampler only: each level narrows the surrogate's strips by √2


class Output(NamedTuple):
    """Room for a stretch of sweeps: k and h at each, and the parameters at some."""

    k: np.ndarray
    h: np.ndarray
    keep: np.ndarray  # for each sweep, its place among the kept, or -1
    status: Any  # a record for each kept sweep
    parameters: Any  # as its sampler lays them out


class Engine(ABC):
    """A sampler, set up for one problem."""

    problem: Posterior
    name: str  # as the notice of a compile gives it
    moves: tuple[str, ...]
    kernel: Entry
    bytes_kept: int  # the memory that a chain's kept draws may take
    cells: int | None = None  # their number, if the values were binned
    first_level = 0

    @abstractmethod
    def new_chain(self, k: int, index: int, rng: Generator) -> Any: ...

    @abstractmethod
    def saved_chain(self, state: State, at: int) -> Any:
        """One saved chain, with zeros for its status and its counts of moves."""

    @abstractmethod
    def room_for(self, kept: int) -> tuple:
        """The `status` and the `parameters` of an `Output`."""

    @abstractmethod
    def arguments(self, walker: Walker, output: Output) -> tuple:
        """Of the types that `kernel` takes before its generator."""

    @abstractmethod
    def advance(self, walker: Walker, start: int, output: Output) -> None:
        """Fill `output` with the sweeps from `start` on. Burn-in is the sweeps below 0."""

    @abstractmethod
    def as_draws(self, sweep: np.ndarray, outputs: list[Output], wanted: np.ndarray) -> Draws:
        """The `wanted` ones of the kept sweeps in each chain's output."""

    @abstractmethod
    def joint_density(self) -> JointDensity: ...

    def notes(self, draws: Draws) -> tuple[Finding, ...]:
        """What the draws say about the sampler's own limits."""
        return ()

    def new_walker(self, seed: int, index: int) -> Walker:
        """Even chains start from as few components as the prior allows, and odd ones from many."""
        allowed = np.flatnonzero(np.isfinite(self.problem.model.log_prior_k))
        k = allowed[np.argmin(np.abs(allowed - CROWDED_START))] if index % 2 else allowed[0]
        rng = Generator(SFC64(SeedSequence(seed, spawn_key=(index,))))
        chain = self.new_chain(int(k), index, rng)
        return Walker(chain, rng.bit_generator.state["state"]["state"], self.first_level)

    def new_output(self, sweeps: int, keep: np.ndarray) -> Output:
        """For this many sweeps, of which those at `keep` are kept."""
        (k, h), places = np.empty((2, sweeps), np.int16), np.full(sweeps, -1)
        places[keep] = np.arange(keep.size)
        return Output(k, h, places, *self.room_for(keep.size))

    def load(self, walker: Walker, announce: Callable[[bool], None]) -> None:
        """Load or compile the kernel."""
        arguments = self.arguments(walker, self.new_output(0, np.empty(0, np.int64)))
        self.kernel.load((*arguments, Generator(SFC64(0))), announce)

    def run_kernel(self, walker: Walker, *arguments: Any) -> Any:
        """Call it on the walker's random numbers."""
        try:
            rng = _SPARE_GENERATORS.pop()
        except IndexError:
            rng = Generator(SFC64(0))
        rng.bit_generator.state = {**rng.bit_generator.state, "state": {"state": walker.sfc64}}
        result = self.kernel(*arguments, rng)
        walker.sfc64 = rng.bit_generator.state["state"]["state"]
        _SPARE_GENERATORS.append(rng)
        return result

    def to_state(self, walkers: list[Walker]) -> State:
        """Saved runs hold these arrays by name, so a name keeps its meaning for ever."""
        chains = [walker.chain for walker in walkers]
        status = np.concatenate([chain.status for chain in chains])
        state = {name: status[name].copy() for name in status.dtype.names or ()}
        for at, move in enumerate(self.moves):
            state[f"{move}_counts"] = np.array([(c.tried[at], c.accepted[at]) for c in chains])
        state["allocation"] = np.stack([chain.allocation for chain in chains])
        state["sfc64"] = np.stack([walker.sfc64 for walker in walkers])
        return state

    def from_state(self, state: State) -> list[Walker]:
        walkers = []
        for at, words in enumerate(state["sfc64"]):
            chain = self.saved_chain(state, at)
            for name in chain.status.dtype.names:
                chain.status[name] = state[name][at]
            for index, move in enumerate(self.moves):
                if f"{move}_counts" in state:  # a run may be older than a move
                    chain.tried[index], chain.accepted[index] = state[f"{move}_counts"][at]
            level = int(state["level"][at]) if "level" in state else 0
            walkers.append(Walker(chain, words.astype(np.uint64), level))
        return walkers

    def no_counts(self) -> tuple[np.ndarray, np.ndarray]:
        """`tried` and `accepted`, for a new chain."""
        return np.zeros(len(self.moves), np.int64), np.zeros(len(self.moves), np.int64)
