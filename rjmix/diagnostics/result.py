"""The result of checking a posterior of k."""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from rjmix.base import FloatArray, jsonable
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.findings.finding import Finding, texts


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """A verdict on a posterior of k, as `rjmix.audit` and `Fit.check` return it.

    Arrays start at k = 1 (or h = 1), and what the source cannot give is None.

    Attributes
    ----------
    verdict, reason, p_value
        "consistent", "inconsistent" or "inconclusive"; the same in words; and the p-value.
    tests
        Each test's `p_value`, worst score `z`, the number of scores `tested`, and the `worst` in
        words. It is empty when the verdict is inconclusive.
    f_dagger, f_dagger_se, f_dagger_projected
        f† as in Nobile's Table 6, its standard error, and that of the mode. They stop at n, at the
        end of a table or at a gap in the prior: the posterior of k determines no more.
    estimates, mean_mcse
        `visits` (the source as it is), the `mode` and `mean` of Nobile's (43), and `nonempty`, from
        the visits to h; and the error of simulating the mean.
    posterior_k, posterior_k_mcse
        `nonempty` where h is known, and else `visits`.
    posterior_h, posterior_h_mcse
        Without traces of h it is inferred from the `mean`, or from the `mode` when no errors are
        known. A gap in the prior may leave it undetermined.
    probability_of_none, probability_of_none_mcse
        With a background, that of h = 0. `posterior_h` has the rest.
    n, prior_k, bounds
        The sample size, the prior of each k, and the most that its posterior can be.
    ess, rhat
        The effective sample size and R-hat, of k and of h.
    converged, advice
        None when nothing can tell; and what to do unless it is True.
    """

    n: int
    verdict: str
    reason: str
    p_value: float | None
    tests: dict[str, dict[str, Any]]
    f_dagger: FloatArray
    f_dagger_se: FloatArray | None
    f_dagger_projected: FloatArray
    estimates: dict[str, FloatArray | None]
    mean_mcse: FloatArray | None
    posterior_k: FloatArray
    posterior_k_mcse: FloatArray | None
    posterior_h: FloatArray | None
    posterior_h_mcse: FloatArray | None
    prior_k: FloatArray
    bounds: FloatArray
    _stated: Assumptions
    ess: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys("kh"))
    rhat: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys("kh"))
    converged: bool | None = None
    advice: str | None = None
    probability_of_none: float | None = None
    probability_of_none_mcse: float | None = None
    _findings: tuple[Finding, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what was assumed or left out."""
        return texts(self._findings)

    def summary(self) -> dict[str, Any]:
        """All the figures and findings.

        Returns
        -------
        dict
            What ``rjmix audit --json`` prints. It is strict JSON.
        """
        check = ("verdict", "reason", "p_value", "f_dagger", "f_dagger_se", "mean_mcse", "tests")
        posteriors = ("posterior_k", "posterior_k_mcse", "posterior_h", "posterior_h_mcse")
        none = ("probability_of_none", "probability_of_none_mcse")
        rest = ("estimates", "prior_k", "bounds", "ess", "rhat", "converged", "advice", "warnings")
        return jsonable(
            {name: getattr(self, name) for name in ("n", *posteriors, *none)}
            | {"check": {name: getattr(self, name) for name in check}}
            | {name: getattr(self, name) for name in rest}
            | {"findings": [asdict(each) for each in self._findings]}
        )

    def _table(self) -> list[str]:
        known = {name: values for name, values in self.estimates.items() if values is not None}
        shown = np.flatnonzero(np.max(list(known.values()), axis=0) >= 0.001)
        return ["  k" + "".join(f"{name:>10}" for name in known)] + [
            f"{index + 1:3d}" + "".join(f"{values[index]:10.4f}" for values in known.values())
            for index in shown
        ]

    def __repr__(self) -> str:
        mixing = [
            f"{name}: effective sample size {ess:,.0f}, R-hat {self.rhat[name] or math.inf:.3f}."
            for name, ess in self.ess.items()
            if ess is not None and self.rhat[name] is not None
        ]
        heading = f"Audit of n = {self.n:,}: {self.verdict}. {self.reason}"
        sentences = filter(None, [heading, *mixing, self.advice, *self.warnings])
        return "\n".join([*(textwrap.fill(text, 80) for text in sentences), *self._table()])


def with_findings(audit: Audit, findings: Iterable[Finding]) -> Audit:
    """The audit with these findings before its own, once each."""
    return replace(audit, _findings=tuple(dict.fromkeys((*findings, *audit._findings))))  # noqa: SLF001


def likeliest_h(audit: Audit) -> int:
    """It is 0 if the background alone is likeliest."""
    assert audit.posterior_h is not None
    return int(np.argmax([audit.probability_of_none or -1.0, *audit.posterior_h]))


def stated_in(audit: Audit) -> Assumptions:
    """The assumptions under which the audit was made."""
    return audit._stated  # noqa: SLF001
