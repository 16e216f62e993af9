"""`fit` and `extend`: run the chains to their goal, and lose nothing on the way."""

from __future__ import annotations

import secrets
import time
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rjmix._common import InputError, PathLike, RjmixWarning, check_writable, whole_number
from rjmix.model.observations import Observations, as_observations
from rjmix.model.prior import Prior
from rjmix.posterior.fit import Fit
from rjmix.posterior.goal import Goal, check_lengths, choose_goal
from rjmix.posterior.overwriting import RunFile
from rjmix.posterior.progress import Watch, reporter
from rjmix.posterior.storage import check_path, save
from rjmix.sampler.record import Interrupted, Settings

_FIRST_PAUSE_SECONDS = 5.0
_LONGEST_PAUSE_SECONDS = 60.0
_SAMPLING_PER_SAVING = 20
MOST_CHAINS = 1000


class FitInterrupted(KeyboardInterrupt):
    """Ctrl-C. `fit` holds what was drawn (None in burn-in); `saved` says if `out` does too."""

    def __init__(self, message: str, fit: Fit | None = None, saved: bool = False) -> None:
        super().__init__(message)
        self.fit, self.saved = fit, saved


class NotSaved(InputError):
    """The run finished but could not be written. `fit` holds it."""

    def __init__(self, message: str, fit: Fit | None = None) -> None:
        super().__init__(message)
        self.fit = fit


def choose_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that any reader of JSON keeps exactly."""
    return secrets.randbelow(2**53) if seed is None else whole_number("seed", seed, least=0)


def check_prior(prior: Prior | None) -> Prior:
    """The user's prior, or the default one."""
    if prior is not None and not isinstance(prior, Prior):
        raise InputError(
            f"prior must be an rjmix.Prior, such as Prior(k='poisson:3'), not {prior!r}."
        )
    return prior or Prior()


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


@dataclass(frozen=True)
class Options:
    """The arguments of `fit` that, with the data, the prior and the seed, decide the draws."""

    sweeps: int | None
    burn: int | None
    chains: int
    sampler: str
    prior_only: bool
    binning: bool
    mcse: float | None
    max_sweeps: int | None

    def checked(self) -> Options:
        """The same options as plain values, or an error that names the one at fault."""
        if not isinstance(self.sampler, str) or self.sampler not in ("fast", "classic"):
            raise InputError(f"sampler must be 'fast' or 'classic', not {self.sampler!r}.")
        sweeps, mcse, max_sweeps = check_lengths(self.sweeps, self.mcse, self.max_sweeps)
        return Options(
            sweeps=sweeps,
            burn=None if self.burn is None else whole_number("burn", self.burn, least=0),
            chains=whole_number("chains", self.chains, most=MOST_CHAINS),
            sampler=self.sampler,
            prior_only=_switch("prior_only", self.prior_only),
            binning=_switch("binning", self.binning),
            mcse=mcse,
            max_sweeps=max_sweeps,
        )


@dataclass
class Sampling:
    """A run under way. `latest` is always the longest whole `Fit` drawn so far."""

    observations: Observations
    prior: Prior
    settings: Settings
    goal: Goal
    cores: int | None
    out: PathLike | None
    latest: Fit | None = None
    pause: float = field(default_factory=lambda: _FIRST_PAUSE_SECONDS)
    disk_failed: bool = False
    file: RunFile | None = None

    def finish(self, progress: bool | None, *, warn: bool = True) -> Fit:
        """Sample to the goal, save, and issue the fit's warnings."""
        if self.cores is not None:
            self.cores = whole_number("cores", self.cores)
        if self.out is not None:
            check_writable(check_path(self.out))
            self.file = RunFile(self.out, max(self.goal.sweeps, self.goal.max_sweeps or 0))
        try:
            with reporter(progress) as watch:
                result = self.sample(watch)
            self._save_result(result)
            sentences = result._cautions if warn else []
        except KeyboardInterrupt as stop:
            if isinstance(stop, Interrupted) and stop.record is not None:
                self.latest = Fit(self.observations, self.prior, stop.record, self.goal)
            raise self._rescue() from None
        finally:
            if self.file is not None:
                self.file.close()
        for sentence in sentences:
            warnings.warn(sentence, RjmixWarning, stacklevel=3)
        return result

    def sample(self, watch: Watch) -> Fit:
        """Sample to the goal, with checkpoints."""
        target = self.goal.sweeps
        while True:
            result = self._advance(target, watch)
            held = result.k.shape[1]
            if held >= target and self.goal.mcse is not None:
                target = self.goal.next_length(held, *result._precision)
            if held >= target:
                return result
            self._checkpoint(result)

    def _advance(self, target: int, watch: Watch) -> Fit:
        from rjmix.sampler.chains import sample

        if self.latest is None or self.latest.k.shape[1] < target:
            record = sample(
                self.observations,
                self.prior,
                self.settings,
                target,
                cores=self.cores,
                resume=None if self.latest is None else self.latest._record,
                seconds=None if self.out is None else self.pause,
                watch=watch,
            )
            self.latest = Fit(self.observations, self.prior, record, self.goal)
        return self.latest

    def _checkpoint(self, result: Fit) -> None:
        if self.file is None:
            return
        start = time.perf_counter()
        try:
            save(result, self.file, pointwise=False)
        except InputError as error:
            # The draws are safe in memory, and there may be room again by the end.
            if not self.disk_failed:
                message = f"{error} The run goes on without this checkpoint."
                warnings.warn(message, RjmixWarning, stacklevel=5)
            self.disk_failed = True
        cost = _SAMPLING_PER_SAVING * (time.perf_counter() - start)
        self.pause = max(min(2 * self.pause, _LONGEST_PAUSE_SECONDS), cost)

    def _save_result(self, result: Fit) -> None:
        if self.file is None:
            return
        try:
            save(result, self.file)
        except InputError as error:
            failure = NotSaved(f"{error} The run finished but is not saved.", result)
            failure.add_note("This error's .fit holds the run; at a prompt, sys.last_value.fit.")
            raise failure from None

    def _rescue(self) -> FitInterrupted:
        if self.latest is None:
            return FitInterrupted("Interrupted before any draws were made.")
        message = f"Interrupted after {self.latest.k.shape[1]:,} sweeps a chain."
        stop = FitInterrupted(message, self.latest)
        if self.file is not None:
            try:
                save(self.latest, self.file, pointwise=False)
                stop = FitInterrupted(f"{message} They are saved in {self.out}.", self.latest, True)
            except (InputError, KeyboardInterrupt) as error:
                stop = FitInterrupted(f"{message} They are not saved. {error}".strip(), self.latest)
        stop.add_note("This interrupt's .fit holds the run; at a prompt, sys.last_value.fit.")
        return stop


