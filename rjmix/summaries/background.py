"""What a background adds to a fit's answer, which may then be that there is no group."""

import numpy as np

from rjmix.diagnostics.result import Audit, likeliest_h
from rjmix.findings import answers, on_background
from rjmix.findings.finding import Finding
from rjmix.runs.run import Run
from rjmix.summaries.peaks.peak_counts import PeakCounts

_NEGLIGIBLE = 0.01
_ON_THE_DATA = (answers.partial_data.__name__,)


def with_background(
    sentences: list[Finding], run: Run, audit: Audit, counts: PeakCounts
) -> list[Finding]:
    """The usual `sentences` count from 1, so they stand only if there is surely a peak."""
    none, background = audit.probability_of_none, run.draws.background
    assert none is not None and background is not None
    if max(none, np.mean(counts.peaks == 0)) < _NEGLIGIBLE:
        return [*sentences, on_background.background_share(background.weight.mean())]
    peaks, h = counts.likeliest, likeliest_h(audit)
    consistent = audit.verdict != "inconsistent"
    if consistent and audit.converged:
        lead = [
            on_background.peaks_over_background(peaks, np.mean(counts.peaks == peaks)),
            on_background.background_alone(none, h),
        ]
    else:
        lead = [answers.unreliable_run(consistent, peaks, run.prior.log, h, run.family.name)]
    return lead + [each for each in sentences if each.code in _ON_THE_DATA]
