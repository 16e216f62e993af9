"""What the engines of the fast and the classic sampler share: starts, saved states and draws."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from rjmix.base import IntArray, SamplerError
from rjmix.findings.finding import Finding
from rjmix.findings.on_sampler import beta_at_limit, narrow_as_bins
from rjmix.model.families.normal import Normal
from rjmix.model.families.skewed import Skewed
from rjmix.sampler.components.problem import Problem
from rjmix.sampler.components.state import COLLAPSED, LIMIT, NOT_FINITE, STATUS, Chain, Components
from rjmix.sampler.driving.engine import Arrays, Engine, nonempty_first
from rjmix.sampler.jit import entry
from rjmix.sampler.record import Draws

_BYTES_PER_KEPT_COMPONENT = 400_000  # a thousand draws of it, and the copies that saving makes


class ComponentEngine(Engine):
    """The engine of a sampler whose state is a set of components."""

    problem: Problem

    def __init__(self, problem: Problem, sampler: str, sweeps: Callable[..., object]) -> None:
        self.problem, self.kernel = problem, entry(sweeps, problem.variant)
        self.name = f"{sampler} sampler for {problem.variant} components"
        self.family = Skewed if problem.model.skewed else Normal
        # Room for kmax components, one more across a gap in the prior on k, and one spare.
        self.capacity = problem.model.log_prior_k.size
        self.bytes_kept = self.capacity * _BYTES_PER_KEPT_COMPONENT

    def blank_chain(self) -> Chain:
        components = np.zeros(self.capacity, self.problem.component)
        return Chain(np.zeros(1, STATUS), components, np.zeros(0, np.int16), *self.no_counts())

    def start_chain(self, chain: Chain, k: int, index: int, rng: Generator) -> None:
        problem, quantiles = self.problem, self.problem.quantiles
        status, components = chain.status, chain.components[:k]
        status["k"], status["log_likelihood"] = k, np.nan
        status["beta"], status["mean_precision"] = problem.beta, problem.mean_precision
        # The first chains spread their means evenly; the rest scatter them, to find other modes.
        if index < 4:
            levels, narrowing = (np.arange(k) + rng.uniform(0.1, 0.9, k)) / k, k
        else:
            levels, narrowing = np.sort(rng.random(k)), k**3
        components["weight"] = 1 / k
        components["mean"] = np.interp(levels, np.linspace(0, 1, quantiles.size), quantiles)
        components["precision"] = max(float(np.std(quantiles)), 1e-3) ** -2 * narrowing

    def saved_arrays(self, chain: Chain) -> Arrays:
        components = chain.components
        components[chain.status["k"][0] :] = 0  # what is left there depends on how a run was cut
        arrays = {name: components[name] for name in components.dtype.names if name != "row"}
        return arrays | {"allocation": chain.allocation}

    def room_for(self, kept: int) -> tuple:
        return np.zeros(kept, STATUS), np.zeros((self.capacity, kept), self.problem.component)

    def drawn(self, k: IntArray, status: Any, components: Components) -> Arrays:
        problem, names = self.problem, ["weight", "mean", "precision"]
        names += ["skew", "tail_weight"] if problem.model.skewed else []
        table = np.stack([components[name] for name in ("members", *names)], axis=-1)
        arrays = dict(zip(names, np.moveaxis(nonempty_first(k, table), -1, 0), strict=True))
        arrays["mean"] = problem.center + problem.scale * arrays["mean"]
        arrays["sd"] = problem.scale / np.sqrt(arrays.pop("precision"))
        arrays["beta"] = status["beta"] * problem.scale**2
        return arrays | {"log_likelihood": status["log_likelihood"] + problem.offset}

    def notes(self, draws: Draws) -> tuple[Finding, ...]:
        narrow = _narrow_as_bins(self.problem, draws) if self.problem.cells else ()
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