def fit(
    data: Any,
    prior: Prior | None = None,
    *,
    sweeps: int | None = None,
    burn: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    seed: int | None = None,
    sampler: str = "fast",
    prior_only: bool = False,
    binning: bool = True,
    mcse: float | None = None,
    max_sweeps: int | None = None,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Fit:
    """Sample the posterior of a normal mixture with an unknown number of components.

    Args:
        data: the values, as anything array-like, or `Observations`.
        prior: by default Richardson and Green's, scaled to the range of the data.
        sweeps: for each chain, after burn-in. By default 100,000, or what suits a large sample.
        burn: sweeps to discard first. The default does not depend on `sweeps`.
        chains: independent chains, started from both few and many components.
        cores: threads to use; by default one a chain, as the machine allows. Draws do not change.
        seed: any whole number from 0. Without one, `Fit.seed` reports the one that was drawn.
        sampler: "fast", or "classic" for Richardson and Green's moves as published.
        prior_only: ignore the likelihood, and so sample the prior.
        binning: let a large sample be gathered into fine cells.
        mcse: go on until the chains agree and every probability of k and h has at most this
            Monte Carlo error. `sweeps` is then the least length.
        max_sweeps: the cap for `mcse`, by default 100 times the default `sweeps`.
        out: a netCDF file for checkpoints and the finished run.
        progress: draw a bar on standard error; by default only when that is a terminal.

    Raises:
        InputError: the data or an argument cannot be used. If the run finished and only the
            writing of `out` failed, the error's `fit` holds the run.
        KeyboardInterrupt: its `fit` holds what was drawn (None in burn-in), and so does `out`.
    """
    options = Options(
        sweeps, burn, chains, sampler, prior_only, binning, mcse, max_sweeps
    ).checked()
    run = new_run(as_observations(data), check_prior(prior), options, choose_seed(seed), cores, out)
    return run.finish(progress)


def new_run(
    observations: Observations,
    prior: Prior,
    options: Options,
    seed: int,
    cores: int | None,
    out: PathLike | None,
) -> Sampling:
    """The run that `fit` finishes, with every default that depends on the data filled in."""
    from rjmix.sampler.chains import as_sampled, default_burn, default_sweeps

    observations = as_sampled(observations, options.sampler)
    settings = Settings(
        sampler=options.sampler,
        chains=options.chains,
        seed=seed,
        burn=default_burn(observations, options.binning) if options.burn is None else options.burn,
        prior_only=options.prior_only,
        binning=options.binning,
    )
    default = default_sweeps(observations, options.binning)
    goal = choose_goal(options.sweeps, options.mcse, options.max_sweeps, default=default)
    return Sampling(observations, prior._for(observations), settings, goal, cores, out)


def continuation(
    earlier: Fit,
    sweeps: int | None,
    mcse: float | None,
    max_sweeps: int | None,
    cores: int | None,
    out: PathLike | None,
) -> Sampling:
    """The run that `Fit.extend` finishes."""
    from rjmix.sampler.chains import default_sweeps

    observations, record, goal = earlier.observations, earlier._record, earlier._goal
    if sweeps is None and mcse is None and max_sweeps is not None:
        mcse = goal.mcse
    if (sweeps, mcse, max_sweeps) != (None, None, None):
        default = default_sweeps(observations, record.settings.binning)
        goal = choose_goal(sweeps, mcse, max_sweeps, default=default, held=earlier.k.shape[1])
    start = Fit(observations, earlier.prior, record, goal)
    return Sampling(observations, earlier.prior, record.settings, goal, cores, out, start)
