"""Run chains: the one way into the sampler."""

import math
import time
from collections.abc import Callable

import numpy as np

from rjmix.base import InputError
from rjmix.model.observations import Observations, as_exact, given_as_intervals
from rjmix.model.prior import Prior, family_of
from rjmix.sampler.binning import BINNING_SIZE
from rjmix.sampler.checkpoint import (
    as_draws,
    join_draws,
    kept_sweeps,
    walkers_from_state,
    walkers_to_state,
)
from rjmix.sampler.machine import available_cores, free_memory
from rjmix.sampler.notes import notes_on
from rjmix.sampler.problem import Problem, standardise
from rjmix.sampler.record import Draws, Interrupted, Progress, Record, Settings
from rjmix.sampler.state import Output
from rjmix.sampler.threads import ChainPool
from rjmix.sampler.walker import Engine, Walker, capacity, new_output, new_walker

# (most rows that a sweep reads, sweeps, burn-in). A longer sweep also moves further.
_LENGTHS = ((2_000, 100_000, 5_000), (20_000, 20_000, 2_500), (200_000, 5_000, 1_000))
_LONGEST_SWEEPS = (math.inf, 2_000, 500)
_BYTES_PER_SWEEP = 24  # k and h, and the copies that checking and saving make
_BYTES_PER_KEPT_COMPONENT = 400_000  # the same for a thousand draws of one component


def default_sweeps(observations: Observations, binning: bool) -> int:
    return _lengths(observations, binning)[0]


def default_burn(observations: Observations, binning: bool) -> int:
    return _lengths(observations, binning)[1]


def _lengths(observations: Observations, binning: bool) -> tuple[int, int]:
    rows = observations.x.size
    if binning and observations.errors is None and not given_as_intervals(observations):
        rows = min(rows, BINNING_SIZE)
    return next(row[1:] for row in (*_LENGTHS, _LONGEST_SWEEPS) if rows <= row[0])


def as_sampled(observations: Observations, prior: Prior, sampler: str) -> Observations:
    """The observations as this sampler takes them: `classic` knows only exact values."""
    if sampler != "classic":
        return observations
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


def problem_for(observations: Observations, prior: Prior, settings: Settings) -> Problem:
    """The observations and the prior as the sampler of `settings` takes them."""
    binning = settings.binning and settings.sampler == "fast"
    observations = as_sampled(observations, prior, settings.sampler)
    return standardise(observations, prior, binning=binning, prior_only=settings.prior_only)


def run_chains(
    problem: Problem,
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
    _refuse_if_too_large(problem, settings.chains, sweeps)
    tell = watch or (lambda progress: None)
    engine = _engine(problem, settings)
    if resume is None:
        first = -settings.burn
        walkers = [
            new_walker(problem, len(engine.moves), settings.seed, index)
            for index in range(settings.chains)
        ]
        for walker in walkers:
            engine.prepare(walker)
    else:
        first, walkers = resume.k.shape[1], walkers_from_state(resume.state, engine.moves)
    engine.compile(walkers[0], lambda: tell(Progress("compiling", 0, 0)))

    def report(sweep: int) -> None:
        done, total = (sweep - first) * settings.chains, (sweeps - first) * settings.chains
        tell(Progress("burn-in" if sweep < 0 else "sampling", done, total))

    recorder = _Recorder(problem, settings, engine, sweeps, resume)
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


def _engine(problem: Problem, settings: Settings) -> Engine:
    if settings.sampler == "classic":
        from rjmix.sampler.classic.engine import ClassicEngine

        return ClassicEngine(problem)
    from rjmix.sampler.fast.engine import FastEngine

    return FastEngine(problem, settings.burn)


def _refuse_if_too_large(problem: Problem, chains: int, sweeps: int) -> None:
    kept = capacity(problem) * _BYTES_PER_KEPT_COMPONENT * min(sweeps / 1000, 1)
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
        problem: Problem,
        settings: Settings,
        engine: Engine,
        sweeps: int,
        resume: Record | None,
    ) -> None:
        self.problem, self.settings, self.engine, self.resume = problem, settings, engine, resume
        self.k, self.h = np.empty((2, settings.chains, sweeps), np.int16)
        self.kept: list[list[tuple[np.ndarray, Output]]] = [[] for _ in range(settings.chains)]
        if resume is not None:
            self.k[:, : resume.k.shape[1]], self.h[:, : resume.k.shape[1]] = resume.k, resume.h
        self.began = time.perf_counter()

    def advance(self, chain: int, walker: Walker, start: int, stop: int) -> None:
        keep = kept_sweeps(start, stop) if start >= 0 else np.empty(0, np.int64)
        output = new_output(self.problem, stop - start, keep - start)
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
            state=walkers_to_state(walkers, self.engine.moves),
            acceptance={move: some / all_ for move, some, all_ in rates if all_},
            seconds=seconds,
            cells=int(np.count_nonzero(self.problem.data.counts)) if self.problem.binned else None,
            notes=notes_on(self.problem, draws),
        )

    def _new_draws(self, sweeps: int) -> list[Draws]:
        final, parts = kept_sweeps(0, sweeps), []
        for stretch in zip(*self.kept, strict=False):  # some chains may be ahead of `sweeps`
            wanted = np.isin(stretch[0][0], final)
            status = np.stack([output.status[wanted] for _, output in stretch])
            components = np.stack([output.components[wanted] for _, output in stretch])
            parts.append(as_draws(self.problem, stretch[0][0][wanted], status, components))
        return parts
