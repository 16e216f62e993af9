"""`Fit`: the draws of one run, and the way to everything that is computed from them.

What needs pandas or ArviZ is imported on use, so that a plain fit starts quickly.
"""

from __future__ import annotations

import copy
import html
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from rjmix._common import VERSION, FloatArray, IntArray, PathLike, jsonable
from rjmix.diagnostics import checking
from rjmix.diagnostics.inputs import Traces
from rjmix.model.observations import Observations
from rjmix.model.prior import Prior
from rjmix.posterior.cautions import cautions
from rjmix.posterior.goal import Goal
from rjmix.posterior.headline import headline, most_probable
from rjmix.posterior.modes import mode_counts
from rjmix.posterior.peak_counts import PeakCounts, count_peaks
from rjmix.posterior.run import Run
from rjmix.sampler.record import Record

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from rjmix.posterior.components import Groups
    from rjmix.posterior.peaks import Peaks

_LISTED = 0.005


def _read_only(array: Any) -> Any:
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The posterior of a normal mixture, as `rjmix.fit` and `rjmix.load` return it.

    k counts the mixture's components, and h those of them that hold observations. The peaks are
    the separate groups that the data show, whatever their shapes.
    `prior` has its data-based defaults filled in. Arrays are read-only.
    """

    observations: Observations
    prior: Prior
    _record: Record
    _goal: Goal

    @property
    def k(self) -> IntArray:
        """The number of components at every sweep after burn-in, as (chain, sweep)."""
        return _read_only(self._record.k)

    @property
    def h(self) -> IntArray:
        """The number of nonempty components at every sweep after burn-in, as (chain, sweep)."""
        return _read_only(self._record.h)

    @property
    def seed(self) -> int:
        """The seed that repeats this run."""
        return self._record.settings.seed

    @property
    def posterior_k(self) -> FloatArray:
        """The probabilities of k = 1, 2, ..., kmax, by the `nonempty` estimate."""
        return _read_only(self._audit.posterior_k)

    @property
    def posterior_h(self) -> FloatArray:
        """The probabilities of h = 1, 2, ..."""
        return _read_only(self._audit.posterior_h)

    @property
    def posterior_peaks(self) -> FloatArray:
        """The probabilities of 1, 2, ... separate peaks: those that the data support."""
        return _read_only(self._peak_counts.posterior())

    @cached_property
    def _run(self) -> Run:
        return Run(self.observations, self.prior, self._record, self._goal)

    @cached_property
    def _peak_counts(self) -> PeakCounts:
        return count_peaks(self._run)

    @cached_property
    def _cautions(self) -> list[str]:
        return cautions(self._run, self._audit)

    @property
    def _headline(self) -> list[str]:
        counts = None if self._record.settings.prior_only else self._peak_counts
        return headline(self._run, self._audit, counts, self._cautions)

    @property
    def _assumptions(self) -> dict[str, Any]:
        return {
            "n": self.observations.n,
            "k_prior": self.prior.k,
            "kmax": self.prior.kmax,
            "concentration": self.prior.concentration,
        }

    @property
    def _log_likelihood(self) -> FloatArray | None:
        """What shows the mixing when k is fixed. A draw from the prior alone may have none."""
        values = self._record.draws.log_likelihood
        return values if np.isfinite(values).all() else None

    @cached_property
    def _audit(self) -> checking.Audit:
        return checking.check(Traces(self.k, self.h, self._log_likelihood), **self._assumptions)

    @cached_property
    def _precision(self) -> tuple[float, bool]:
        return checking.precision(
            self.k, self.h, log_likelihood=self._log_likelihood, **self._assumptions
        )

    def check(self) -> checking.Audit:
        """Nobile's constraints and the convergence diagnostics, as `rjmix.audit` gives them."""
        return copy.deepcopy(self._audit)

    def summary(self) -> dict[str, Any]:
        """The answer, the checks and the settings in a plain dict, which is strict JSON."""
        audit, record, observations = self._audit, self._record, self.observations
        by_peaks = None if record.settings.prior_only else self.posterior_peaks
        return jsonable(
            {
                "name": observations.name,
                "unit": observations.unit,
                "answer": " ".join(self._headline),
                "most_probable": {
                    "k": most_probable(self.posterior_k),
                    "h": most_probable(self.posterior_h),
                    "peaks": None if by_peaks is None else most_probable(by_peaks),
                },
                "posterior_peaks": by_peaks,
                **audit.summary(),
                "warnings": self._cautions,
                "prior": asdict(self.prior),
                "resolution": observations.resolution,
                "sweeps": self.k.shape[1],
                **asdict(record.settings),
                "cells": record.cells,
                "acceptance": record.acceptance,
                "sampling_seconds": record.seconds,
                "version": VERSION,
            }
        )

    def peaks(self, number: int | None = None, level: float = 0.95) -> Peaks:
        """The separate peaks (by default the most probable number), their members and cut-offs."""
        from rjmix.posterior.peaks import find_peaks

        return find_peaks(self._run, number, level)

    def groups(self, h: int | None = None, *, level: float = 0.95) -> Groups:
        """The `h` normal groups (by default the most probable number), and who belongs to each."""
        from rjmix.posterior.components import find_groups

        chosen = most_probable(self.posterior_h) if h is None else h
        return find_groups(self._run, chosen, level)

    def coclustering(self) -> FloatArray:
        """For each pair of rows, the probability that they come from one component."""
        from rjmix.posterior.partition import coclustering

        return coclustering(self._run.modelled, self._record.draws)

    def partition(self) -> pd.Series:
        """One best partition of the rows, over all numbers of groups."""
        from rjmix.posterior.partition import best_partition

        return best_partition(self._run.modelled, self._record.draws)

    def density(
        self, x: ArrayLike | None = None, *, k: int | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """The predictive density at `x` with its credible band, overall or given `k`."""
        from rjmix.posterior.density import predictive_density

        return predictive_density(self._run, x, k, level)

    def log_density(self, values: Any, *, errors: Any = None) -> FloatArray:
        """The log predictive density of each new value, however far out it lies.

        Numbers are exact unless they have `errors`. For `Observations` that are rounded or
        intervals, it is the log probability.
        """
        from rjmix.posterior.predictive import log_density

        return log_density(self._run, values, errors)

    def simulate(self, size: int, *, seed: int | None = None) -> FloatArray:
        """Independent new true values from the posterior predictive, without error or rounding."""
        from rjmix.posterior.predictive import simulate

        return simulate(self._run, size, seed)

    def modes(self) -> FloatArray:
        """The probabilities that the density has 1, 2, ... modes, however slight."""
        return mode_counts(self._record.draws)

    def to_arviz(self) -> Any:
        """The run as the installed ArviZ takes it: `InferenceData` in 0.23, a `DataTree` in 1.x."""
        from rjmix.posterior.inference_data import to_arviz

        return to_arviz(self)

    def save(self, path: PathLike) -> None:
        """Write a netCDF file that `rjmix.load` and `arviz.from_netcdf` open, atomically."""
        from rjmix.posterior.storage import save

        save(self, path)

    def extend(
        self,
        sweeps: int | None = None,
        *,
        cores: int | None = None,
        mcse: float | None = None,
        max_sweeps: int | None = None,
        out: PathLike | None = None,
        progress: bool | None = None,
    ) -> Fit:
        """A new `Fit` with `sweeps` more sweeps a chain, as if the run had never stopped.

        With neither `sweeps` nor `mcse`, a run that was cut short goes on to its planned end.
        `max_sweeps` counts the sweeps already held. The other arguments are `rjmix.fit`'s.
        """
        from rjmix.posterior.running import continuation

        return continuation(self, sweeps, mcse, max_sweeps, cores, out).finish(progress)

    def __repr__(self) -> str:
        (chains, sweeps), audit = self.k.shape, self._audit
        by_peaks = None if self._record.settings.prior_only else self.posterior_peaks
        peaks = "" if by_peaks is None else f"peaks = {most_probable(by_peaks)}, "
        return (
            f"<Fit: n = {self.observations.n:,}, {chains} x {sweeps:,} sweeps, most probable "
            f"{peaks}h = {most_probable(self.posterior_h)} and "
            f"k = {most_probable(self.posterior_k)}, "
            f"{'converged' if audit.converged else 'NOT converged'}, sampler {audit.verdict}>"
        )

    def _repr_html_(self) -> str:
        summary = self.summary()
        columns = [summary[f"posterior_{count}"] or [] for count in ("peaks", "h", "k")]
        rows = "".join(
            f"<tr><th>{number}</th>{''.join(f'<td>{p:.3f}</td>' for p in row)}</tr>"
            for number, row in enumerate(zip_longest(*columns, fillvalue=0.0), start=1)
            if max(row) >= _LISTED
        )
        title = f"{summary['name']}: " if summary["name"] else ""
        run = (
            f"{title}n = {summary['n']:,}, {summary['chains']} × {summary['sweeps']:,} sweeps, "
            f"seed {self.seed}. Check of the sampler: {summary['check']['verdict']}."
        )
        listed = "".join(f"<li>{html.escape(text)}</li>" for text in summary["warnings"])
        # The two classes keep a notebook from typesetting the dollar signs in a name.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><strong>{html.escape(summary['answer'])}</strong></p><p>{html.escape(run)}</p>"
            "<table><thead><tr><th>number</th><th>Pr(peaks)</th><th>Pr(h), normal components</th>"
            "<th>Pr(k), with empty ones</th>"
            f"</tr></thead><tbody>{rows}</tbody></table><ul>{listed}</ul></div>"
        )
