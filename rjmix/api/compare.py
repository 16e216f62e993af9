"""`compare`: does the answer survive other reasonable choices?"""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError, RjmixWarning, SamplerError, whole_number
from rjmix.diagnostics.convergence import at_rest
from rjmix.marginal_likelihood.total import Estimate, bridge, log_mean, total_evidence, weights_of_h
from rjmix.model.as_modelled import as_modelled
from rjmix.model.conjugate_priors import MultivariateNormal
from rjmix.model.observations import Observations, are_counts, as_observations, row_counts
from rjmix.model.prior import Prior, check_prior, family_of, with_defaults
from rjmix.model.scale import on_scale, warning_of_large_errors
from rjmix.model.table import check_columns
from rjmix.runs.driver import new_run
from rjmix.runs.options import Options, choose_seed
from rjmix.runs.progress import progress_bar
from rjmix.runs.run import Run, assumptions_of
from rjmix.sampler.lengths import default_lengths
from rjmix.summaries.goodness_of_fit import warning_of_misfit
from rjmix.summaries.log_advice import TRY_LOGS, favours_logs
from rjmix.summaries.peak_counts import PeakCounts, count_peaks
from rjmix.summaries.variants import Comparison, Variant
from rjmix.theory.priors import DEFAULT_KMAX, parse_prior

