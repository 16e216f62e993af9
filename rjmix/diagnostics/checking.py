"""Check a posterior of k from any sampler: Nobile (2004), Sections 4.3 and 4.4."""

from __future__ import annotations

import math
from dataclasses import asdict

import numpy as np

from rjmix._common import FloatArray, IntArray
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.audit import Audit
from rjmix.diagnostics.inputs import Source, Table, Traces
from rjmix.diagnostics.positivity import Constraints
from rjmix.diagnostics.projection import Projection
from rjmix.diagnostics.readings import Reading, read_log_marginals, read_table, read_traces
from rjmix.diagnostics.verdict import nothing_to_test
from rjmix.theory.priors import KPrior

__all__ = ["Audit", "check", "precision"]


def _read(source: Source, assumptions: Assumptions) -> Reading:
    if isinstance(source, Traces):
        return read_traces(source, assumptions)
    if isinstance(source, Table):
        return read_table(source, assumptions)
    return read_log_marginals(source, assumptions)


def _mixing_figures(reading: Reading, figure: str) -> dict[str, float | None]:
    values = {name: getattr(mixing, figure, math.nan) for name, mixing in reading.mixing.items()}
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


def _posterior_h(
    reading: Reading, determined: int, weights: FloatArray, sd: FloatArray | None
) -> tuple[FloatArray | None, FloatArray | None]:
    """From the visits to h, or else by eq. (48) from the corrected f†, if k determines them."""
    if reading.h is not None:
        return reading.h.probability, reading.h.mcse
    if len(weights) > determined:
        return None, None
    padding = (0, len(reading.assumptions.law) - len(weights))
    return np.pad(weights, padding), None if sd is None else np.pad(sd, padding)


def check(
    source: Source,
    *,
    n: int,
    k_prior: KPrior = "uniform",
    kmax: int | None = None,
    concentration: float = 1.0,
) -> Audit:
    """Test `source` against the constraints, and correct it. The result is deterministic."""
    stated = Assumptions.stated(n, k_prior, kmax, concentration)
    reading = _read(source, stated)
    assumptions, visits, has_errors = reading.assumptions, reading.k, reading.has_errors
    constraints, projection = Constraints.of(assumptions), Projection.solve(visits, assumptions)
    separator = projection.separator
    verdict = nothing_to_test() if assumptions.fixed else reading.judge(constraints, separator)

    mode = projection.mode()
    mean, mean_mcse, h_sd = projection.mean() if has_errors else (None, None, None)
    posterior_k, posterior_k_mcse = reading.headline.probability, reading.headline.mcse
    weights = (mean or mode).posterior_h
    posterior_h, posterior_h_mcse = _posterior_h(reading, constraints.determined, weights, h_sd)
    return Audit(
        n=assumptions.n,
        verdict=verdict.word,
        reason=verdict.reason,
        p_value=verdict.p_value,
        tests={name: asdict(finding) for name, finding in verdict.tests.items()},
        f_dagger=constraints.f_dagger(visits.probability)[: visits.last],
        f_dagger_se=constraints.f_dagger_se(visits)[: visits.last] if has_errors else None,
        f_dagger_projected=constraints.f_dagger(mode.posterior_k)[: visits.last],
        estimates={
            "visits": visits.probability,
            "mode": mode.posterior_k,
            "mean": None if mean is None else mean.posterior_k,
            "nonempty": None if reading.h is None else posterior_k,
        },
        mean_mcse=mean_mcse,
        posterior_k=posterior_k,
        posterior_k_mcse=posterior_k_mcse if has_errors else None,
        posterior_h=posterior_h,
        posterior_h_mcse=posterior_h_mcse,
        prior_k=np.exp(assumptions.log_prior),
        bounds=assumptions.law.max(axis=0),
        ess=_mixing_figures(reading, "ess"),
        rhat=_mixing_figures(reading, "rhat"),
        converged=reading.converged,
        advice=reading.advice,
        warnings=reading.warnings,
        _stated={
            "k_prior": k_prior if np.isscalar(k_prior) else tuple(np.ravel(k_prior).tolist()),
            "kmax": stated.kmax,
            "concentration": stated.concentration,
        },
    )


def precision(
    k: IntArray,
    h: IntArray,
    *,
    n: int,
    k_prior: KPrior = "uniform",
    kmax: int | None = None,
    concentration: float = 1.0,
    log_likelihood: FloatArray | None = None,
) -> tuple[float, bool]:
    """The largest error of any probability of k or h, and whether the run has converged.

    Both are as `check` reports them, without the cost of its tests and projections.
    """
    assumptions = Assumptions.stated(n, k_prior, kmax, concentration)
    reading = read_traces(Traces(k, h, log_likelihood), assumptions)
    largest = max(reading.headline.mcse.max(), (reading.h or reading.k).mcse.max())
    return float(largest), bool(reading.converged)
