"""Run chains: the one way into the sampler."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from rjmix.base import InputError, collector_paused
from rjmix.model.as_modelled import as_modelled
from rjmix.model.observations import Observations, as_exact
from rjmix.model.prior import Prior, family_of
from rjmix.sampler.checkpoint import ComponentKeeper, join_draws, kept_sweeps
from rjmix.sampler.lengths import is_collapsed
from rjmix.sampler.machine import available_cores, free_memory
from rjmix.sampler.problem import Problem, standardise
from rjmix.sampler.record import Draws, Interrupted, Progress, Record, Settings
from rjmix.sampler.threads import ChainPool
from rjmix.sampler.walker import Engine, Keeper, Walker

if TYPE_CHECKING:
    from rjmix.sampler.collapsed.problem import ConjugateProblem

_BYTES_PER_SWEEP = 24  # k and h, and the copies that checking and saving make


def as_sampled(observations: Observations, prior: Prior, sampler: str) -> Observations:
    """The observations as this sampler takes them: `classic` knows only exact values."""
    observations = as_modelled(observations, prior)
    if sampler != "classic":
        return observations
    if observations.variables:
        raise InputError(
            "The classic sampler takes one variable, not multivariate normal components "
            "(--columns). Use the fast sampler."
        )
    if prior.family != "normal":
        raise InputError(
            f"The classic sampler takes normal components only, not the {family_of(prior).name} "
            "family (--family). Use the fast sampler."
        )
    if observations.truncation is not None:
        raise InputError(
            "The classic sampler cannot take a truncated sample (--truncation). Use the fast "
            "sampler."
        )
    exact = as_exact(observations)
    has_errors = exact.errors is not None and exact.errors.any()
    if has_errors or not np.array_equal(exact.lower, exact.upper):  # type: ignore[arg-type]
        kind = "errors" if has_errors else "rounded values or intervals"
        raise InputError(
            f"The classic sampler takes exact values only, and these data have {kind}. "
            "Use the fast sampler."
        )
    return exact


def problem_for(observations: Observations, prior: Prior, settings: Settings) -> Any:
    """The observations and the prior as the sampler of `settings` takes them.

    It is a `Problem`, or a `ConjugateProblem` if the observations are for the collapsed sampler.
    """
    binning = settings.binning and settings.sampler == "fast"
    observations = as_sampled(observations, prior, settings.sampler)
    if is_collapsed(observations):
        from rjmix.sampler.collapsed import problem as conjugate

        return conjugate.standardise(observations, prior, prior_only=settings.prior_only)
    return standardise(observations, prior, binning=binning, prior_only=settings.prior_only)


def run_chains(
    problem: "Problem | ConjugateProblem",
    settings: Settings,
    sweeps: int,
    *,
    cores: int | None = None,
    resume: Record | None = None,
    seconds: float | None = None,
    watch: Callable[[Progress], None] | None = None,
) -> Record:
    """Run until each chain holds `sweeps` sweeps after burn-in, those of `resume` included.

    With `seconds`, return a shorter record once that time is up and burn-in is over. The draws
    depend neither on how a run is cut up nor on `cores`. Ctrl-C raises `Interrupted`.
    """
    with collector_paused():
        engine, keeper = _sampler(problem, settings)
    _refuse_if_too_large(keeper, settings.chains, sweeps)
    tell = watch or (lambda progress: None)
    if resume is None:
        first = -settings.burn
        walkers = [keeper.new_walker(settings.seed, index) for index in range(settings.chains)]
        for walker in walkers:
            engine.prepare(walker)
    else:
        first, walkers = resume.k.shape[1], keeper.from_state(resume.state)
    engine.compile(walkers[0], lambda: tell(Progress("compiling", 0, 0)))

    def report(sweep: int) -> None:
        done, total = (sweep - first) * settings.chains, (sweeps - first) * settings.chains
        tell(Progress("burn-in" if sweep < 0 else "sampling", done, total))

    recorder = _Recorder(keeper, settings, engine, sweeps, resume)
    chain_pool = ChainPool((first, walkers), sweeps, recorder.advance)
    threads = min(cores or available_cores(), settings.chains)
    try:
        chain_pool.run(
            threads, time.perf_counter() + (math.inf if seconds is None else seconds), report
        )
    except KeyboardInterrupt:
        raise Interrupted(
            recorder.record(*chain_pool.reached) if chain_pool.reached[0] > 0 else None
        ) from None
    return recorder.record(*chain_pool.reached)


def _sampler(problem: "Problem | ConjugateProblem", settings: Settings) -> tuple[Engine, Keeper]:
    """Only the sampler in use is imported."""
    engine: Engine
    if not isinstance(problem, Problem):
        from rjmix.sampler.collapsed.engine import CollapsedEngine
        from rjmix.sampler.collapsed.keeper import CollapsedKeeper

        return CollapsedEngine(problem), CollapsedKeeper(problem)
    if settings.sampler == "classic":
        from rjmix.sampler.classic.engine import ClassicEngine

        engine = ClassicEngine(problem)
    else:
        from rjmix.sampler.fast.engine import FastEngine

        engine = FastEngine(problem, settings.burn)
    return engine, ComponentKeeper(problem, engine.moves)


def _refuse_if_too_large(keeper: Keeper, chains: int, sweeps: int) -> None:
    kept = keeper.bytes_kept * min(sweeps / 1000, 1)
    needed, free = chains * (sweeps * _BYTES_PER_SWEEP + kept), free_memory()
    if needed > free:
        raise InputError(
            f"{chains:,} chains of {sweeps:,} sweeps need about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free. Ask for fewer sweeps or chains."
        )


class _Recorder:
    """Takes each stretch's output, and makes a `Record` of all that came before a sweep."""

    def __init__(
        self,
        keeper: Keeper,
        settings: Settings,
        engine: Engine,
        sweeps: int,
        resume: Record | None,
    ) -> None:
        self.keeper, self.settings, self.engine, self.resume = keeper, settings, engine, resume
        self.k, self.h = np.empty((2, settings.chains, sweeps), np.int16)
        self.kept: list[list[tuple[np.ndarray, Any]]] = [[] for _ in range(settings.chains)]
        if resume is not None:
            self.k[:, : resume.k.shape[1]], self.h[:, : resume.k.shape[1]] = resume.k, resume.h
        self.began = time.perf_counter()

    def advance(self, chain: int, walker: Walker, start: int, stop: int) -> None:
        keep = kept_sweeps(start, stop) if start >= 0 else np.empty(0, np.int64)
        output = self.keeper.new_output(stop - start, keep - start)
        if start >= 0:
            output = output._replace(k=self.k[chain, start:stop], h=self.h[chain, start:stop])
        if start == 0:  # acceptance rates leave burn-in out
            walker.chain.tried[:] = walker.chain.accepted[:] = 0
        with walker.on_pooled_generator():
            self.engine.advance(walker, start, output)
        if keep.size:
            self.kept[chain].append((keep, output))

    def record(self, sweeps: int, walkers: list[Walker]) -> Record:
        seconds = time.perf_counter() - self.began + (self.resume.seconds if self.resume else 0.0)
        earlier = [self.resume.draws] if self.resume else []
        draws = join_draws(earlier + self._new_draws(sweeps), sweeps)
        tried = np.sum([walker.chain.tried for walker in walkers], axis=0)
        accepted = np.sum([walker.chain.accepted for walker in walkers], axis=0)
        rates = zip(self.engine.moves, accepted.tolist(), tried.tolist(), strict=True)
        return Record(
            settings=self.settings,
            k=np.ascontiguousarray(self.k[:, :sweeps]),
            h=np.ascontiguousarray(self.h[:, :sweeps]),
            draws=draws,
            state=self.keeper.to_state(walkers),
            acceptance={move: some / all_ for move, some, all_ in rates if all_},
            seconds=seconds,
            cells=self.keeper.cells,
            notes=self.keeper.notes(draws),
        )

    def _new_draws(self, sweeps: int) -> list[Draws]:
        final, parts = kept_sweeps(0, sweeps), []
        for stretch in zip(*self.kept, strict=False):  # some chains may be ahead of `sweeps`
            wanted = np.isin(stretch[0][0], final)
            outputs = [output for _, output in stretch]
            parts.append(self.keeper.as_draws(stretch[0][0][wanted], outputs, wanted))
        return parts
