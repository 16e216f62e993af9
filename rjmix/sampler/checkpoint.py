"""Walkers to and from the plain arrays of `Record.state`, and kept states as `Draws`."""

import numpy as np

from rjmix.model.families.normal import Normal
from rjmix.model.families.skewed import Skewed
from rjmix.sampler.problem import Problem
from rjmix.sampler.record import Draws
from rjmix.sampler.state import COMPONENT, GENERAL_COMPONENT, STATUS, Chain
from rjmix.sampler.walker import Walker

MOST_DRAWS = 1000  # for each chain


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
        "sfc64": np.stack([walker.rng.bit_generator.state["state"]["state"] for walker in walkers]),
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
        bits = np.random.SFC64(0)
        bits.state = {**bits.state, "state": {"state": words.astype(np.uint64)}}
        allocation = state["allocation"][chain].astype(np.int16)
        whole = Chain(status, components, allocation, tried, accepted)
        walkers.append(Walker(whole, np.random.Generator(bits), int(state["level"][chain])))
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
    components = np.take_along_axis(components, np.argsort(rank, kind="stable"), axis=2)
    kept = {name: np.where(unused, np.nan, components[name]) for name in _parameters(components)}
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
        if arrays[0].ndim == 3:
            room = [((0, 0), (0, 0), (0, max(width - array.shape[2], 0))) for array in arrays]
            arrays = [
                np.pad(array[..., :width], padding, constant_values=np.nan)
                for array, padding in zip(arrays, room, strict=True)
            ]
        return np.concatenate(arrays, axis=1)[:, kept]

    arrays = {name: joined(name) for name in parts[0].arrays()}
    return Draws.from_arrays(type(parts[0].components), sweep[kept], arrays)
