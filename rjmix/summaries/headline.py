"""The answer in words, no surer than the run allows."""

import numpy as np

from rjmix.base import FloatArray
from rjmix.diagnostics.convergence import LONG_REST, at_rest
from rjmix.diagnostics.result import Audit
from rjmix.model.families.skewed import Skewed
from rjmix.model.observations import are_counts
from rjmix.runs.run import Run
from rjmix.summaries.goodness_of_fit import MISFIT
from rjmix.summaries.log_advice import TRY_LOGS
from rjmix.summaries.peak_counts import PeakCounts

_FEW_VALUES = 8
_TIED = 0.01


def most_probable(probabilities: FloatArray | None) -> int:
    """The mode of a distribution listed from 1."""
    assert probabilities is not None
    return int(np.argmax(probabilities)) + 1


def chance(probability: float) -> str:
    """A probability in words. A finite run never shows certainty."""
    return "probability above 0.99" if probability > 0.99 else f"probability {probability:.2f}"


def rests(run: Run, audit: Audit) -> bool:
    """Whether the chains are at rest, though the prior leaves k free."""
    return int(np.count_nonzero(audit.prior_k)) > 1 and at_rest(run.record.h)


def headline(run: Run, audit: Audit, counts: PeakCounts | None, cautions: list[str]) -> list[str]:
    """The sentences of the answer: on peaks, on h, and on what a difference between them means.

    `counts` is None for a run of the prior alone. Of the `cautions`, the gravest are repeated.
    """
    advice = ["Logarithms fit far better: try --log."] * (TRY_LOGS in cautions)
    misfit = any(sentence.startswith(MISFIT) for sentence in cautions)
    return _sentences(run, audit, counts, misfit) + advice


def _sentences(run: Run, audit: Audit, counts: PeakCounts | None, misfit: bool) -> list[str]:
    h, sound = most_probable(audit.posterior_h), audit.verdict != "inconsistent"
    fault = "has not converged" if sound else "fails its check"
    trusted = sound and bool(audit.converged)
    if counts is None:
        if trusted:
            return [f"The prior alone, ignoring the values, favours {_components(run, audit)}."]
        return [f"Under the prior alone, the run {fault}: so far it leans to h = {h}."]
    posterior = counts.posterior()
    peaks, scale = most_probable(posterior), " on a log scale" * run.prior.log
    named = "1 peak" if peaks == 1 else f"{peaks} separate peaks"
    if misfit:
        return [f"{MISFIT}, so do not rely on its {named}{scale} and h = {_named(run, h)}."]
    if not trusted and not (sound and counts.chains_agree and run.sweeps >= LONG_REST):
        return [
            f"The run {fault}, so do not rely on it: so far it leans to {named}{scale}, and to "
            f"h = {_named(run, h)}."
        ]
    if trusted:
        fixed = np.count_nonzero(audit.prior_k) == 1
        given = f"With k fixed at {most_probable(audit.prior_k)}, the" if fixed else "The"
        on_h = f"{given} fit takes {_components(run, audit)}."
    elif rests(run, audit):
        on_h = (
            f"Every chain, started from few components or many, settled on h = {_named(run, h)}; "
            "but a run that hardly moves cannot show that it has converged."
        )
    else:
        on_h = (
            "The chains agree on that, but the run has not converged on the rest: so far it leans "
            f"to h = {_named(run, h)}."
        )
    lead = f"The data show {named}{scale} ({_peak_chances(posterior)})."
    return [lead, on_h, _meaning(run, audit, peaks, h)]


def _named(run: Run, h: int) -> str:
    return f"{h} {run.family.name} component{'s' * int(h > 1)}"


def _peak_chances(posterior: FloatArray) -> str:
    first, *others = np.argsort(-posterior, kind="stable")
    rival = others and posterior[others[0]] >= 0.1
    aside = f"; {posterior[others[0]]:.2f} for {others[0] + 1}" if rival else ""
    return chance(posterior[first]) + aside


def _components(run: Run, audit: Audit) -> str:
    posterior, mcse = audit.posterior_h, audit.posterior_h_mcse
    assert posterior is not None
    h, *others = np.argsort(-posterior, kind="stable") + 1
    low, high = np.searchsorted(np.cumsum(posterior), [0.05, 0.95]) + 1
    spread = f"; 90% interval {low} to {high}" if low < high else ""
    # Another seed could put a close second first.
    if others and mcse is not None:
        pair = np.sort([h, others[0]])
        if np.ptp(posterior[pair - 1]) < min(2 * mcse[pair - 1].sum(), _TIED):
            return (
                f"h = {pair[0]} or {_named(run, pair[1])} ({chance(posterior[h - 1])} each{spread})"
            )
    return f"h = {_named(run, int(h))} ({chance(posterior[h - 1])}{spread})"


def _meaning(run: Run, audit: Audit, peaks: int, h: int) -> str:
    if peaks == 1 and run.observations.n < _FEW_VALUES:
        return "So few values cannot confirm a second peak, however far apart they lie."
    skewed, counts = run.family is Skewed, are_counts(run.observations)
    if h > peaks and counts:
        return (
            "The extra components stand for rates that vary within a peak, or for groups that "
            "overlap or are too small to confirm."
        )
    if h > peaks and skewed:
        return (
            "The extra components stand for outliers, odd shapes, or groups that overlap or are "
            "too small to confirm."
        )
    if h > peaks:
        return (
            "The extra components stand for skew, heavy tails, outliers, or groups that overlap or "
            "are too small to confirm."
            + " To weigh skewed groups, run rjmix compare."
            * (not run.observations.variables)
        )
    if not audit.prior_k[h:].any():
        return "The prior allows no more components, so there may be more groups."
    if h == 1 and skewed:
        return "Groups that overlap can pass for one skewed group: rjmix compare weighs the two."
    if h == 1:
        return f"Nothing points to {'extra spread' if counts else 'skew'} or to a second group."
    return f"Each peak then looks like one {run.family.name} group."
