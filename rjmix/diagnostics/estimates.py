"""Each kind of source, turned into frequencies and tested."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.diagnostics import conditional, frequencies, positivity, verdict
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.batch_means import Batches
from rjmix.diagnostics.convergence import judge_convergence, rests_rightly
from rjmix.diagnostics.frequencies import Frequencies
from rjmix.diagnostics.inputs import LogMarginals, Table, Traces
from rjmix.diagnostics.mixing import Mixing
from rjmix.diagnostics.positivity import Constraints
from rjmix.diagnostics.verdict import Verdict


@dataclass(frozen=True, eq=False)
class Estimates:
    """What a source says. `judge` tests it, given the constraints and the mode's separator."""

    assumptions: Assumptions
    k: Frequencies
    judge: Callable[[Constraints, FloatArray], Verdict]
    has_errors: bool = True
    h: Frequencies | None = None
    nonempty: Frequencies | None = None
    mixing: dict[str, Mixing | None] = field(default_factory=lambda: dict.fromkeys("kh"))
    converged: bool | None = None
    advice: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def headline(self) -> Frequencies:
        """The best estimate of the posterior of k: `nonempty` if h is known."""
        return self.k if self.nonempty is None or self.assumptions.fixed else self.nonempty


def _check_ranges(traces: Traces, assumptions: Assumptions) -> None:
    assumptions.check_support(np.array([chain.max() for chain in traces.k]))
    largest = max((int(chain.max()) for chain in traces.h or []), default=1)
    if largest > assumptions.n:
        raise InputError(
            f"h = {largest} is above n = {assumptions.n}, but each nonempty component holds an "
            "observation. Give the size of the sample that was fitted as n."
        )


def estimate_traces(traces: Traces, assumptions: Assumptions) -> Estimates:
    """Visit frequencies by batch means, both tests, and the convergence checks."""
    _check_ranges(traces, assumptions)
    of_k, of_h = Mixing.of(traces.k), None if traces.h is None else Mixing.of(traces.h)
    grain = max(of_k.grain, (of_h or of_k).grain)
    batches = Batches.cut(traces.k, grain)
    counts_k = batches.counts(traces.k, assumptions.kmax)
    assumptions.check_support(np.flatnonzero(counts_k.any(axis=0)) + 1)
    k = frequencies.from_counts(counts_k, batches, assumptions.possible_k, of_k.grain)
    h = nonempty = None
    if traces.h is not None and of_h is not None:
        counts_h = batches.counts(traces.h, len(assumptions.law))
        h = frequencies.from_counts(counts_h, batches, assumptions.possible_h, of_h.grain)
        # Nobile (2004), end of Section 4.4: each visit to an h is shared out over k by the law.
        shared_out = counts_h @ assumptions.law
        nonempty = frequencies.from_counts(shared_out, batches, assumptions.possible_k, of_h.grain)

    def judge(constraints: Constraints, separator: FloatArray) -> Verdict:
        tests = {"positivity": positivity.of_frequencies(constraints, k, separator)}
        if traces.h is not None:
            tests["k_given_h"] = conditional.of_traces(
                traces.k, traces.h, (counts_k, counts_h), batches, assumptions.law, of_k.grain
            )
        return verdict.from_tested_traces(tests, of_k, of_h)

    mixing, likelihood = {"k": of_k, "h": of_h}, None
    if (assumptions.fixed or rests_rightly(traces)) and traces.log_likelihood is not None:
        mixing["log_likelihood"] = likelihood = Mixing.of(traces.log_likelihood)
    converged, advice = judge_convergence(traces, of_k, of_h, likelihood, assumptions)
    return Estimates(assumptions, k, judge, True, h, nonempty, mixing, converged, advice)


def estimate_table(table: Table, assumptions: Assumptions) -> Estimates:
    """A table, tested for positivity if it comes with errors."""
    k = frequencies.from_table(table, assumptions)
    has_errors = table.ess is not None or table.covariance is not None

    def judge(constraints: Constraints, separator: FloatArray) -> Verdict:
        if not has_errors:
            left = positivity.breaches(positivity.departures(constraints.rows, k), assumptions.n)
            remedy = "Give the table an effective sample size or a covariance."
            return verdict.without_errors(constraints.k[left < 0], remedy)
        if k.grain > 1 / verdict.LEAST_TESTABLE_ESS:
            return verdict.too_short(1 / k.grain)
        return verdict.from_tests(
            {"positivity": positivity.of_frequencies(constraints, k, separator)}
        )

    warning = (
        f"The table sums to {table.probability.sum():.3g}. The rest is taken to lie at the k that "
        "it leaves out, so the corrected estimates need not sum to 1 either."
    )
    return Estimates(assumptions, k, judge, has_errors, warnings=(warning,) if k.partial else ())


def _cut_to_listed(marginals: LogMarginals, assumptions: Assumptions) -> Assumptions:
    """The prior given that k is one of those listed: nothing is known of the others."""
    log_weights = np.full(assumptions.kmax, -np.inf)
    log_weights[marginals.k - 1] = assumptions.log_prior[marginals.k - 1]
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -700)) * np.isfinite(log_weights)
    return Assumptions.stated(assumptions.n, weights, None, assumptions.concentration)


def estimate_log_marginals(marginals: LogMarginals, stated: Assumptions) -> Estimates:
    """Log marginal likelihoods, tested for positivity if they come with errors."""
    stated.check_support(marginals.k)
    partial = len(marginals.k) < stated.possible_k.sum()
    assumptions = _cut_to_listed(marginals, stated) if partial else stated

    def judge(constraints: Constraints, separator: FloatArray) -> Verdict:
        if marginals.se is None:
            departure, _ = positivity.log_departures(marginals, assumptions)
            broken = constraints.k[positivity.breaches(departure, assumptions.n) < 0]
            return verdict.without_errors(broken, "Give the standard error of each value.")
        return verdict.from_tests(
            {"positivity": positivity.of_log_marginals(marginals, assumptions)}
        )

    warning = (
        f"Only {len(marginals.k)} of the {stated.possible_k.sum()} values of k in the prior are "
        "listed. The probabilities are given that k is one of them; the test is unaffected."
    )
    k = frequencies.from_log_marginals(marginals, assumptions)
    has_errors = marginals.se is not None
    return Estimates(assumptions, k, judge, has_errors, warnings=(warning,) if partial else ())
