"""`compare`: does the answer survive other reasonable choices?"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rjmix._common import FloatArray, InputError, RjmixWarning, SamplerError, whole_number
from rjmix.model.observations import Observations, as_observations
from rjmix.model.prior import Prior
from rjmix.model.scale import warning_of_large_errors
from rjmix.posterior.comparison import Comparison, Variant
from rjmix.posterior.fit import Fit
from rjmix.posterior.headline import at_rest
from rjmix.posterior.peak_counts import PeakCounts, count_peaks
from rjmix.posterior.progress import progress_bar, reporter
from rjmix.posterior.run import Run
from rjmix.posterior.running import Options, check_prior, choose_seed, new_run
from rjmix.posterior.total_evidence import Estimate, bridge, log_mean, total_evidence, weights_of_h
from rjmix.sampler.chains import default_burn, default_sweeps
from rjmix.theory.nonempty import log_k_given_h
from rjmix.theory.priors import DEFAULT_KMAX

MCSE = 0.015
COUNTED_DRAWS = 600
_FIRST_LOOKS, _LONGEST, _BURNS = 25, 4, 4  # each is a part of the default run's
_PRIORS_ON_K = {"uniform": "uniform k", "poisson:1": "Poisson(1) k", "poisson:5": "Poisson(5) k"}


def compare(
    data: Any,
    prior: Prior | None = None,
    seed: int | None = None,
    *,
    cores: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Give the peaks, h and the evidence under `prior` and under stated variants of it.

    Each variant changes one thing: the prior on k, the concentration, the width of the prior on
    the means or on the precisions, or the scale. The other arguments are those of `fit`.
    """
    observations, seed = as_observations(data), choose_seed(seed)
    given = check_prior(prior)._for(observations)
    cores = None if cores is None else whole_number("cores", cores)
    priors, notes = dict(_variants(given)), list(observations.notes)
    try:
        priors["plain scale" if given.log else "log scale"] = _rescaled(given)._for(observations)
    except InputError:
        notes.append("The log scale is not tried, since not every value is above 0.")
    first = "default" if check_prior(prior) == Prior() else "as given"
    study, variants = _Study(observations, np.random.default_rng(seed), cores, progress), []
    with progress_bar(progress) as show:
        show("variants", 0, len(priors) + 1)
        variants.append(study.begin(first, given))
        for name, other in priors.items():
            show("variants", len(variants), len(priors) + 1)
            try:
                variants.append(study.reweighted(name, other) or study.sampled(name, other))
            except SamplerError as error:
                notes.append(f"The variant with {name} is left out. {error}")
    large = warning_of_large_errors(observations, any(each.prior.log for each in variants))
    sentences = (*notes, *filter(None, [large]), *_shortfalls(variants))
    for sentence in sentences:
        warnings.warn(sentence, RjmixWarning, stacklevel=2)
    return Comparison(
        observations.n, observations.name, observations.unit, seed, tuple(variants), sentences
    )


def _variants(prior: Prior) -> Iterator[tuple[str, Prior]]:
    """Named priors that differ from `prior` in one choice, as far as the limits of each allow."""
    assert prior.kmax is not None and prior.mean_sd is not None
    kmax = prior.kmax if isinstance(prior.k, str) else max(prior.kmax, DEFAULT_KMAX)
    changes: dict[str, dict[str, Any]] = {
        name: {"k": law, "kmax": kmax} for law, name in _PRIORS_ON_K.items() if law != prior.k
    }
    for value in (prior.concentration / 2, prior.concentration * 2):
        changes[f"concentration {value:g}"] = {"concentration": value}
    for factor, word in ((1 / 3, "narrower"), (3, "wider")):
        rate = prior.mean_precision_rate and prior.mean_precision_rate * factor**2
        changes[f"{word} prior on means"] = {
            "mean_sd": prior.mean_sd * factor,
            "mean_precision_rate": rate,
        }
    for factor, word in ((2, "narrower"), (1 / 2, "wider")):
        changes[f"{word} prior on precisions"] = {"precision_shape": prior.precision_shape * factor}
    for name, change in changes.items():
        try:
            yield name, replace(prior, **change)
        except InputError:
            continue


def _rescaled(prior: Prior) -> Prior:
    """The prior on the other scale, where what has units follows the data."""
    with_units = ("mean_center", "mean_sd", "beta_rate", "beta", "mean_precision_rate")
    defaults: dict[str, Any] = dict.fromkeys(with_units)
    return replace(prior, log=not prior.log, **defaults)


