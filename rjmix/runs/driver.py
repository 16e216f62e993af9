"""Run the chains to their goal, and lose nothing on the way."""

import time
import warnings
from dataclasses import dataclass, field, replace
from typing import Any, Self

from rjmix.base import (
    InputError,
    PathLike,
    RjmixWarning,
    check_writable,
    collector_paused,
    whole_number,
)
from rjmix.model.observations import Observations
from rjmix.model.prior import Prior, with_defaults
from rjmix.runs.goal import Goal, choose_goal, first_look
from rjmix.runs.options import Options
from rjmix.runs.overwriting import RunFile
from rjmix.runs.progress import Watch, reporter
from rjmix.runs.run import Run
from rjmix.runs.storage import check_path, encode
from rjmix.sampler import lengths
from rjmix.sampler.record import Interrupted, Settings

_FIRST_PAUSE_SECONDS = 5.0
_LONGEST_PAUSE_SECONDS = 60.0
_SAMPLING_PER_SAVING = 20
_CONVERGED_MCSE = 0.05  # any run that has converged is more precise than this


@dataclass
class Driver:
    """A run under way. `latest` is always the longest whole run drawn so far.

    With `out`, use it in a `with` block, which opens that file and at last closes it.
    """

    observations: Observations
    prior: Prior
    settings: Settings
    goal: Goal
    cores: int | None
    out: PathLike | None
    latest: Run | None = None
    pause: float = field(default_factory=lambda: _FIRST_PAUSE_SECONDS)
    disk_failed: bool = False
    file: RunFile | None = None

    def __enter__(self) -> Self:
        if self.cores is not None:
            self.cores = whole_number("cores", self.cores)
        if self.out is not None:
            check_writable(check_path(self.out))
            self.file = RunFile(self.out, max(self.goal.sweeps, self.goal.max_sweeps or 0))
        return self

    def __exit__(self, *_: object) -> None:
        if self.file is not None:
            self.file.close()

    def sample(self, progress: bool | None, *, bar: bool = True) -> Run:
        """Sample to the goal, with checkpoints."""
        target = self.goal.sweeps
        with reporter(progress, bar=bar) as watch:
            while True:
                run = self._advance(target, watch)
                if run.sweeps >= target and self.goal.mcse is not None:
                    target = self.goal.next_length(run.sweeps, *run.precision)
                if run.sweeps >= target:
                    return run
                self._checkpoint()

    def save(self, *, pointwise: bool = True) -> bool:
        """Write the latest run, and say whether there was a file to write it to."""
        if self.file is None or self.latest is None:
            return False
        self.file.write(encode(self.latest, pointwise=pointwise))
        return True

    def _advance(self, target: int, watch: Watch) -> Run:
        from rjmix.sampler.chains import problem_for, run_chains

        if self.latest is not None and self.latest.sweeps >= target:
            return self.latest
        problem = problem_for(self.observations, self.prior, self.settings)
        pause, resume = None if self.out is None else self.pause, self.latest and self.latest.record
        how: dict[str, Any] = {"cores": self.cores, "resume": resume, "seconds": pause}
        try:
            record = run_chains(problem, self.settings, target, watch=watch, **how)
        except Interrupted as stop:
            if stop.record is not None:
                self.latest = Run(self.observations, self.prior, stop.record, self.goal)
            raise
        self.latest = Run(self.observations, self.prior, record, self.goal)
        return self.latest

    def _checkpoint(self) -> None:
        start = time.perf_counter()
        try:
            self.save(pointwise=False)
        except InputError as error:
            # The draws are safe in memory, and there may be room again by the end.
            if not self.disk_failed:
                message = f"{error} The run goes on without this checkpoint."
                warnings.warn(message, RjmixWarning, stacklevel=5)
            self.disk_failed = True
        cost = _SAMPLING_PER_SAVING * (time.perf_counter() - start)
        self.pause = max(min(2 * self.pause, _LONGEST_PAUSE_SECONDS), cost)


def new_run(
    observations: Observations,
    prior: Prior,
    options: Options,
    seed: int,
    cores: int | None,
    out: PathLike | None,
) -> Driver:
    """The run that `fit` finishes, with every default that depends on the data filled in."""
    with collector_paused():
        from rjmix.sampler.chains import as_sampled

    observations = as_sampled(observations, prior, options.sampler)
    default, burn = lengths.default_lengths(observations, prior, options.binning)
    if options.mcse is not None and options.sampler == "fast":
        burn = lengths.burn_before(first_look(options.mcse, default), burn, observations)
    settings = Settings(
        sampler=options.sampler,
        chains=options.chains,
        seed=seed,
        burn=burn if options.burn is None else options.burn,
        prior_only=options.prior_only,
        binning=options.binning,
    )
    goal = choose_goal(options.sweeps, options.mcse, options.max_sweeps, default=default)
    room = lengths.room_to_converge(observations)
    if options.sweeps is None and options.mcse is None and room > 1:
        goal = Goal(default, _CONVERGED_MCSE, room * default)
    return Driver(observations, with_defaults(prior, observations), settings, goal, cores, out)


def continuation(
    earlier: Run,
    sweeps: int | None,
    mcse: float | None,
    max_sweeps: int | None,
    cores: int | None,
    out: PathLike | None,
) -> Driver:
    """The run that `Fit.extend` finishes."""
    observations, record, goal = earlier.observations, earlier.record, earlier.goal
    if sweeps is None and mcse is None and max_sweeps is not None:
        mcse = goal.mcse
    if (sweeps, mcse, max_sweeps) != (None, None, None):
        default = lengths.default_lengths(
            observations, earlier.prior, record.settings.binning
        ).sweeps
        goal = choose_goal(sweeps, mcse, max_sweeps, default=default, held=earlier.sweeps)
    start = replace(earlier, goal=goal)
    return Driver(observations, earlier.prior, record.settings, goal, cores, out, start)
