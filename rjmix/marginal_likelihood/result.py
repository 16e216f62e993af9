"""The result of `evidence`."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from rjmix.base import FloatArray, jsonable
from rjmix.findings.finding import Finding


@dataclass(frozen=True, eq=False, repr=False)
class Evidence:
    """The result of `rjmix.evidence`.

    Arrays start at k = 1, in natural logarithms, with NaN for what is not resolved.

    Attributes
    ----------
    log_marginal_likelihood, log_marginal_likelihood_se
        Of each k.
    log_bayes_factor, log_bayes_factor_se
        Against the best k that has one. They can be known where the absolute values are not.
    log10_posterior_k
        Given only if the k without a Bayes factor hold under 0.5% of the probability.
    unresolved
        The k that have no marginal likelihood.
    n, seed, warnings
        As for a fit.
    """

    n: int
    seed: int
    log_marginal_likelihood: FloatArray
    log_marginal_likelihood_se: FloatArray
    log_bayes_factor: FloatArray
    log_bayes_factor_se: FloatArray
    log10_posterior_k: FloatArray
    unresolved: tuple[int, ...]
    warnings: tuple[str, ...]
    _findings: tuple[Finding, ...] = ()

    @property
    def posterior_k(self) -> FloatArray:
        """The posterior under the stated prior on k."""
        return 10.0**self.log10_posterior_k

    def summary(self) -> dict[str, Any]:
        """All the figures.

        Returns
        -------
        dict
            What ``rjmix evidence --json`` prints.
        """
        summary = asdict(self) | {"posterior_k": self.posterior_k}
        summary["findings"] = summary.pop("_findings")
        return jsonable(summary)

    def __repr__(self) -> str:
        pairs = zip(self.log_marginal_likelihood, self.log_marginal_likelihood_se, strict=True)
        lines = [
            f"{k:>4}  " + ("unresolved" if math.isnan(value) else f"{value:.3f} ± {error:.3f}")
            for k, (value, error) in enumerate(pairs, start=1)
        ]
        return "\n".join([f"   k  log marginal likelihood (n = {self.n:,})", *lines])
