"""Sets the collapsed sampler up for a problem, and turns its chains and output into plain data."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from rjmix.base import FloatArray, SamplerError
from rjmix.model.families.family import Family
from rjmix.sampler.collapsed.conjugate import Hyperparameters
from rjmix.sampler.collapsed.joint_density import ConjugateDensity
from rjmix.sampler.collapsed.likelihood import log_likelihoods
from rjmix.sampler.collapsed.predictives import tag_of
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.collapsed.state import (
    ARRIVING,
    LANES,
    MEAN,
    MOVES,
    SCATTER,
    SPARE_BLOCKS,
    STATUS,
    WAITING,
    Chain,
    MixingModel,
    Predictives,
    Workspace,
)
from rjmix.sampler.collapsed.sweep import collapsed_sweeps
from rjmix.sampler.driving.engine import Engine, Output, State, Walker
from rjmix.sampler.driving.recorder import kept_sweeps
from rjmix.sampler.jit import entry
from rjmix.sampler.jit.lanes import aligned_copy
from rjmix.sampler.lengths import LARGE_SAMPLE, stages
from rjmix.sampler.record import BACKGROUND_WEIGHT, Draws
from rjmix.theory.special import log_rising_ratio

FEWEST_ROWS = 256  # in a sweep; and no sweep visits less than this share of a large sample:
LEAST_SHARE = 1 / 64
SPLITS = 8
BRISK = (
    4  # a sweep of a stage visits this many times the rows, since passes are what settle a chain
)
HAND_SHARE, LARGEST_HAND = 1 / 16, 64  # in a large sample; a small one is dealt row by row
_NONE = np.empty(0, np.int64)
_USUAL_WIDTH = 12  # the most components in a kept draw, for the estimate of memory
_BYTES_PER_KEPT_NUMBER = 32_000  # a thousand draws of it, and the copies that saving makes


class CollapsedEngine(Engine):
    """The `Engine` of the collapsed sampler, which is compiled for each family apart."""

    problem: ConjugateProblem
    moves: tuple[str, ...] = MOVES
    sweeps: Any = staticmethod(collapsed_sweeps)

    def __init__(self, problem: ConjugateProblem, burn: int = 0, length: int = 0) -> None:
        """For chains that are to hold `length` sweeps, after `burn` sweeps in stages."""
        self._stages = stages(int(problem.model.n), burn)
        self._final = kept_sweeps(0, length)
        self.problem, family, variables = problem, problem.family, problem.values.shape[1]
        self.name = f"collapsed sampler for {family.components.name} components"
        self._first = family.first_hyperparameters()
        self._tag = tag_of(family.kernels, type(family.kernel_prior(self._first)))
        variant = f"{type(family).__module__}.{type(family).__qualname__}"
        self.kernel = entry(self.sweeps, variant, self._tag.name)
        self._model, self._tables = make_model(problem), size_tables(problem)
        # Room for kmax components and an empty one, in whole blocks, and for the spare blocks.
        self._slots = LANES * ((len(problem.model.log_prior_k) - 2) // LANES + 1 + SPARE_BLOCKS)
        width = min(len(problem.model.log_prior_k), _USUAL_WIDTH)
        self.bytes_kept = width * (1 + variables + variables**2) * _BYTES_PER_KEPT_NUMBER

    def _named(self, flat: FloatArray) -> Hyperparameters:
        """Views of the hyperparameters that lie end to end on the last axis."""
        spans = pairwise(np.cumsum([0, *(first.size for first in self._first.values())]))
        return {
            name: flat[..., start:stop].reshape(flat.shape[:-1] + first.shape)
            for (name, first), (start, stop) in zip(self._first.items(), spans, strict=True)
        }

    def new_chain(self, k: int, index: int, rng: Generator) -> Chain:
        """Each row goes with the nearest of k random rows. A rounded one is anywhere in its box."""
        problem = self.problem
        values, (n, variables) = problem.values.copy(), problem.values.shape
        if problem.boxes.size:
            values = problem.boxes[:, 0] + problem.boxes[:, 1] * rng.random(values.shape)
        size = self._stages[0].size if self._stages else n
        rows = rng.choice(n, size, replace=False) if self._stages else np.arange(n)
        allocation, nearest = np.full(n, WAITING, np.int16), np.full(size, np.inf)
        for slot, row in enumerate(rng.choice(size, min(k, size), replace=False)):
            distance = np.square(values[rows] - values[rows[row]]).sum(axis=1)
            allocation[rows[distance < nearest]], nearest = slot, np.minimum(distance, nearest)
        moments = np.zeros((self._slots, SCATTER + variables, variables))
        for slot in (used := np.unique(allocation[rows])):
            members = values[allocation == slot]
            moments[slot, 0, 0], moments[slot, MEAN] = len(members), members.mean(axis=0)
            deviations = members - moments[slot, MEAN]
            moments[slot, SCATTER:] = np.tril(np.einsum("ri,rj->ij", deviations, deviations))
        status, flat = np.array([(k, used.size)], STATUS), _flat(self._first)
        return Chain(status, allocation, values, moments, flat, *self.no_counts())

    def room_for(self, kept: int) -> tuple:
        """For the hyperparameters and the background, the components, and the log-likelihood.

        A component has its size, its weight and its law. They are written end to end, so the room
        for those never drawn takes no memory.
        """
        hyperparameters = np.zeros((kept, _flat(self._first).size + 1))
        room = kept * len(self.problem.model.log_prior_k), 2 + self.problem.family.parameters
        return np.zeros(kept, STATUS), (hyperparameters, np.empty(room), np.full(kept, np.nan))

    def arguments(self, walker: Walker, output: Output, start: int = 0) -> tuple:
        problem, family, slots = self.problem, self.problem.family, self._slots
        table = aligned_copy(np.zeros((slots // LANES, 1 + family.fields, LANES)))
        chance = aligned_copy(np.zeros(slots))
        prior = family.kernel_prior(self._named(walker.chain.hyperparameters))
        laws = Predictives(table, *self._tables, chance, problem.prior_only, self._tag, prior)
        (n, variables), parameters = problem.values.shape, np.zeros((slots, family.parameters))
        members, sides = np.empty(n + 1, np.int32), np.empty(n, np.int8)
        hand, old_row = np.zeros((LARGEST_HAND, variables)), np.zeros(variables)
        work = Workspace(start, members, sides, hand, old_row, np.zeros(slots), parameters)
        return self._model, laws, walker.chain, work, output

    def advance(self, walker: Walker, start: int, output: Output) -> None:
        for stage in self._stages:
            first, stop = max(stage.first, start), min(stage.stop, start + output.k.size)
            if first < stop:
                self.run_on_part(walker, stage.size, first, self.new_output(stop - first, _NONE))
        if start >= 0 or not self._stages:
            self.run_kernel(walker, *self.arguments(walker, output, start))
        hyperparameters = output.parameters[0]
        if not (np.isfinite(walker.chain.moments).all() and np.isfinite(hyperparameters).all()):
            raise SamplerError(
                "A chain's state stopped being finite. The prior and the data are too far apart in "
                "scale: check that the family's arguments are in the units of the data."
            )
        # Here the wait for the log-likelihoods is shared by the cores, and shows as progress.
        self._likelihoods(output, np.isin(start + np.flatnonzero(output.keep >= 0), self._final))

    def run_on_part(self, walker: Walker, size: int, start: int, output: Output) -> None:
        """Sweep a random part of the sample, which first grows to this size."""
        whole = walker.chain
        if arriving := size - np.count_nonzero(whole.allocation != WAITING):
            waiting = np.flatnonzero(whole.allocation == WAITING)
            chosen = np.random.default_rng(walker.sfc64).choice(waiting, arriving, replace=False)
            whole.allocation[chosen] = ARRIVING
        rows = (
            np.flatnonzero(whole.allocation != WAITING)
            if size < whole.allocation.size
            else slice(None)
        )
        part = whole._replace(allocation=whole.allocation[rows], values=whole.values[rows])
        _, laws, _, *rest = self.arguments(walker, output, start)
        self.run_kernel(walker, self.model_of_part(size, rows), laws, part, *rest)
        whole.allocation[rows], whole.values[rows] = part.allocation, part.values

    def model_of_part(self, size: int, rows: Any = slice(None)) -> MixingModel:
        """For a stage of burn-in."""
        problem = self.problem
        boxes = problem.boxes[rows] if problem.boxes.size else problem.boxes
        model = make_model(replace(problem, model=problem.model._replace(n=size), boxes=boxes))
        return model._replace(rows=BRISK * model.rows, splits=model.splits // 2)

    def _mixtures(
        self, outputs: list[Output], wanted: np.ndarray
    ) -> tuple[FloatArray, Family, FloatArray]:
        """The weights, the components and the background's weight, by chain and draw."""
        width = max(int(output.status["k"][wanted].max(initial=1)) for output in outputs)
        table = np.stack([_by_draw(output, wanted, width) for output in outputs])
        weight, components = table[..., 1], self.problem.family.as_components(table[..., 2:])
        rest = np.stack([output.parameters[0][wanted, -1] for output in outputs])
        total = np.nancumsum(weight, axis=2)[..., -1] + rest  # the same at any width
        return weight / total[..., None], components, rest / total

    def _likelihoods(self, output: Output, wanted: np.ndarray) -> FloatArray:
        """Of the `wanted` draws. Each is worked out once."""
        logs = output.parameters[2]
        if (lacking := wanted & np.isnan(logs)).any():
            weight, components, rest = self._mixtures([output], lacking)
            logs[lacking] = log_likelihoods(self.problem, weight[0], components[0], rest[0])
        return logs[wanted]

    def to_state(self, walkers: list[Walker]) -> State:
        state, chains = super().to_state(walkers), [walker.chain for walker in walkers]
        state["moments"] = np.stack([chain.moments[: state["k"].max()] for chain in chains])
        if self.problem.boxes.size:
            state["values"] = np.stack([chain.values for chain in chains])
        named = self._named(np.stack([chain.hyperparameters for chain in chains]))
        state |= {name: values.copy() for name, values in named.items()}
        return state | {"unit": self.problem.family.unit}

    def saved_chain(self, state: State, at: int) -> Chain:
        problem = self.problem
        ratio = state["unit"] / problem.family.unit  # 1, unless another release chose the unit
        values = state["values"][at] * ratio if "values" in state else problem.values.copy()
        moments = np.zeros((self._slots, *state["moments"].shape[2:]))
        moments[: state["moments"].shape[1]] = state["moments"][at]
        moments[:, MEAN:] *= np.vstack([ratio, np.outer(ratio, ratio)])
        saved = problem.family.rescaled({name: state[name][at] for name in self._first}, ratio)
        status, allocation = np.zeros(1, STATUS), state["allocation"][at].astype(np.int16)
        return Chain(status, allocation, values, moments, _flat(saved), *self.no_counts())

    def as_draws(self, sweep: np.ndarray, outputs: list[Output], wanted: np.ndarray) -> Draws:
        family, status = self.problem.family, np.stack([each.status[wanted] for each in outputs])
        weight, components, rest = self._mixtures(outputs, wanted)
        shared = np.stack([output.parameters[0][wanted] for output in outputs])
        named = family.recorded(self._named(shared))
        if self._model.background:
            named = named | {BACKGROUND_WEIGHT: rest}
        return Draws(
            sweep=sweep,
            k=status["k"].astype(np.int16),
            h=status["h"].astype(np.int16),
            hyperparameters=named,
            log_likelihood=np.stack([self._likelihoods(output, wanted) for output in outputs]),
            weight=weight,
            components=components,
        )

    def joint_density(self) -> ConjugateDensity:
        return ConjugateDensity(self.problem)


