"""The marginal likelihood summed over k: of one run, and of one prior against another."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from rjmix.base import FloatArray
from rjmix.diagnostics.mixing import effective_size
from rjmix.marginal_likelihood.importance_sampling import anchor
from rjmix.marginal_likelihood.working_priors import Runner, visit_pair
from rjmix.model.prior import Prior
from rjmix.runs.run import Run
from rjmix.sampler.chains import density_for, problem_for
from rjmix.summaries.draws.mixtures import evenly_spaced
from rjmix.theory.nonempty import PriorOfH

_COMMON = 0.03  # the share of a run from which the visits to an h are precise enough
_MOST_STEPS_DOWN = 6
_BURN = 400
_IMPORTANCE_DRAWS = 30_000
_LEAST_OVERLAP = 50  # effective draws that either prior could have given
_UNBINNED_DRAWS = 100


class Estimate(NamedTuple):
    """A natural logarithm and its standard error; both NaN if it is not resolved."""

    value: float = math.nan
    se: float = math.nan

    def plus(self, other: Estimate, sign: int = 1) -> Estimate:
        """The sum, or difference, of independent estimates."""
        return Estimate(self.value + sign * other.value, math.hypot(self.se, other.se))


def log_mean(trace: FloatArray) -> Estimate:
    """The logarithm of the mean of a positive (chain, draw) trace."""
    mean, size = float(trace.mean()), effective_size(trace)
    spread = float(trace.std()) / mean / math.sqrt(size) if math.isfinite(size) else 0.0
    return Estimate(math.log(mean), math.hypot(spread, 1 / trace.size))


def log_reach_of(prior: Prior, n: int, most: int) -> FloatArray:
    """For h from 1 to `most`, what turns f†_h into the joint density of h and the data."""
    return PriorOfH(n, prior.k, prior.kmax, prior.concentration).log_h_factor(
        np.arange(1.0, most + 1)
    )


def total_evidence(run: Run, cores: int | None) -> Estimate:
    """log f(x), from f†_h at one common h and that h's share of the run: Nobile (2004) eq. (48)."""
    record, problem = run.record, problem_for(run.model, run.record.settings)
    settings = replace(
        record.settings, burn=min(_BURN, record.settings.burn), seed=record.settings.seed + 1
    )
    runner = Runner(problem, settings, run.sweeps, cores, lambda progress: None)
    h = int(np.argmax(runner.shares(record.h) >= _COMMON)) + 1
    share = log_mean((record.h == h).astype(float))
    reach = Estimate(float(log_reach_of(run.prior, run.data.n, h)[-1]), 0.0)
    total = _log_f_dagger(runner, h).plus(reach).plus(share, -1)
    return total.plus(_unbinning(run)) if problem.cells and math.isfinite(total.value) else total


def _log_f_dagger(runner: Runner, h: int) -> Estimate:
    """At h itself, or by ratios from the nearest h below at which importance sampling works."""
    climb = Estimate(0.0, 0.0)
    for lower in range(h, max(h - _MOST_STEPS_DOWN - 1, 0), -1):
        if found := anchor(runner, lower, most_draws=_IMPORTANCE_DRAWS):
            return climb.plus(Estimate(*found))
        if lower == 1 or not (visits := visit_pair(runner, lower)):
            break
        below, above = lower - 2, lower - 1
        error = float(np.linalg.norm(visits.influence[above] - visits.influence[below]))
        climb = climb.plus(Estimate(visits.log_f_dagger[above] - visits.log_f_dagger[below], error))
    return Estimate()


def _unbinning(run: Run) -> Estimate:
    """From the cells' probability to the values' likelihood. Their ratio hardly varies."""
    settings = replace(run.record.settings, binning=False, prior_only=False)
    density, draws = density_for(problem_for(run.model, settings)), run.record.draws
    chosen = np.unravel_index(evenly_spaced(draws.k.size, _UNBINNED_DRAWS), draws.k.shape)
    whole = [density.log_likelihood_at(draws, *at) for at in zip(*chosen, strict=True)]
    ratios = whole - draws.log_likelihood[chosen]
    return log_mean(np.exp(ratios - ratios.max())[None]).plus(Estimate(ratios.max(), 0.0))


def bridge(first: Run, second: Run) -> Estimate:
    """log f(x) under the second run's prior less that under the first's, for one likelihood.

    This is Meng and Wong's (1996) bridge sampling. The likelihood cancels, leaving the priors.
    """
    old, new = (density_for(problem_for(run.model, run.record.settings)) for run in (first, second))
    at_first, at_second = (
        new.log_priors(draws) - old.log_priors(draws)
        for draws in (first.record.draws, second.record.draws)
    )

    def imbalance(log_ratio: float) -> float:
        return float(expit(at_first - log_ratio).mean() - expit(log_ratio - at_second).mean())

    if not imbalance(-500) > 0 > imbalance(500):
        return Estimate()
    value = brentq(imbalance, -500, 500)
    sides = expit(at_first - value), expit(value - at_second)
    if min(side.sum() for side in sides) < _LEAST_OVERLAP:
        return Estimate()
    return Estimate(value, math.hypot(*(log_mean(side).se for side in sides)))


def weights_of_h(run: Run, prior: Prior) -> FloatArray:
    """For h from 1, what turns the run's posterior into that under another prior on k, exactly.

    The posterior given h does not depend on the prior on k. A weight is infinite where only the
    new prior allows that h.
    """
    n, most = run.data.n, min(max(prior.kmax or 1, run.prior.kmax or 1), run.data.n)
    new, old = log_reach_of(prior, n, most), log_reach_of(run.prior, n, most)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(np.isfinite(new), np.exp(new - old), 0.0)