MCSE = 0.015
FIRST_COUNTED_DRAWS, COUNTED_DRAWS = 1600, 600
_FIRST_LOOKS, _LONGEST, _BURNS = 25, 4, 4  # each is a part of the default run's
_OTHER_FAMILY = {"normal": "skewed", "skewed": "normal"}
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
    the means or on the precisions, or the scale. The other family, skewed or normal, is tried on
    both scales, for one measured variable. The other arguments are those of `fit`.
    """
    observations, seed = as_modelled(as_observations(data), check_prior(prior)), choose_seed(seed)
    given = with_defaults(check_prior(prior), observations)
    cores = None if cores is None else whole_number("cores", cores)
    priors, notes = dict(_variants(given)), list(observations.notes)
    scale = "plain scale" if given.log else "log scale"
    try:
        if not are_counts(observations):
            priors[scale] = _rescaled(given, observations)
    except InputError as error:
        positive = observations.variables and (observations.x > 0).all()
        reason = f". {error}" if positive else ", since not every value is above 0."
        notes.append(f"The log scale is not tried{reason}")
    if isinstance(given.family, str):
        family = _OTHER_FAMILY[given.family]
        priors[family] = replace(given, family=family)
        if scale in priors:
            priors[f"{family}, {scale}"] = replace(priors[scale], family=family)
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
    unweighed = any(each.name == scale and math.isnan(each.log_bayes_factor) for each in variants)
    several = bool(observations.variables)
    if unweighed and not (given.log or several) and favours_logs(observations):
        notes.append(TRY_LOGS)
    sentences = (
        *notes,
        *filter(None, [large, None if several else warning_of_misfit(study.first)]),
        *_shortfalls(variants),
    )
    for sentence in sentences:
        warnings.warn(sentence, RjmixWarning, stacklevel=2)
    return Comparison(
        observations.n, observations.name, observations.unit, seed, tuple(variants), sentences
    )


def _variants(prior: Prior) -> Iterator[tuple[str, Prior]]:
    """Named priors that differ from `prior` in one choice, as far as the limits of each allow."""
    assert prior.kmax is not None
    # Weights and a fixed k end where they do by nature; a named law was cut by the user.
    was_cut = parse_prior(prior.k).family != "weights"
    kmax = prior.kmax if was_cut else max(prior.kmax, DEFAULT_KMAX)
    changes: dict[str, Mapping[str, Any]] = {
        name: {"k": law, "kmax": kmax} for law, name in _PRIORS_ON_K.items() if law != prior.k
    }
    for value in (prior.concentration / 2, prior.concentration * 2):
        changes[f"concentration {value:g}"] = {"concentration": value}
    changes |= family_of(prior).prior_variants(vars(prior))
    for name, change in changes.items():
        try:
            yield name, replace(prior, **change)
        except InputError:
            continue


def _rescaled(prior: Prior, observations: Observations) -> Prior:
    """The prior on the other scale, where what has units follows the data."""
    defaults: dict[str, Any] = dict.fromkeys(family_of(prior).arguments_with_units)
    if isinstance(prior.family, MultivariateNormal):
        defaults["family"] = replace(prior.family, center=None, scale=None)
        logs = on_scale(observations, not prior.log)
        check_columns(logs.x[row_counts(logs) > 0], logs.variables, " in logs" * (not prior.log))
    return with_defaults(replace(prior, log=not prior.log, **defaults), observations)


@dataclass
class _Study:
    """Makes the variants of one data set. `begin` comes first, and the others are against it."""

    observations: Observations
    seeds: np.random.Generator
    cores: int | None
    progress: bool | None

    def begin(self, name: str, prior: Prior) -> Variant:
        self.first = self._sample(prior, longer=2)
        self.counts = count_peaks(self.first, FIRST_COUNTED_DRAWS)
        self.evidence = total_evidence(self.first, self.cores)
        return _variant(name, self.first, self.counts, self.evidence, Estimate(0.0, 0.0))

    def sampled(self, name: str, prior: Prior) -> Variant:
        run = self._sample(prior)
        alike = (prior.log, run.family) == (self.first.prior.log, self.first.family)
        factor = bridge(self.first, run) if alike else Estimate()
        evidence = self.evidence.plus(factor)
        if math.isnan(factor.value):
            evidence = total_evidence(run, self.cores)
            factor = evidence.plus(self.evidence, -1)
        return _variant(name, run, count_peaks(run, COUNTED_DRAWS), evidence, factor)

    def reweighted(self, name: str, prior: Prior) -> Variant | None:
        """The variant from the first run, if it differs only on k and that run covers it."""
        run = self.first
        if replace(prior, k=run.prior.k, kmax=run.prior.kmax) != run.prior:
            return None
        weights = weights_of_h(run, prior)
        if not _covers(run.record.h, weights, self.counts):
            return None
        factor = log_mean(weights[run.record.h - 1])
        # Both figures come from one run, so their errors may add in full.
        evidence = Estimate(self.evidence.value + factor.value, self.evidence.se + factor.se)
        return _variant(name, run, self.counts, evidence, factor, (prior, weights))

    def _sample(self, prior: Prior, longer: int = 1) -> Run:
        usual = default_lengths(self.observations, prior, binning=True)
        sweeps, burn = longer * usual.sweeps, max(usual.burn // _BURNS, 500)
        least = max(sweeps // _FIRST_LOOKS, 1000)
        most = max(sweeps // _LONGEST, 2 * least)
        options = Options(least, burn, 4, "fast", False, True, MCSE, most)
        seed = int(self.seeds.integers(2**53))
        driver = new_run(self.observations, prior, options, seed, self.cores, None)
        return driver.sample(self.progress, bar=False)


def _covers(h: np.ndarray, weights: FloatArray, counts: PeakCounts) -> bool:
    """Whether the weights leave enough draws, and give no weight to speak of to unseen h."""
    if not np.isfinite(weights).all() or not (kept := weights[counts.h - 1]).any():
        return False
    neighbours = weights[[max(h.min() - 2, 0), min(h.max(), len(weights) - 1)]]
    effective = kept.sum() ** 2 / (kept @ kept)
    return bool(
        effective > min(COUNTED_DRAWS, len(kept)) / 2 and neighbours.max() < 100 * kept.mean()
    )


def _variant(
    name: str,
    run: Run,
    counts: PeakCounts,
    evidence: Estimate,
    factor: Estimate,
    reweighting: tuple[Prior, FloatArray] | None = None,
) -> Variant:
    """The row of a run, as it is or with its h reweighted to another prior on k."""
    prior, weights = reweighting or (run.prior, np.ones(run.record.h.max()))
    law = assumptions_of(prior, run.observations.n).law
    h = run.record.h.ravel() - 1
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
        converged=run.precision[1] or at_rest(run.record.h),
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
            "components, or so many parameters, no figure with a sound error can be given."
        )