@dataclass
class _Study:
    """Makes the variants of one data set. `begin` comes first, and the others are against it."""

    observations: Observations
    seeds: np.random.Generator
    cores: int | None
    progress: bool | None

    def begin(self, name: str, prior: Prior) -> Variant:
        self.fit = self._sample(prior, longer=2)
        self.counts = count_peaks(self.fit._run)
        self.evidence = self._evidence(self.fit._run)
        return _variant(name, self.fit, self.counts, self.evidence, Estimate(0.0, 0.0))

    def sampled(self, name: str, prior: Prior) -> Variant:
        fit = self._sample(prior)
        factor = bridge(self.fit._run, fit._run) if prior.log == self.fit.prior.log else Estimate()
        evidence = self.evidence.plus(factor)
        if math.isnan(factor.value):
            evidence = self._evidence(fit._run)
            factor = evidence.plus(self.evidence, -1)
        return _variant(name, fit, count_peaks(fit._run, COUNTED_DRAWS), evidence, factor)

    def reweighted(self, name: str, prior: Prior) -> Variant | None:
        """The variant from the first run, if it differs only on k and that run covers it."""
        fit = self.fit
        if replace(prior, k=fit.prior.k, kmax=fit.prior.kmax) != fit.prior:
            return None
        weights = weights_of_h(fit._run, prior)
        if not _covers(fit.h, weights, self.counts):
            return None
        factor = log_mean(weights[fit.h - 1])
        # Both figures come from one run, so their errors may add in full.
        evidence = Estimate(self.evidence.value + factor.value, self.evidence.se + factor.se)
        return _variant(name, fit, self.counts, evidence, factor, (prior, weights))

    def _sample(self, prior: Prior, longer: int = 1) -> Fit:
        sweeps = longer * default_sweeps(self.observations, binning=True)
        burn = max(default_burn(self.observations, binning=True) // _BURNS, 500)
        least = max(sweeps // _FIRST_LOOKS, 1000)
        most = max(sweeps // _LONGEST, 2 * least)
        options = Options(least, burn, 4, "fast", False, True, MCSE, most)
        seed = int(self.seeds.integers(2**53))
        with reporter(self.progress, bar=False) as watch:
            return new_run(self.observations, prior, options, seed, self.cores, None).sample(watch)

    def _evidence(self, run: Run) -> Estimate:
        return total_evidence(run, self.cores, lambda progress: None)


def _covers(h: np.ndarray, weights: FloatArray, counts: PeakCounts) -> bool:
    """Whether the weights leave enough draws, and give no weight to speak of to unseen h."""
    if not np.isfinite(weights).all() or not (kept := weights[counts.h - 1]).any():
        return False
    neighbours = weights[[max(h.min() - 2, 0), min(h.max(), len(weights) - 1)]]
    return bool(
        kept.sum() ** 2 > COUNTED_DRAWS / 2 * (kept @ kept) and neighbours.max() < 100 * kept.mean()
    )


def _variant(
    name: str,
    fit: Fit,
    counts: PeakCounts,
    evidence: Estimate,
    factor: Estimate,
    reweighting: tuple[Prior, FloatArray] | None = None,
) -> Variant:
    """The row of a run, as it is or with its h reweighted to another prior on k."""
    prior, weights = reweighting or (fit.prior, np.ones(fit.h.max()))
    stated: dict[str, Any] = {"kmax": prior.kmax, "concentration": prior.concentration}
    law = np.exp(log_k_given_h(fit.observations.n, k_prior=prior.k, **stated))
    h = fit.h.ravel() - 1
    by_h = np.bincount(h, weights[h], minlength=len(law))[: len(law)] / weights[h].sum()
    return Variant(
        name,
        prior,
        counts.posterior(weights[counts.h - 1]),
        by_h,
        by_h @ law,
        *evidence,
        *factor,
        method="reweighted" if reweighting else "sampled",
        converged=fit._precision[1] or at_rest(fit.h),
    )


def _shortfalls(variants: list[Variant]) -> Iterator[str]:
    def listed(names: list[str]) -> str:
        return "every variant" if len(names) == len(variants) else ", ".join(names)

    if rough := [each.name for each in variants if not each.converged]:
        yield (
            f"The short runs have not converged for {listed(rough)}, so h is rough there. Fit "
            "with that prior for a longer run."
        )
    if unknown := [each.name for each in variants if math.isnan(each.log_evidence)]:
        yield (
            f"The evidence is unresolved for {listed(unknown)}: with so many overlapping "
            "components, no figure with a sound error can be given."
        )
