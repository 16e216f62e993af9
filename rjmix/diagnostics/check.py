"""Check a posterior of k from any sampler: Nobile (2004), Sections 4.3 and 4.4."""

import math
from dataclasses import asdict

import numpy as np

from rjmix.base import FloatArray
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.estimates import (
    Estimates,
    estimate_log_marginals,
    estimate_table,
    estimate_traces,
)
from rjmix.diagnostics.inputs import Source, Table, Traces
from rjmix.diagnostics.positivity import Constraints
from rjmix.diagnostics.projection import Projection
from rjmix.diagnostics.result import Audit
from rjmix.diagnostics.verdict import nothing_to_test


def _estimate(source: Source, assumptions: Assumptions) -> Estimates:
    if isinstance(source, Traces):
        return estimate_traces(source, assumptions)
    if isinstance(source, Table):
        return estimate_table(source, assumptions)
    return estimate_log_marginals(source, assumptions)


def _mixing_figures(found: Estimates, figure: str) -> dict[str, float | None]:
    values = {name: getattr(mixing, figure, math.nan) for name, mixing in found.mixing.items()}
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


def _posterior_h(
    found: Estimates, determined: int, weights: FloatArray, sd: FloatArray | None
) -> tuple[FloatArray | None, FloatArray | None]:
    """From the visits to h, or else by eq. (48) from the corrected f†, if k determines them."""
    if found.h is not None:
        return found.h.probability, found.h.mcse
    if len(weights) > determined:
        return None, None
    padding = (0, len(found.assumptions.law) - len(weights))
    return np.pad(weights, padding), None if sd is None else np.pad(sd, padding)


def check(source: Source, stated: Assumptions) -> Audit:
    """Test `source` against the constraints, and correct it. The result is deterministic."""
    found = _estimate(source, stated)
    assumptions, visits, has_errors = found.assumptions, found.k, found.has_errors
    constraints, projection = Constraints.of(assumptions), Projection.solve(visits, assumptions)
    separator = projection.separator
    verdict = nothing_to_test() if assumptions.fixed else found.judge(constraints, separator)

    mode = projection.mode()
    mean, mean_mcse, h_sd = projection.mean() if has_errors else (None, None, None)
    posterior_k, posterior_k_mcse = found.headline.probability, found.headline.mcse
    weights = (mean or mode).posterior_h
    posterior_h, posterior_h_mcse = _posterior_h(found, constraints.determined, weights, h_sd)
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
            "nonempty": None if found.h is None else posterior_k,
        },
        mean_mcse=mean_mcse,
        posterior_k=posterior_k,
        posterior_k_mcse=posterior_k_mcse if has_errors else None,
        posterior_h=posterior_h,
        posterior_h_mcse=posterior_h_mcse,
        prior_k=np.exp(assumptions.log_prior),
        bounds=assumptions.law.max(axis=0),
        ess=_mixing_figures(found, "ess"),
        rhat=_mixing_figures(found, "rhat"),
        converged=found.converged,
        advice=found.advice,
        warnings=found.warnings,
        _stated=stated,
    )


def precision(traces: Traces, assumptions: Assumptions) -> tuple[float, bool]:
    """The largest error of any probability of k or h, and whether the run has converged.

    Both are as `check` reports them, without the cost of its tests and projections.
    """
    found = estimate_traces(traces, assumptions)
    largest = max(found.headline.mcse.max(), (found.h or found.k).mcse.max())
    return float(largest), bool(found.converged)
