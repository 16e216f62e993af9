"""A run's answer and checks, each worked out once and only when asked for."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from rjmix.base import VERSION, jsonable
from rjmix.diagnostics.check import check
from rjmix.diagnostics.result import Audit
from rjmix.runs.run import Run, assumptions_of
from rjmix.summaries.cautions import cautions
from rjmix.summaries.headline import headline, most_probable
from rjmix.summaries.peak_counts import PeakCounts, count_peaks


@dataclass(frozen=True, eq=False)
class Assessment:
    run: Run

    @cached_property
    def audit(self) -> Audit:
        return check(self.run.traces, assumptions_of(self.run.prior, self.run.observations.n))

    @cached_property
    def peak_counts(self) -> PeakCounts:
        return count_peaks(self.run)

    @cached_property
    def cautions(self) -> list[str]:
        return cautions(self.run, self.audit)

    @property
    def headline(self) -> list[str]:
        counts = None if self.run.record.settings.prior_only else self.peak_counts
        return headline(self.run, self.audit, counts, self.cautions)

    def summary(self) -> dict[str, Any]:
        """What `Fit.summary` gives."""
        audit, record, observations = self.audit, self.run.record, self.run.observations
        by_peaks = None if record.settings.prior_only else self.peak_counts.posterior()
        return jsonable(
            {
                "name": observations.name,
                "unit": observations.unit,
                "answer": " ".join(self.headline),
                "most_probable": {
                    "k": most_probable(audit.posterior_k),
                    "h": most_probable(audit.posterior_h),
                    "peaks": None if by_peaks is None else most_probable(by_peaks),
                },
                "posterior_peaks": by_peaks,
                **audit.summary(),
                "warnings": self.cautions,
                "family": self.run.family.name.lower(),
                "variables": observations.variables or None,
                "truncation": observations.truncation,
                "prior": asdict(self.run.prior),
                "resolution": observations.steps or observations.resolution,
                "sweeps": self.run.sweeps,
                **asdict(record.settings),
                "cells": record.cells,
                "acceptance": record.acceptance,
                "sampling_seconds": record.seconds,
                "version": VERSION,
            }
        )
