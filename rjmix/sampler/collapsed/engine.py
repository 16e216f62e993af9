"""Sets the collapsed sampler up for a problem, and turns its chains and output into plain data."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from rjmix.base import FloatArray, IntArray, SamplerError
from rjmix.sampler.collapsed import state
from rjmix.sampler.collapsed.conjugate import Hyperparameters
from rjmix.sampler.collapsed.likelihood import log_likelihoods
from rjmix.sampler.collapsed.predictives import tag_of
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.collapsed.state import LANES, MEAN, SCATTER, WAITING, Chain, MixingModel, Turn
from rjmix.sampler.collapsed.sweep import collapsed_sweeps
from rjmix.sampler.driving.engine import Arrays, Engine, Output, Walker, nonempty_first
from rjmix.sampler.jit import entry
from rjmix.sampler.jit.lanes import aligned_copy
from rjmix.sampler.lengths import LARGE_SAMPLE, stages
from rjmix.sampler.record import BACKGROUND_WEIGHT
from rjmix.theory.special import log_rising_ratio

FEWEST_ROWS = 256  # in a sweep; and no sweep visits less than this share of a large sample:
LEAST_SHARE = 1 / 64
SPLITS = 8
BRISK = 4  # times the rows in a sweep of a stage, since passes are what settle a chain
HAND_SHARE, LARGEST_HAND = 1 / 16, 64  # in a large sample; a small one is dealt row by row
_USUAL_WIDTH = 12  # the most components in a kept draw, for the estimate of memory
_BYTES_PER_KEPT_NUMBER = 32_000  # a thousand draws of it, and the copies that saving makes


class CollapsedEngine(Engine):
    """The `Engine` of the collapsed sampler, which is compiled for each family apart."""

    problem: ConjugateProblem
    moves: tuple[str, ...] = state.MOVES
    sweeps: Any = staticmethod(collapsed_sweeps)

    def __init__(self, problem: ConjugateProblem, burn: int = 0) -> None:
        """For chains whose first `burn` sweeps go in stages."""
        self._stages = stages(int(problem.model.n), burn)
        self.problem, family, variables = problem, problem.family, problem.values.shape[1]
        self.family = family.components
        self.name = f"collapsed sampler for {family.components.name} components"
        self._first = family.first_hyperparameters()
        self._tag = tag_of(family.kernels, type(family.kernel_prior(self._first)))
        variant = f"{type(family).__module__}.{type(family).__qualname__}"
        self.kernel = entry(self.sweeps, variant, self._tag.name)
        self._model, self._tables = make_model(problem), size_tables(problem)
        # Room for kmax components and an empty one, in whole blocks, and for the spare blocks.
        kmax = len(problem.model.log_prior_k) - 2
        self._slots = LANES * (kmax // LANES + 1 + state.SPARE_BLOCKS)
        width = min(kmax + 2, _USUAL_WIDTH)
        self.bytes_kept = width * (1 + variables + variables**2) * _BYTES_PER_KEPT_NUMBER

    def _named(self, flat: FloatArray) -> Hyperparameters:
        """Views of the hyperparameters that lie end to end on the last axis."""
        spans = pairwise(np.cumsum([0, *(first.size for first in self._first.values())]))
        return {
            name: flat[..., start:stop].reshape(flat.shape[:-1] + first.shape)
            for (name, first), (start, stop) in zip(self._first.items(), spans, strict=True)
        }

    def blank_chain(self) -> Chain:
        values, (n, variables) = self.problem.values.copy(), self.problem.values.shape
        status, allocation = np.zeros(1, state.STATUS), np.full(n, WAITING, np.int16)
        moments = np.zeros((self._slots, SCATTER + variables, variables))
        first = np.concatenate([np.zeros(0), *map(np.ravel, self._first.values())])
        return Chain(status, allocation, values, moments, first, *self.no_counts())

    def start_chain(self, chain: Chain, k: int, index: int, rng: Generator) -> None:
        """Each row goes with the nearest of k random rows. A rounded one is anywhere in its box."""
        status, allocation, values, moments, *_ = chain
        if (boxes := self.problem.boxes).size:
            values[:] = boxes[:, 0] + boxes[:, 1] * rng.random(values.shape)
        size = self._stages[0].size if self._stages else len(values)
        rows = rng.choice(len(values), size, replace=False) if self._stages else np.arange(size)
        nearest = np.full(size, np.inf)
        for slot, row in enumerate(rng.choice(size, min(k, size), replace=False)):
            distance = np.square(values[rows] - values[rows[row]]).sum(axis=1)
            allocation[rows[distance < nearest]], nearest = slot, np.minimum(distance, nearest)
        for slot in (used := np.unique(allocation[rows])):
            members = values[allocation == slot]
            moments[slot, 0, 0], moments[slot, MEAN] = len(members), members.mean(axis=0)
            deviations = members - moments[slot, MEAN]
            moments[slot, SCATTER:] = np.tril(np.einsum("ri,rj->ij", deviations, deviations))
        status[0] = k, used.size

    def saved_arrays(self, chain: Chain) -> Arrays:
        arrays = {"allocation": chain.allocation, "moments": chain.moments}
        if self.problem.boxes.size:
            arrays["values"] = chain.values
        return arrays | self._named(chain.hyperparameters)

    def to_state(self, walkers: list[Walker]) -> Arrays:
        saved = super().to_state(walkers)
        in_use = saved["moments"][:, : saved["k"].max()]
        return saved | {"moments": in_use, "unit": self.problem.family.unit}

    def from_state(self, saved: Arrays) -> list[Walker]:
        ratio = saved["unit"] / self.problem.family.unit  # 1, unless another release chose the unit
        spare = self._slots - saved["moments"].shape[1]
        moments = np.pad(saved["moments"], [(0, 0), (0, spare), (0, 0), (0, 0)])
        moments[:, :, MEAN:] *= np.vstack([ratio, np.outer(ratio, ratio)])
        rows = {name: saved[name] * ratio for name in ("values", "measured") if name in saved}
        saved = self.problem.family.rescaled(saved, ratio)
        return super().from_state(saved | rows | {"moments": moments})

    def room_for(self, kept: int) -> tuple:
        """A status is the hyperparameters, the background's weight and the log-likelihood.

        A component is its size, its weight and its parameters.
        """
        status = np.full((kept, sum(first.size for first in self._first.values()) + 2), np.nan)
        return status, np.empty((self._slots, kept, 2 + self.problem.family.parameters))

    def turn(self, chain: Chain, start: int, rng: Generator) -> Turn:
        problem, family, slots = self.problem, self.problem.family, self._slots
        table = aligned_copy(np.zeros((slots // LANES, 1 + family.fields, LANES)))
        chance = aligned_copy(np.zeros(slots))
        prior = family.kernel_prior(self._named(chain.hyperparameters))
        laws = state.Predictives(table, *self._tables, chance, problem.prior_only, self._tag, prior)
        (n, variables), parameters = problem.values.shape, np.zeros((slots, family.parameters))
        members, sides = np.empty(n + 1, np.int32), np.empty(n, np.int8)
        hand, old_row = np.zeros((LARGEST_HAND, variables)), np.zeros(variables)
        work = state.Workspace(start, members, sides, hand, old_row, np.zeros(slots), parameters)
        return Turn(self._model, laws, chain, work, rng)

    def arguments(self, chain: Chain, output: Output, rng: Generator, start: int = 0) -> tuple:
        return self.turn(chain, start, rng), output

    def advance(self, walker: Walker, start: int, output: Output) -> None:
        for stage in self._stages:
            first, stop = max(stage.first, start), min(stage.stop, start + output.k.size)
            if first < stop:
                self.run_on_part(walker, stage.size, first, self.new_output(stop - first))
        if start >= 0 or not self._stages:
            with walker.generator() as rng:
                self.kernel(*self.arguments(walker.chain, output, rng, start))
        shared = output.status[:, :-1]  # the log-likelihood comes later
        if not (np.isfinite(walker.chain.moments).all() and np.isfinite(shared).all()):
            raise SamplerError(
                "A chain's state stopped being finite. The prior and the data are too far apart in "
                "scale: check that the family's arguments are in the units of the data."
            )

    def run_on_part(self, walker: Walker, size: int, start: int, output: Output) -> None:
        """Sweep a random part of the sample, which first grows to this size."""
        allocation, values = walker.chain.allocation, walker.chain.values
        if arriving := size - np.count_nonzero(allocation != WAITING):
            waiting = np.flatnonzero(allocation == WAITING)
            chosen = np.random.default_rng(walker.sfc64).choice(waiting, arriving, replace=False)
            allocation[chosen] = state.ARRIVING
        rows = np.flatnonzero(allocation != WAITING) if size < allocation.size else slice(None)
        part = walker.chain._replace(allocation=allocation[rows], values=values[rows])
        model = self.model_of_part(size, rows)
        with walker.generator() as rng:
            self.kernel(self.turn(part, start, rng)._replace(model=model), output)
        allocation[rows], values[rows] = part.allocation, part.values

    def model_of_part(self, size: int, rows: Any = slice(None)) -> MixingModel:
        """For a stage of burn-in."""
        problem = self.problem
        boxes = problem.boxes[rows] if problem.boxes.size else problem.boxes
        model = make_model(replace(problem, model=problem.model._replace(n=size), boxes=boxes))
        return model._replace(rows=BRISK * model.rows, splits=model.splits // 2)

    def drawn(self, k: IntArray, status: FloatArray, components: FloatArray) -> Arrays:
        problem, table = self.problem, nonempty_first(k, components)
        total = np.nancumsum(table[..., 0], axis=1)[:, -1] + status[:, -2]  # the same at any width
        weight, rest, logs = table[..., 0] / total[:, None], status[:, -2] / total, status[:, -1]
        laws = problem.family.as_components(table[..., 1:])
        if (lacking := np.isnan(logs)).any():
            logs[lacking] = log_likelihoods(problem, weight[lacking], laws[lacking], rest[lacking])
        arrays = problem.family.recorded(self._named(status)) | vars(laws)
        if self._model.background:
            arrays[BACKGROUND_WEIGHT] = rest
        return arrays | {"weight": weight, "log_likelihood": logs}

    def prepare(self, output: Output, wanted: np.ndarray) -> None:
        if wanted.any():
            k = output.k[output.keep >= 0][wanted]
            drawn = self.drawn(k, *output.kept(wanted, k.max()))
            output.status[wanted, -1] = drawn["log_likelihood"]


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
