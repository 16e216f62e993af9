"""Walkers to and from the plain arrays of `Record.state`, and kept states as `Draws`."""

import numpy as np

from rjmix.model.families.normal import Normal
from rjmix.model.families.skewed import Skewed
from rjmix.sampler.notes import notes_on
from rjmix.sampler.problem import Problem
from rjmix.sampler.record import Draws
from rjmix.sampler.state import COMPONENT, GENERAL_COMPONENT, STATUS, Chain, Output
from rjmix.sampler.walker import (
    Walker,
    capacity,
    new_output,
    new_walker,
    stream_from_words,
    words_of,
)

MOST_DRAWS = 1000  # for each chain
_BYTES_PER_KEPT_COMPONENT = 400_000  # a thousand draws of it, and the copies that saving makes


class ComponentKeeper:
    """The `Keeper` of the fast and the classic sampler, whose state is a set of components."""

    def __init__(self, problem: Problem, moves: tuple[str, ...]) -> None:
        self.problem, self.moves = problem, moves
        self.cells = int(np.count_nonzero(problem.data.counts)) if problem.binned else None
        self.bytes_kept = capacity(problem) * _BYTES_PER_KEPT_COMPONENT

    def new_walker(self, seed: int, index: int) -> Walker:
        return new_walker(self.problem, len(self.moves), seed, index)

    def new_output(self, sweeps: int, keep: np.ndarray) -> Output:
        return new_output(self.problem, sweeps, keep)

    def to_state(self, walkers: list[Walker]) -> dict[str, np.ndarray]:
        return walkers_to_state(walkers, self.moves)

    def from_state(self, state: dict[str, np.ndarray]) -> list[Walker]:
        return walkers_from_state(state, self.moves)

    def as_draws(self, sweep: np.ndarray, outputs: list[Output], wanted: np.ndarray) -> Draws:
        status = np.stack([output.status[wanted] for output in outputs])
        at, width = np.flatnonzero(wanted), status["k"].max(initial=1)
        components = np.stack([output.components[:, :width].take(at, 0) for output in outputs])
        return as_draws(self.problem, sweep, status, components)

    def notes(self, draws: Draws) -> tuple[str, ...]:
        return notes_on(self.problem, draws)


def _parameters(components: np.ndarray) -> list[str]:
    return [name for name in components.dtype.names or () if name != "row"]


def walkers_to_state(walkers: list[Walker], moves: tuple[str, ...]) -> dict[str, np.ndarray]:
    """Saved runs hold these arrays by name, so a name keeps its meaning for ever."""
    status = np.concatenate([walker.chain.status for walker in walkers])
    components = np.stack([walker.chain.components for walker in walkers])
    components[np.arange(components.shape[1]) >= status["k"][:, None]] = 0
    state = {name: status[name].copy() for name in STATUS.names or ()}
    state |= {name: components[name].copy() for name in _parameters(components)}
    for at, move in enumerate(moves):
        counts = [(walker.chain.tried[at], walker.chain.accepted[at]) for walker in walkers]
        state[f"{move}_counts"] = np.array(counts)
    return state | {
        "allocation": np.stack([walker.chain.allocation for walker in walkers]),
        "level": np.array([walker.level for walker in walkers]),
        "sfc64": np.stack([words_of(walker.rng) for walker in walkers]),
    }


def walkers_from_state(state: dict[str, np.ndarray], moves: tuple[str, ...]) -> list[Walker]:
    walkers = []
    for chain, words in enumerate(state["sfc64"]):
        status = np.zeros(1, STATUS)
        components = np.zeros(
            state["weight"].shape[1], GENERAL_COMPONENT if "skew" in state else COMPONENT
        )
        for name in STATUS.names or ():
            status[name] = state[name][chain]
        for name in _parameters(components):
            components[name] = state[name][chain]
        counts = [
            state[f"{move}_counts"][chain] if f"{move}_counts" in state else (0, 0)
            for move in moves
        ]
        tried, accepted = np.array(counts, np.int64).T.copy()
        allocation = state["allocation"][chain].astype(np.int16)
        whole = Chain(status, components, allocation, tried, accepted)
        walkers.append(Walker(whole, stream_from_words(words), int(state["level"][chain])))
    return walkers


def kept_sweeps(start: int, stop: int) -> np.ndarray:
    """The sweeps from `start` on whose parameters a run of `stop` sweeps keeps.

    The stride is a power of two, so a longer run keeps a subset of what a shorter one does.
    """
    stride = 1
    while stop // stride > MOST_DRAWS:
        stride *= 2
    return np.arange(start + stride - 1 - start % stride, stop, stride)


def as_draws(
    problem: Problem, sweep: np.ndarray, status: np.ndarray, components: np.ndarray
) -> Draws:
    """Kept states, (chain, draw) and (chain, draw, component), in the units of the data."""
    unused = np.arange(components.shape[2]) >= status["k"][..., None]
    rank = np.where(unused, 2, components["members"] == 0)
    order = np.argsort(rank, kind="stable")
    kept = {
        name: np.where(unused, np.nan, np.take_along_axis(components[name], order, axis=2))
        for name in _parameters(components)
        if name != "members"
    }
    mean = problem.center + problem.scale * kept["mean"]
    sd = problem.scale / np.sqrt(kept["precision"])
    return Draws(
        sweep=sweep,
        k=status["k"].astype(np.int16),
        h=status["h"].astype(np.int16),
        hyperparameters={"beta": status["beta"] * problem.scale**2},
        log_likelihood=status["log_likelihood"] + problem.offset,
        weight=kept["weight"],
        components=Skewed(mean, sd, kept["skew"], kept["tail_weight"])
        if problem.model.skewed
        else Normal(mean, sd),
    )


def join_draws(parts: list[Draws], sweeps: int) -> Draws:
    """Those of these draws that a run of this many sweeps keeps."""
    sweep = np.concatenate([part.sweep for part in parts])
    kept = np.isin(sweep, kept_sweeps(0, sweeps))
    width = int(np.concatenate([part.k for part in parts], axis=1)[:, kept].max())

    def joined(name: str) -> np.ndarray:
        arrays = [part.arrays()[name] for part in parts]
        if name == "weight" or name in vars(parts[0].components):
            arrays = [_with_width(array, width) for array in arrays]
        return np.concatenate(arrays, axis=1)[:, kept]

    arrays = {name: joined(name) for name in parts[0].arrays()}
    return Draws.from_arrays(type(parts[0].components), sweep[kept], arrays)


def _with_width(array: np.ndarray, width: int) -> np.ndarray:
    """The array with its axis of components cut, or filled with NaN, to this length."""
    if array.shape[2] >= width:
        return array[:, :, :width]
    room = np.full((*array.shape[:2], width - array.shape[2], *array.shape[3:]), np.nan)
    return np.concatenate([array, room], axis=2)
