"""Run chains: the one way into the sampler."""

import math
import time
from collections.abc import Callable
from typing import Any

from rjmix.base import InputError, collector_paused
from rjmix.model.model import Model
from rjmix.sampler.components.joint_density import ComponentDensity
from rjmix.sampler.components.problem import Problem, standardise
from rjmix.sampler.driving.engine import Engine, Posterior
from rjmix.sampler.driving.machine import available_cores, free_memory
from rjmix.sampler.driving.recorder import Recorder
from rjmix.sampler.driving.threads import ChainPool
from rjmix.sampler.joint_density import JointDensity
from rjmix.sampler.record import Interrupted, Progress, Record, Settings

_BYTES_PER_SWEEP = 24  # k and h, and the copies that checking and saving make


def problem_for(model: Model, settings: Settings) -> Posterior:
    """The model as its sampler takes it."""
    if model.sampler == "collapsed":
        from rjmix.sampler.collapsed import problem as conjugate

        return conjugate.standardise(model, prior_only=settings.prior_only)
    binning = settings.binning and model.sampler == "fast"
    return standardise(model, binning=binning, prior_only=settings.prior_only)


def run_chains(
    problem: Posterior,
    settings: Settings,
    sweeps: int,
    *,
    cores: int | None = None,
    resume: Record | None = None,
    seconds: float | None = None,
    watch: Callable[[Progress], None] | None = None,
    staged: bool = True,
) -> Record:
    """Run until each chain holds `sweeps` sweeps after burn-in, those of `resume` included.

    With `seconds`, return a shorter record once that time is up and burn-in is over. The draws
    depend neither on how a run is cut up nor on `cores`. Ctrl-C raises `Interrupted`.
    `staged` lets the collapsed sampler burn in on a large sample by `lengths.stages`.
    """
    with collector_paused():
        engine = engine_for(problem, settings, staged)
    _refuse_if_too_large(engine, settings.chains, sweeps)
    tell = watch or (lambda progress: None)
    if resume is None:
        first = -settings.burn
        walkers = [engine.new_walker(settings.seed, index) for index in range(settings.chains)]
    else:
        first, walkers = resume.k.shape[1], engine.from_state(resume.state)
    engine.load(walkers[0], lambda kept: tell(Progress("compiling", 0, 0, engine.name, kept)))

    def report(sweep: int) -> None:
        done, total = (sweep - first) * settings.chains, (sweeps - first) * settings.chains
        tell(Progress("burn-in" if sweep < 0 else "sampling", done, total))

    recorder = Recorder(engine, settings, sweeps, resume)
    pool = ChainPool(first, walkers, sweeps, recorder.advance)
    deadline = time.perf_counter() + (math.inf if seconds is None else seconds)
    try:
        pool.run(min(cores or available_cores(), settings.chains), deadline, report)
    except KeyboardInterrupt:
        raise Interrupted(recorder.record(*pool.reached) if pool.reached[0] > 0 else None) from None
    return recorder.record(*pool.reached)


def engine_for(problem: Any, settings: Settings, staged: bool = True) -> Engine:
    """The one place where a sampler is chosen. Only that one is imported."""
    if not isinstance(problem, Problem):
        if problem.is_measured:
            from rjmix.sampler.collapsed.measured.engine import MeasuredEngine

            return MeasuredEngine(problem)
        if problem.is_tallied:
            from rjmix.sampler.collapsed.tallied.engine import TalliedEngine

            return TalliedEngine(problem, settings.burn)
        from rjmix.sampler.collapsed.engine import CollapsedEngine

        return CollapsedEngine(problem, settings.burn if staged else 0)
    if settings.sampler == "classic":
        from rjmix.sampler.classic.engine import ClassicEngine

        return ClassicEngine(problem)
    from rjmix.sampler.fast.engine import FastEngine

    return FastEngine(problem, settings.burn)


def density_for(problem: Any) -> JointDensity:
    """What the evidence needs of a problem."""
    if isinstance(problem, Problem):
        return ComponentDensity(problem)
    from rjmix.sampler.collapsed.joint_density import ConjugateDensity

    return ConjugateDensity(problem)


def _refuse_if_too_large(engine: Engine, chains: int, sweeps: int) -> None:
    kept = engine.bytes_kept * min(sweeps / 1000, 1)
    needed, free = chains * (sweeps * _BYTES_PER_SWEEP + kept), free_memory()
    if needed > free:
        raise InputError(
            f"{chains:,} chains of {sweeps:,} sweeps need about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free. Ask for fewer sweeps or chains."
        )
