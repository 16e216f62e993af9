"""`compare`: does the answer survive other reasonable choices?"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError, SamplerError
from rjmix.diagnostics.convergence import at_rest
from rjmix.findings import on_comparison
from rjmix.findings.finding import Finding, warn
from rjmix.marginal_likelihood.total import Estimate, bridge, log_mean, total_evidence, weights_of_h
from rjmix.model.features import Feature
from rjmix.model.model import Model, resolve
from rjmix.model.prior import Prior, check_prior, family_of
from rjmix.runs.driver import new_run
from rjmix.runs.options import Options, check_cores, choose_seed
from rjmix.runs.progress import progress_bar
from rjmix.runs.run import Run, assumptions_of
from rjmix.sampler.lengths import default_lengths
from rjmix.summaries.density.goodness_of_fit import misfit
from rjmix.summaries.density.log_advice import advice_on_logs
from rjmix.summaries.peaks.peak_counts import PeakCounts, count_peaks
from rjmix.summaries.variants import Comparison, Variant
from rjmix.theory.priors import DEFAULT_KMAX, parse_prior

MCSE = 0.015
FIRST_COUNTED_DRAWS, COUNTED_DRAWS = 1600, 600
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

    The variants are a uniform, a Poisson(1) and a Poisson(5) prior on k; the concentration halved
    and doubled; `mean_sd` divided and multiplied by 3; `precision_shape` doubled and halved; and,
    if all values are above 0, the other scale, where arguments that have units return to their
    defaults. For one measured variable the other family, skewed or normal, is tried on both scales.

    Parameters
    ----------
    data
        As for `rjmix.fit`.
    prior : Prior
        The first variant, from which the others differ.
    seed, cores, progress
        As for `rjmix.fit`.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If the data or an argument cannot be used. A table with gaps, errors or a background is
        refused.
    """
    model, seed = resolve(data, prior), choose_seed(seed)
    model.require(Feature.EVIDENCE)
    cores = check_cores(cores)
    (other, reason), sample = _on_other_scale(model), model.sample
    priors, findings = _priors(model, other), [*model.findings, reason]
    first = "default" if check_prior(prior) == Prior() else "as given"
    with progress_bar(progress) as show:
        show("variants", 0, len(priors) + 1)
        study = _Study(model, seed, cores, progress)
        variants = [_variant(first, study.first, study.counts, study.evidence, Estimate(0.0, 0.0))]
        for name, each in priors.items():
            show("variants", len(variants), len(priors) + 1)
            try:
                variants.append(study.reweighted(name, each) or study.sampled(name, each))
            except SamplerError as error:
                findings.append(on_comparison.variant_left_out(name, str(error)))
    if other is not None:
        findings.append(other.scale.doubt(sample.data))
    if model.supports(Feature.PREDICTIVE):
        rescaled = [each for each in variants if other and each.prior == other.prior]
        unweighed = any(math.isnan(each.log_bayes_factor) for each in rescaled)
        findings += [advice_on_logs(model) if unweighed else None, misfit(study.first)]
    found = tuple(filter(None, [*findings, *_shortfalls(variants)]))
    warn(found)
    return Comparison(sample.data.n, sample.name, sample.unit, seed, tuple(variants), found)


def _on_other_scale(model: Model) -> tuple[Model | None, Finding | None]:
    """The model on its other scale, where what has units follows the data; or else why not."""
    if not model.supports(Feature.LOG):
        return None, None
    changes = model.family.prior_without_units(vars(model.prior))
    try:
        return resolve(model.sample, replace(model.prior, log=not model.prior.log, **changes)), None
    except InputError as error:
        reason = str(error) if model.sample.data.has_logarithm.all() else None
        return None, on_comparison.other_scale_not_tried(reason)


def _priors(model: Model, rescaled: Model | None) -> dict[str, Prior]:
    """The variants by name: other priors, the other scale, and the rival family on each scale."""
    priors, scales = dict(_variants(model.prior)), {"": model.prior}
    if rescaled is not None:
        name = "log scale" if rescaled.prior.log else "plain scale"
        priors[name] = scales[f", {name}"] = rescaled.prior
    if rival := model.family.rival:
        priors |= {rival + scale: replace(each, family=rival) for scale, each in scales.items()}
    return priors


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


class _Study:
    """A first run of the model, and the variants that are measured against it."""

    def __init__(self, model: Model, seed: int, cores: int | None, progress: bool | None) -> None:
        self.sample, self.cores, self.progress = model.sample, cores, progress
        self.seeds = np.random.default_rng(seed)
        self.first = self._sample(model.prior, longer=2)
        self.counts = count_peaks(self.first, FIRST_COUNTED_DRAWS)
        self.evidence = total_evidence(self.first, cores)

    def sampled(self, name: str, prior: Prior) -> Variant:
        run = self._sample(prior)
        alike = (run.scale, run.family) == (self.first.scale, self.first.family)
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
        usual = default_lengths(resolve(self.sample, prior), binning=True)
        sweeps, burn = longer * usual.sweeps, max(usual.burn // _BURNS, 500)
        least = max(sweeps // _FIRST_LOOKS, 1000)
        most = max(sweeps // _LONGEST, 2 * least)
        options = Options(least, burn, 4, "fast", False, True, MCSE, most)
        driver = new_run(self.sample, prior, options, int(self.seeds.integers(2**53)))
        return driver.sample(self.cores, self.progress, bar=False)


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
    law = assumptions_of(prior, run.data.n).law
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


def _shortfalls(variants: list[Variant]) -> Iterator[Finding]:
    if rough := [each.name for each in variants if not each.converged]:
        yield on_comparison.variants_not_converged(rough, len(rough) == len(variants))
    if unknown := [each.name for each in variants if math.isnan(each.log_evidence)]:
        yield on_comparison.variants_unresolved(unknown, len(unknown) == len(variants))
