"""Check a posterior of k from any sampler: Nobile (2004), Sections 4.3 and 4.4."""

import math
from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.diagnostics import conditional, positivity, probabilities
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.batch_means import Batches
from rjmix.diagnostics.convergence import h_is_concentrated, judge_convergence
from rjmix.diagnostics.inputs import LogMarginals, ProbabilityTable, Source, Traces
from rjmix.diagnostics.mixing import Mixing
from rjmix.diagnostics.positivity import Constraints
from rjmix.diagnostics.probabilities import Probabilities, from_visits
from rjmix.diagnostics.projection import Projection
from rjmix.diagnostics.result import Audit, with_findings
from rjmix.diagnostics.verdict import (
    LEAST_TESTABLE_ESS,
    ONLY_ONE_K,
    Verdict,
    from_tested_traces,
    from_tests,
    too_short,
    without_errors,
)
from rjmix.findings import on_audit

# It is given the constraints, and the combination of them that the estimate breaks by most.
Judge = Callable[[Constraints, FloatArray], Verdict]


def _check_ranges(traces: Traces, assumptions: Assumptions) -> None:
    assumptions.check_support(np.array([chain.max() for chain in traces.k]))
    if min((chain.min() for chain in traces.h or []), default=1) < assumptions.least_h:
        raise InputError(
            "h counts components from 1, but holds 0. Only a mixture with a background can have "
            "none: if this one has, state that (--background)."
        )
    largest = max((int(chain.max()) for chain in traces.h or []), default=1)
    if largest > assumptions.n:
        raise InputError(
            f"h = {largest} is above n = {assumptions.n}, but each nonempty component holds an "
            "observation. Give the size of the sample that was fitted as n."
        )


class _TraceEstimates:
    """`k` and `h` are shares of visits. `best_k` follows from `h` if that is known."""

    def __init__(self, traces: Traces, assumptions: Assumptions) -> None:
        _check_ranges(traces, assumptions)
        of_k, of_h = Mixing.of(traces.k), None if traces.h is None else Mixing.of(traces.h)
        batches = Batches.cut(traces.k, max(of_k.inverse_ess, (of_h or of_k).inverse_ess))
        self._traces, self._batches, self._of_k, self._of_h = traces, batches, of_k, of_h

        self._visits_k = batches.tally(traces.k, assumptions.kmax)
        assumptions.check_support(np.flatnonzero(self._visits_k.any(axis=0)) + 1)
        self.k = from_visits(self._visits_k, batches, assumptions.possible_k, of_k.inverse_ess)
        self.h, self.best_k = None, self.k
        if traces.h is not None and of_h is not None:
            self._visits_h = batches.tally(
                traces.h, len(assumptions.law), least=assumptions.least_h
            )
            self.h = from_visits(self._visits_h, batches, assumptions.possible_h, of_h.inverse_ess)
            if not assumptions.fixed:
                # Nobile (2004), end of Section 4.4: the law shares out each visit to an h over k.
                shared = self._visits_h @ assumptions.law
                self.best_k = from_visits(shared, batches, assumptions.possible_k, of_h.inverse_ess)

        self._mixing, likelihood = {"k": of_k, "h": of_h}, None
        if (assumptions.fixed or h_is_concentrated(traces)) and traces.log_likelihood is not None:
            self._mixing["log_likelihood"] = likelihood = Mixing.of(traces.log_likelihood)
        self.converged, self.advice = judge_convergence(traces, of_k, of_h, likelihood, assumptions)

    def mixing(self, figure: str) -> dict[str, float | None]:
        """The `ess` or the `rhat` of each quantity, or None where it has none."""
        values = {name: getattr(each, figure, math.nan) for name, each in self._mixing.items()}
        return {name: value if math.isfinite(value) else None for name, value in values.items()}

    def judge(self, constraints: Constraints, worst: FloatArray) -> Verdict:
        """Test positivity and, if h is known, the law of k given h."""
        k, h, stated = self._traces.k, self._traces.h, constraints.assumptions
        tests = {"positivity": positivity.of_probabilities(constraints, self.k, worst)}
        if h is not None:
            visits = self._visits_k, self._visits_h
            tests["k_given_h"] = conditional.of_traces(
                k, h, visits, self._batches, stated, self._of_k.inverse_ess
            )
        return from_tested_traces(tests, self._of_k, self._of_h)


