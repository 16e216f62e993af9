"""What the engines of the fast and the classic sampler share: starts, saved states and draws."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from rjmix.base import SamplerError
from rjmix.findings.finding import Finding
from rjmix.findings.on_sampler import beta_at_limit, narrow_as_bins
from rjmix.model.families.normal import Normal
from rjmix.model.families.skewed import Skewed
from rjmix.sampler.components.joint_density import ComponentDensity
from rjmix.sampler.components.problem import Problem
from rjmix.sampler.components.state import COLLAPSED, LIMIT, NOT_FINITE, STATUS, Chain
from rjmix.sampler.driving.engine import Engine, Output, State, Walker
from rjmix.sampler.jit import entry
from rjmix.sampler.record import Draws

_BYTES_PER_KEPT_COMPONENT = 400_000  # a thousand draws of it, and the copies that saving makes


class ComponentEngine(Engine):
    """The engine of a sampler whose state is a set of components."""

    problem: Problem

    def __init__(self, problem: Problem, sampler: str, sweeps: Callable[..., object]) -> None:
        self.problem, self.kernel = problem, entry(sweeps, problem.variant)
        self.name = f"{sampler} sampler for {problem.variant} components"
        self.cells = int(np.count_nonzero(problem.data.counts)) if problem.binned else None
        # Room for kmax components, one more across a gap in the prior on k, and one spare.
        self.capacity = problem.model.log_prior_k.size
        self.bytes_kept = self.capacity * _BYTES_PER_KEPT_COMPONENT
        self._parameters = [name for name in problem.component.names or () if name != "row"]

    def new_chain(self, k: int, index: int, rng: Generator) -> Chain:
        problem, quantiles = self.problem, self.problem.quantiles
        status = np.zeros(1, STATUS)
        status["k"], status["log_likelihood"] = k, np.nan
        status["beta"], status["mean_precision"] = problem.beta, problem.mean_precision
        # The first chains spread their means evenly; the rest scatter them, to find other modes.
        if index < 4:
            levels, narrowing = (np.arange(k) + rng.uniform(0.1, 0.9, k)) / k, k
        else:
            levels, narrowing = np.sort(rng.random(k)), k**3
        components = np.zeros(self.capacity, problem.component)
        components["weight"][:k] = 1 / k
        components["mean"][:k] = np.interp(levels, np.linspace(0, 1, quantiles.size), quantiles)
        components["precision"][:k] = max(float(np.std(quantiles)), 1e-3) ** -2 * narrowing
        return Chain(status, components, np.zeros(0, np.int16), *self.no_counts())

    def room_for(self, kept: int) -> tuple:
        return np.zeros(kept, STATUS), np.zeros((kept, self.capacity), self.problem.component)

    def to_state(self, walkers: list[Walker]) -> State:
        state = super().to_state(walkers)
        components = np.stack([walker.chain.components for walker in walkers])
        components[np.arange(components.shape[1]) >= state["k"][:, None]] = 0
        state |= {name: components[name].copy() for name in self._parameters}
        return state | {"level": np.array([walker.level for walker in walkers])}

    def saved_chain(self, state: State, at: int) -> Chain:
        components = np.zeros(state["weight"].shape[1], self.problem.component)
        for name in self._parameters:
            components[name] = state[name][at]
        allocation = state["allocation"][at].astype(np.int16)
        return Chain(np.zeros(1, STATUS), components, allocation, *self.no_counts())

    def as_draws(self, sweep: np.ndarray, outputs: list[Output], wanted: np.ndarray) -> Draws:
        problem, status = self.problem, np.stack([output.status[wanted] for output in outputs])
        at, width = np.flatnonzero(wanted), status["k"].max(initial=1)
        components = np.stack([output.parameters[:, :width].take(at, 0) for output in outputs])
        unused = np.arange(width) >= status["k"][..., None]
        order = np.argsort(np.where(unused, 2, components["members"] == 0), kind="stable")

        def kept(name: str) -> np.ndarray:
            return np.where(unused, np.nan, np.take_along_axis(components[name], order, axis=2))

        mean = problem.center + problem.scale * kept("mean")
        sd = problem.scale / np.sqrt(kept("precision"))
        return Draws(
            sweep=sweep,
            k=status["k"].astype(np.int16),
            h=status["h"].astype(np.int16),
            hyperparameters={"beta": status["beta"] * problem.scale**2},
            log_likelihood=status["log_likelihood"] + problem.offset,
            weight=kept("weight"),
            components=Skewed(mean, sd, kept("skew"), kept("tail_weight"))
            if problem.model.skewed
            else Normal(mean, sd),
        )

    def joint_density(self) -> ComponentDensity:
        return ComponentDensity(self.problem)

    def notes(self, draws: Draws) -> tuple[Finding, ...]:
        narrow = _narrow_as_bins(self.problem, draws) if self.problem.binned else ()
        beta = draws.hyperparameters["beta"] / self.problem.scale**2
        return (*narrow, beta_at_limit()) if np.mean(beta < LIMIT**-0.8) >= 0.001 else narrow


def _narrow_as_bins(problem: Problem, draws: Draws) -> tuple[Finding, ...]:
    """A warning if, in more than a few draws, a component is about as narrow as its cell."""
    data = problem.data
    real = (data.counts > 0) & (data.upper - data.lower < 2)
    order = np.argsort(data.lower[real])
    lower, upper = data.lower[real][order], data.upper[real][order]
    mean = (draws.components.center - problem.center) / problem.scale
    cell = np.maximum(np.searchsorted(lower, mean) - 1, 0)
    nonempty = np.arange(mean.shape[2]) < draws.h[..., None]
    within = nonempty & (mean < upper[cell])
    narrow = within & (draws.components.spread < (upper - lower)[cell] * problem.scale)
    if narrow.any(axis=2).mean() < 0.05:
        return ()
    place = np.median(draws.components.center[narrow])
    return (narrow_as_bins(float(np.exp(place) if problem.log else place)),)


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
