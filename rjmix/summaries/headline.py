"""Which sentences make a fit's answer. Each is said only if the numbers bear it out."""

from typing import Any

import numpy as np

from rjmix.base import FloatArray
from rjmix.diagnostics.convergence import LONG_REST, at_rest
from rjmix.diagnostics.result import Audit, likeliest_h
from rjmix.findings import answers, on_data, on_fit
from rjmix.findings.finding import Finding, first
from rjmix.runs.run import Run
from rjmix.summaries.peaks.peak_counts import PeakCounts

LIKELY = 0.7  # the probability from which h is taken to equal the number of peaks
RIVAL = 0.1  # the probability from which a second number of peaks is named
MANY_DROPPED = 0.2  # the share of rows left out from which the answer itself says so
_TIED = 0.01
_NEGLIGIBLE = 0.01  # the probability of a background alone


def most_probable(probabilities: FloatArray | None) -> int:
    """The mode of a distribution listed from 1."""
    assert probabilities is not None
    return int(np.argmax(probabilities)) + 1


def is_at_rest(run: Run, audit: Audit) -> bool:
    """Whether the chains are at rest, though the prior leaves k free."""
    return int(np.count_nonzero(audit.prior_k)) > 1 and at_rest(run.record.h)


def prior_headline(run: Run, audit: Audit) -> list[Finding]:
    """The answer of a run that ignored the values."""
    consistent = audit.verdict != "inconsistent"
    if consistent and audit.converged:
        return [answers.prior_alone(**_likeliest_h(run, audit))]
    return [answers.unreliable_prior_run(consistent, most_probable(audit.posterior_h))]


def headline(run: Run, audit: Audit, counts: PeakCounts, cautions: list[Finding]) -> list[Finding]:
    """On h, on peaks, and on where to turn if they differ; then the gravest `cautions`."""
    sentences = _on_numbers(run, audit, counts, misfit=first(cautions, on_fit.misfit) is not None)
    if partial := on_dropped_rows(cautions):
        sentences.append(partial)
    if first(cautions, on_fit.logs_fit_better):
        sentences.append(answers.try_logs())
    return _with_background(sentences, run, audit, counts) if run.prior.background else sentences


def on_dropped_rows(cautions: list[Finding]) -> Finding | None:
    """The sentence for an answer that leaves out many of the rows."""
    if missing := first(cautions, on_data.missing_rows):
        dropped, total = missing.figures["dropped"], missing.figures["total"]
        if dropped >= MANY_DROPPED * total:
            return answers.partial_data(dropped, total)
    return None


def _on_numbers(run: Run, audit: Audit, counts: PeakCounts, misfit: bool) -> list[Finding]:
    posterior, consistent = counts.posterior(), audit.verdict != "inconsistent"
    peaks, h = most_probable(posterior), most_probable(audit.posterior_h)
    log, family = run.prior.log, run.family.name
    if misfit:
        return [answers.unreliable_model(peaks, log, h, family)]
    if not (consistent and (audit.converged or (counts.chains_agree and run.sweeps >= LONG_REST))):
        return [answers.unreliable_run(consistent, peaks, log, h, family)]
    second = np.argsort(-np.append(posterior, 0), kind="stable")[1]
    close = second < len(posterior) and posterior[second] >= RIVAL
    rival = (int(second) + 1, posterior[second]) if close else (None, None)
    on_peaks = answers.peaks(peaks, posterior.max(), log, *rival)
    by_h = np.append(np.asarray(audit.posterior_h), np.zeros(peaks))
    if not audit.converged:
        resting = is_at_rest(run, audit)
        on_h = answers.components_at_rest if resting else answers.components_unsettled
        return [on_h(h, family), on_peaks, answers.ask_cluster()]
    fixed_k = most_probable(audit.prior_k) if np.count_nonzero(audit.prior_k) == 1 else None
    sentences = [answers.components(**_likeliest_h(run, audit), fixed_k=fixed_k), on_peaks]
    if by_h[peaks - 1] < LIKELY:
        return [*sentences, answers.ask_cluster()]
    return sentences if audit.prior_k[peaks:].any() else [*sentences, answers.no_room_for_more()]


def _likeliest_h(run: Run, audit: Audit) -> dict[str, Any]:
    posterior, mcse = audit.posterior_h, audit.posterior_h_mcse
    assert posterior is not None and mcse is not None
    best = np.argsort(-posterior, kind="stable")[:2]
    # Another seed could put a close second first.
    tied = np.ptp(posterior[best]) < min(2 * mcse[best].sum(), _TIED)
    return {
        "h": (np.sort(best if tied else best[:1]) + 1).tolist(),
        "family": run.family.name,
        "probability": posterior.max(),
        "interval": (np.searchsorted(np.cumsum(posterior), [0.05, 0.95]) + 1).tolist(),
    }


def _with_background(
    sentences: list[Finding], run: Run, audit: Audit, counts: PeakCounts
) -> list[Finding]:
    """The usual `sentences` count from 1, so they stand only if there is surely a peak."""
    none, background = audit.probability_of_none, run.draws.background
    assert none is not None and background is not None
    if max(none, np.mean(counts.peaks == 0)) < _NEGLIGIBLE:
        return [*sentences, answers.background_share(background.weight.mean())]
    peaks, h = counts.likeliest, likeliest_h(audit)
    consistent = audit.verdict != "inconsistent"
    if consistent and audit.converged:
        lead = [
            answers.peaks_over_background(peaks, np.mean(counts.peaks == peaks)),
            answers.background_alone(none, h),
        ]
    else:
        lead = [answers.unreliable_run(consistent, peaks, run.prior.log, h, run.family.name)]
    return lead + [each for each in sentences if each.code == answers.partial_data.__name__]
