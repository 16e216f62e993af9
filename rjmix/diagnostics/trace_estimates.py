"""What traces say of k and h: the shares of visits, their errors, convergence and both tests."""

import math

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.diagnostics import conditional, positivity
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.batch_means import Batches
from rjmix.diagnostics.convergence import h_is_concentrated, judge_convergence
from rjmix.diagnostics.inputs import Traces
from rjmix.diagnostics.mixing import Mixing
from rjmix.diagnostics.probabilities import from_visits
from rjmix.diagnostics.verdict import Verdict, from_tested_traces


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


class TraceEstimates:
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

    def judge(self, constraints: positivity.Constraints, worst: FloatArray) -> Verdict:
        """Test positivity and, if h is known, the law of k given h."""
        k, h, stated = self._traces.k, self._traces.h, constraints.assumptions
        tests = {"positivity": positivity.of_probabilities(constraints, self.k, worst)}
        if h is not None:
            visits = self._visits_k, self._visits_h
            tests["k_given_h"] = conditional.of_traces(
                k, h, visits, self._batches, stated, self._of_k.inverse_ess
            )
        return from_tested_traces(tests, self._of_k, self._of_h)
