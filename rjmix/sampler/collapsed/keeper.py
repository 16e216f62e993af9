"""The collapsed sampler's walkers to and from plain arrays, and its output as `Draws`."""

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.families.family import Family
from rjmix.model.families.multivariate import MultivariateComponents
from rjmix.model.families.poisson import PoissonComponents
from rjmix.sampler.collapsed import setup
from rjmix.sampler.collapsed.likelihood import log_likelihoods
from rjmix.sampler.collapsed.moments import MEAN
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.collapsed.state import MOVES, STATUS, Chain, Output
from rjmix.sampler.record import Draws
from rjmix.sampler.walker import Walker, first_k, stream_from_words, stream_of, words_of

_USUAL_WIDTH = 12  # the most components in a kept draw, for the estimate of memory
_BYTES_PER_KEPT_NUMBER = 32_000  # a thousand draws of it, and the copies that saving makes


class CollapsedKeeper:
    """The `Keeper` of the collapsed sampler."""

    cells = None

    def __init__(self, problem: ConjugateProblem) -> None:
        self.problem, variables = problem, problem.values.shape[1]
        width = min(len(problem.model.log_prior_k), _USUAL_WIDTH)
        self.bytes_kept = width * (1 + variables + variables**2) * _BYTES_PER_KEPT_NUMBER

    def new_walker(self, seed: int, index: int) -> Walker:
        rng, k = stream_of(seed, index), first_k(self.problem.model.log_prior_k, index)
        return Walker(setup.first_chain(self.problem, k, rng), rng)

    def new_output(self, sweeps: int, keep: np.ndarray) -> Output:
        return setup.make_output(self.problem, sweeps, keep)

    def to_state(self, walkers: list[Walker]) -> dict[str, np.ndarray]:
        """Saved runs hold these arrays by name, so a name keeps its meaning for ever."""
        chains = [walker.chain for walker in walkers]
        status = np.concatenate([chain.status for chain in chains])
        state = {name: status[name].copy() for name in STATUS.names or ()}
        for name in ("allocation", "scale", *["values"] * bool(self.problem.boxes.size)):
            state[name] = np.stack([getattr(chain, name) for chain in chains])
        state["moments"] = np.stack([chain.moments[: status["k"].max()] for chain in chains])
        for at, move in enumerate(MOVES):
            state[f"{move}_counts"] = np.array([(c.tried[at], c.accepted[at]) for c in chains])
        return state | {
            "unit": self.problem.unit,
            "sfc64": np.stack([words_of(walker.rng) for walker in walkers]),
        }

    def from_state(self, state: dict[str, np.ndarray]) -> list[Walker]:
        return [
            Walker(self._chain(state, at), stream_from_words(words))
            for at, words in enumerate(state["sfc64"])
        ]

    def _chain(self, state: dict[str, np.ndarray], at: int) -> Chain:
        status = np.array([tuple(state[name][at] for name in STATUS.names or ())], STATUS)
        ratio = state["unit"] / self.problem.unit  # 1, unless another release chose the unit
        values = state["values"][at] * ratio if "values" in state else self.problem.values.copy()
        moments = np.zeros((setup.slots(self.problem), *state["moments"].shape[2:]))
        moments[: state["moments"].shape[1]] = state["moments"][at]
        moments[:, MEAN:] *= np.vstack([ratio, square := np.outer(ratio, ratio)])
        counts = [state[f"{m}_counts"][at] if f"{m}_counts" in state else (0, 0) for m in MOVES]
        allocation, scale = state["allocation"][at].astype(np.int16), state["scale"][at] * square
        return Chain(
            status, allocation, values, moments, scale, *np.array(counts, np.int64).T.copy()
        )

    def as_draws(self, sweep: np.ndarray, outputs: list[Output], wanted: np.ndarray) -> Draws:
        status = np.stack([output.status[wanted] for output in outputs])
        width = int(status["k"].max(initial=1))
        table = np.stack([_by_draw(output, wanted, width) for output in outputs])
        weight, components = table[..., 1], self._components(table[..., 2:])
        weight = weight / np.nancumsum(weight, axis=2)[..., -1:]  # the same bits at any width
        scale = np.stack([output.scale[wanted] for output in outputs]) * self.problem.unit**2
        hyperparameters = {"strength": status["strength"].copy(), "scale": scale}
        logs = [log_likelihoods(self.problem, own, components[at]) for at, own in enumerate(weight)]
        return Draws(
            sweep=sweep,
            k=status["k"].astype(np.int16),
            h=status["h"].astype(np.int16),
            hyperparameters={name: hyperparameters[name] for name in components.hyperparameters},
            log_likelihood=np.array(logs),
            weight=weight,
            components=components,
        )

    def _components(self, table: FloatArray) -> Family:
        """From the means and the triangular roots of the precisions, in the units of the data."""
        variables, unit = len(self.problem.unit), self.problem.unit
        if variables == 1:
            return PoissonComponents(table[..., 0])
        present = ~np.isnan(table[..., 0])
        roots = np.zeros((present.sum(), variables, variables))
        roots[:, *np.tril_indices(variables)] = table[present][:, variables:]
        mean = self.problem.center + unit * table[..., :variables]
        drawn = MultivariateComponents.from_precision_roots(mean[present], roots / unit)
        covariance = np.full((*mean.shape, variables), np.nan)
        covariance[present] = drawn.covariance
        return MultivariateComponents(mean, covariance)

    def notes(self, draws: Draws) -> tuple[str, ...]:
        return ()


def _by_draw(output: Output, wanted: np.ndarray, width: int) -> FloatArray:
    """The kept rows as (draw, component, number): nonempty ones, then empty ones, then NaN."""
    k = output.status["k"]
    first, used = (np.cumsum(k) - k)[wanted, None], np.arange(width) < k[wanted, None]
    table = np.where(used[..., None], output.components[first + np.arange(width) * used], np.nan)
    order = np.argsort(np.where(used, table[..., 0] == 0, 2), axis=1, kind="stable")
    return np.take_along_axis(table, order[..., None], axis=1)
