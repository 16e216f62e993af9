"""A run's answer and checks, each worked out once and only when asked for."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from rjmix.base import VERSION, jsonable
from rjmix.diagnostics.check import check
from rjmix.diagnostics.result import Audit, likeliest_h
from rjmix.findings.finding import Finding, texts
from rjmix.runs.run import Run, assumptions_of
from rjmix.summaries.cautions import cautions
from rjmix.summaries.headline import headline, most_probable, prior_headline
from rjmix.summaries.peaks.peak_counts import PeakCounts, count_peaks


def _with_reshape(rates: dict[str, float]) -> dict[str, float]:
    """Programs read `reshape`, a move of version 1.0. It is the rate of the move with its job.

    That job, to move overlapping components at a fixed k, falls to refits, or else to shifts.
    """
    successor = rates.get("refit", rates.get("shift"))
    return rates if successor is None else rates | {"reshape": rates.get("reshape", successor)}


@dataclass(frozen=True, eq=False)
class Assessment:
    run: Run

    @cached_property
    def audit(self) -> Audit:
        return check(self.run.traces, assumptions_of(self.run.prior, self.run.data.n))

    @cached_property
    def peak_counts(self) -> PeakCounts:
        return count_peaks(self.run)

    @cached_property
    def cautions(self) -> list[Finding]:
        return cautions(self.run, self.audit)

    @property
    def headline(self) -> list[Finding]:
        if self.run.record.settings.prior_only:
            return prior_headline(self.run, self.audit)
        return headline(self.run, self.audit, self.peak_counts, self.cautions)

    def summary(self) -> dict[str, Any]:
        """What `Fit.summary` gives."""
        audit, record, sample = self.audit, self.run.record, self.run.model.sample
        data, answer = sample.data, self.headline
        by_peaks = None if record.settings.prior_only else self.peak_counts.posterior()
        return jsonable(
            {
                "name": sample.name,
                "unit": sample.unit,
                "answer": " ".join(texts(answer)),
                "most_probable": {
                    "k": most_probable(audit.posterior_k),
                    "h": likeliest_h(audit),
                    "peaks": None if by_peaks is None else self.peak_counts.likeliest,
                },
                "posterior_peaks": by_peaks,
                **audit.summary(),
                "warnings": texts(self.cautions, "warning"),
                "findings": [asdict(each) for each in (*answer, *self.cautions)],
                "family": self.run.family.name.lower(),
                "variables": data.variables or None,
                "truncation": data.window,
                "prior": asdict(self.run.prior),
                "resolution": data.steps or data.resolution,
                "sweeps": self.run.sweeps,
                **asdict(record.settings),
                "method": self.run.model.sampler,
                "cells": record.cells,
                "acceptance": _with_reshape(record.acceptance),
                "sampling_seconds": record.seconds,
                "version": VERSION,
            }
        )
