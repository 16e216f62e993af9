"""The result of `evidence`."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from rjmix.base import FloatArray, jsonable
from rjmix.findings.finding import Finding


@dataclass(frozen=True, eq=False, repr=False)
class Evidence:
    """Arrays from k = 1, in natural logarithms, with NaN for what is not resolved.

    Bayes factors are against the best k that has one. They can be known where the absolute values
    are not. The posterior is given only if the k without a Bayes factor hold next to none of it.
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
        """The plain dict that `rjmix evidence --json` prints."""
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