def make_model(problem: ConjugateProblem) -> MixingModel:
    n, delta, log_prior_k = problem.model
    k, background = np.arange(1, len(log_prior_k) - 1), problem.background is not None
    others = k if background else k - 1
    terms = log_prior_k[k] + gammaln(k + 1) + log_rising_ratio(delta, others * delta, n)
    allowed = k[np.isfinite(terms)]
    neighbours = np.zeros((len(k) + 1, 2), np.int64)
    neighbours[allowed[1:], 0], neighbours[allowed[:-1], 1] = allowed[:-1], allowed[1:]
    # Where k is fixed, has far to jump or cannot follow h to 0, h must be able to change alone.
    in_step = np.all(np.diff(allowed) == 1) and not background
    same_k = 1.0 if allowed.size == 1 else 0.0 if in_step else 0.5
    rows = max(FEWEST_ROWS, int(n * LEAST_SHARE))
    hand = HAND_SHARE if n > LARGE_SAMPLE else 0.0
    by_k = np.append(-np.inf, terms)
    return MixingModel(
        delta, by_k, neighbours, same_k, rows, SPLITS, hand, problem.boxes, background
    )


def size_tables(problem: ConjugateProblem) -> tuple[FloatArray, FloatArray]:
    """`by_size` and `log_products` of `Predictives`."""
    size = np.arange(len(problem.values) + 1.0)
    by_size = np.log(size + problem.model.concentration)
    if not problem.prior_only:
        by_size += problem.family.log_size_terms(size)
    return by_size, np.append(0.0, np.cumsum(by_size, dtype=np.longdouble)).astype(np.float64)


def _flat(hyperparameters: Hyperparameters) -> FloatArray:
    return np.concatenate([np.zeros(0), *map(np.ravel, hyperparameters.values())])


def _by_draw(output: Output, wanted: np.ndarray, width: int) -> FloatArray:
    """The kept rows as (draw, component, number): nonempty ones, then empty ones, then NaN."""
    k, components = output.status["k"], output.parameters[1]
    first, used = (np.cumsum(k) - k)[wanted, None], np.arange(width) < k[wanted, None]
    table = np.where(used[..., None], components[first + np.arange(width) * used], np.nan)
    order = np.argsort(np.where(used, table[..., 0] == 0, 2), axis=1, kind="stable")
    return np.take_along_axis(table, order[..., None], axis=1)
