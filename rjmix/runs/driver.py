"""Run the chains to their goal, and lose nothing on the way."""

import time
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

from rjmix.base import InputError, RjmixWarning, collector_paused
from rjmix.diagnostics.convergence import at_rest
from rjmix.model.model import Model, resolve
from rjmix.model.prior import Prior
from rjmix.runs.options import Goal, Options, check_lengths, choose_goal, first_look
from rjmix.runs.overwriting import RunFile
from rjmix.runs.progress import reporter
from rjmix.runs.run import Run
from rjmix.runs.storage import encode
from rjmix.sampler import lengths
from rjmix.sampler.record import Interrupted, Settings

_FIRST_PAUSE_SECONDS = 5.0
_LONGEST_PAUSE_SECONDS = 60.0
_SAMPLING_PER_SAVING = 20
_CONVERGED_MCSE = 0.05  # any run that has converged is more precise than this
_SECOND_TRIAL = 4  # times as long as the first


@dataclass
class Driver:
    """A run under way. `latest` is always the longest whole run drawn so far.

    A trial goes on past its first look only if its chains are at rest. If they are not, its burn-in
    may have been too short, so it gives way to the next run of `unless_at_rest`.
    """

    model: Model
    settings: Settings
    goal: Goal
    latest: Run | None = None
    disk_failed: bool = False
    staged: bool = True
    unless_at_rest: list[tuple[Settings, Goal]] = field(default_factory=list)

    def sample(
        self, cores: int | None, progress: bool | None, bar: bool, file: RunFile | None = None
    ) -> Run:
        """Sample to the goal, with checkpoints in `file` if there is one."""
        target, pause = self.goal.sweeps, _FIRST_PAUSE_SECONDS
        with reporter(progress, bar=bar) as watch:
            while True:
                seconds = None if file is None else pause
                run = self._advance(
                    target, progress if bar else False, cores=cores, seconds=seconds, watch=watch
                )
                if run.sweeps >= target and self.unless_at_rest:
                    if not at_rest(run.record.h):
                        self.settings, self.goal = self.unless_at_rest.pop(0)
                        target = self.goal.sweeps
                        continue
                    self.unless_at_rest = []
                if run.sweeps >= target and self.goal.mcse is not None:
                    target = self.goal.next_length(run.sweeps, *run.precision)
                if run.sweeps >= target:
                    return run
                if file is not None:
                    cost = _SAMPLING_PER_SAVING * self._checkpoint(run, file)
                    pause = max(min(2 * pause, _LONGEST_PAUSE_SECONDS), cost)

    def _advance(self, target: int, progress: bool | None, **how: Any) -> Run:
        with collector_paused():
            from rjmix.sampler.chains import problem_for, run_chains

        if self.latest is not None and self.latest.sweeps >= target:
            return self.latest
        problem = problem_for(self.model, self.settings)
        resume = None if self.latest is None else self.latest.record
        if resume is not None and resume.settings != self.settings:  # a trial that gave way
            resume = None
        try:
            record = run_chains(
                problem, self.settings, target, resume=resume, staged=self.staged, **how
            )
        except Interrupted as stop:
            if stop.record is not None:
                self.latest = Run(self.model, stop.record, self.goal, progress)
            raise
        self.latest = Run(self.model, record, self.goal, progress)
        return self.latest

    def _checkpoint(self, run: Run, file: RunFile) -> float:
        """Save the run so far, and return the seconds that this took."""
        start = time.perf_counter()
        try:
            file.write(encode(run, pointwise=False))
        except InputError as error:
            # The draws are safe in memory, and there may be room again by the end.
            if not self.disk_failed:
                message = f"{error} The run goes on without this checkpoint."
                warnings.warn(message, RjmixWarning, stacklevel=5)
            self.disk_failed = True
        return time.perf_counter() - start


def new_run(data: Any, prior: Prior | None, options: Options, seed: int) -> Driver:
    """The run that `fit` finishes, with every default that depends on the data filled in."""
    model = resolve(data, prior, options.sampler)
    default, burn = lengths.default_lengths(model, options.binning)
    if options.burn is not None:
        burn = options.burn
    elif options.mcse is not None and options.sampler == "fast":
        burn = lengths.burn_before(first_look(options.mcse, default), burn, model)
    settings = Settings(
        options.sampler, options.chains, seed, burn, options.prior_only, options.binning
    )
    goal = choose_goal(options.sweeps, options.mcse, options.max_sweeps, default=default)
    room, trial = lengths.room_to_converge(model), lengths.trial_lengths(model)
    if options.sweeps is None and options.mcse is None:
        if trial and options.burn is None and options.chains > 1:  # one chain shows no rest
            goal = Goal(trial.sweeps, _CONVERGED_MCSE, room * default)
            again = replace(goal, sweeps=min(_SECOND_TRIAL * trial.sweeps, default))
            trials = [(settings, again), (settings, replace(goal, sweeps=default))]
            return Driver(model, replace(settings, burn=trial.burn), goal, unless_at_rest=trials)
        if room > 1:
            goal = Goal(default, _CONVERGED_MCSE, room * default)
    return Driver(model, settings, goal)


def continuation(
    earlier: Run, sweeps: int | None, mcse: float | None, max_sweeps: int | None
) -> Driver:
    """The run that `Fit.extend` finishes."""
    model, record, goal = earlier.model, earlier.record, earlier.goal
    if sweeps is None and mcse is None and max_sweeps is not None:
        mcse = goal.mcse
    if (sweeps, mcse, max_sweeps) != (None, None, None):
        default = lengths.default_lengths(model, record.settings.binning).sweeps
        asked = check_lengths(sweeps, mcse, max_sweeps, earlier.sweeps)
        goal = choose_goal(*asked, default=default, held=earlier.sweeps)
    return Driver(model, record.settings, goal, replace(earlier, goal=goal))