def _audit(k: Probabilities, assumptions: Assumptions, judge: Judge, *, has_errors: bool) -> Audit:
    """All that follows from the probabilities of k alone."""
    constraints, projection = Constraints.of(assumptions), Projection.solve(k, assumptions)
    verdict = ONLY_ONE_K if assumptions.fixed else judge(constraints, projection.worst_combination)
    mode = projection.mode()
    mean, sd, mean_mcse = projection.mean() if has_errors else (None, None, None)
    posterior_h = posterior_h_mcse = None
    # Eq. (48), from the corrected f†. A background has one more f† than there are k to tell them.
    if len(mode) <= constraints.determined and not assumptions.background:
        padding = (0, len(assumptions.law) - len(mode))
        posterior_h = np.pad(mode if mean is None else mean, padding)
        posterior_h_mcse = None if sd is None else np.pad(sd, padding)
    return Audit(
        n=assumptions.n,
        verdict=verdict.word,
        reason=verdict.reason,
        p_value=verdict.p_value,
        tests={name: asdict(test) for name, test in verdict.tests.items()},
        f_dagger=constraints.f_dagger(k.probability)[: k.last],
        f_dagger_se=constraints.f_dagger_se(k)[: k.last] if has_errors else None,
        f_dagger_projected=constraints.f_dagger(mode @ projection.law)[: k.last],
        estimates={
            "visits": k.probability,
            "mode": mode @ projection.law,
            "mean": None if mean is None else mean @ projection.law,
            "nonempty": None,
        },
        mean_mcse=mean_mcse,
        posterior_k=k.probability,
        posterior_k_mcse=k.mcse if has_errors else None,
        posterior_h=posterior_h,
        posterior_h_mcse=posterior_h_mcse,
        prior_k=np.exp(assumptions.log_prior),
        bounds=assumptions.law.max(axis=0),
        _stated=assumptions,
    )


def _of_traces(traces: Traces, stated: Assumptions) -> Audit:
    found = _TraceEstimates(traces, stated)
    audit = _audit(found.k, stated, found.judge, has_errors=True)
    if found.h is not None:
        audit = replace(
            audit,
            estimates=audit.estimates | {"nonempty": found.best_k.probability},
            posterior_k=found.best_k.probability,
            posterior_k_mcse=found.best_k.mcse,
            posterior_h=found.h.probability[1 - stated.least_h :],
            posterior_h_mcse=found.h.mcse[1 - stated.least_h :],
        )
        if stated.background:
            none, error = float(found.h.probability[0]), float(found.h.mcse[0])
            audit = replace(audit, probability_of_none=none, probability_of_none_mcse=error)
    ess, rhat = found.mixing("ess"), found.mixing("rhat")
    return replace(audit, ess=ess, rhat=rhat, converged=found.converged, advice=found.advice)


def _of_table(table: ProbabilityTable, stated: Assumptions) -> Audit:
    k = probabilities.from_table(table, stated)
    has_errors = table.ess is not None or table.covariance is not None

    def judge(constraints: Constraints, worst: FloatArray) -> Verdict:
        if not has_errors:
            left = positivity.as_one_sided(
                positivity.departures(constraints.rows, k), stated.inequalities
            )
            remedy = "Give the table an effective sample size or a covariance."
            return without_errors(constraints.k[left < 0], remedy)
        if k.inverse_ess > 1 / LEAST_TESTABLE_ESS:
            return too_short(1 / k.inverse_ess)
        return from_tests({"positivity": positivity.of_probabilities(constraints, k, worst)})

    audit = _audit(k, stated, judge, has_errors=has_errors)
    findings = (on_audit.partial_table(table.probability.sum()),) if k.partial else ()
    return with_findings(audit, findings)


def _of_log_marginals(marginals: LogMarginals, stated: Assumptions) -> Audit:
    stated.check_support(marginals.k)
    assumptions, findings = stated, []
    if (listed := len(marginals.k)) < (possible := stated.possible_k.sum()):
        assumptions = stated.given_k_in(marginals.k)
        findings.append(on_audit.partial_marginal_likelihoods(listed, possible))

    def judge(constraints: Constraints, worst: FloatArray) -> Verdict:
        if marginals.se is None:
            departure, _ = positivity.log_departures(marginals, assumptions)
            broken = constraints.k[positivity.as_one_sided(departure, assumptions.inequalities) < 0]
            return without_errors(broken, "Give the standard error of each value.")
        return from_tests({"positivity": positivity.of_log_marginals(marginals, assumptions)})

    k = probabilities.from_log_marginals(marginals, assumptions)
    audit = _audit(k, assumptions, judge, has_errors=marginals.se is not None)
    return with_findings(replace(audit, _stated=stated), findings)


def check(source: Source, stated: Assumptions) -> Audit:
    """Test `source` against the constraints, and correct it. The result is deterministic."""
    if isinstance(source, Traces):
        return _of_traces(source, stated)
    if isinstance(source, ProbabilityTable):
        return _of_table(source, stated)
    return _of_log_marginals(source, stated)


def precision(traces: Traces, assumptions: Assumptions) -> tuple[float, bool]:
    """The largest error of any probability of k or h, and whether the run has converged.

    Both are as `check` reports them, without the cost of its tests and projections.
    """
    found = _TraceEstimates(traces, assumptions)
    largest = max(found.best_k.mcse.max(), (found.h or found.k).mcse.max())
    return float(largest), bool(found.converged)
