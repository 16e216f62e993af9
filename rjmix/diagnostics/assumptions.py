"""What the user states about a run: n, the prior on k, the concentration and any background."""

from __future__ import annotations

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray
from rjmix.theory.links import log_constraints
from rjmix.theory.nonempty import PriorOfH
from rjmix.theory.priors import KPrior, log_prior_k, natural_kmax


class Assumptions(PriorOfH):
    """The stated model, checked. `law` is Pr(k | h, x) at [h − least_h, k − 1]."""

    kmax: int

    def __init__(
        self,
        n: int,
        k_prior: KPrior,
        kmax: int | None,
        concentration: float,
        background: bool = False,
    ) -> None:
        kmax = natural_kmax(k_prior) if kmax is None else kmax
        super().__init__(n, k_prior, kmax, concentration, background)
        self.law, self.log_prior = np.exp(self.log_k_given_h()), log_prior_k(k_prior, kmax)
        self.kmax = len(self.log_prior)
        if np.ndim(k_prior):
            self.k_prior = tuple(np.ravel(k_prior).tolist())

    @property
    def least_h(self) -> int:
        """A background may hold every row."""
        return 0 if self.background else 1

    @property
    def inequalities(self) -> int:
        """How many of the constraints are inequalities. Those after them are equalities."""
        return self.n + 1 - self.least_h

    @property
    def possible_k(self) -> np.ndarray:
        """Whether the prior allows each k."""
        return np.isfinite(self.log_prior)

    @property
    def possible_h(self) -> np.ndarray:
        """Whether the prior allows each h."""
        return self.law.sum(axis=1) > 0

    @property
    def fixed(self) -> bool:
        """Whether the prior allows one k only."""
        return int(self.possible_k.sum()) == 1

    def constraints(self, k: IntArray) -> tuple[FloatArray, FloatArray]:
        """The signs and log sizes of eq. (35), over these k."""
        return log_constraints(k, self.n, self.concentration, self.background)

    def given_k_in(self, listed: IntArray) -> Assumptions:
        """The same, with the prior conditioned on k being one of those listed."""
        logs = self.log_prior[listed - 1]
        weights = np.zeros(self.kmax)
        weights[listed - 1] = np.exp(np.maximum(logs - logs.max(), -700))  # no underflow to zero
        return Assumptions(self.n, weights, None, self.concentration, self.background)

    def check_support(self, k: IntArray) -> None:
        """Refuse values of k that the prior rules out."""
        if k.max() > self.kmax:
            raise InputError(
                f"k = {k.max()} is outside the prior's support, which ends at kmax = {self.kmax}. "
                "State the kmax and the prior on k that the run used."
            )
        if (excluded := k[~self.possible_k[k - 1]]).size:
            raise InputError(
                f"k = {excluded[0]} lies outside the prior's support: the stated prior gives it "
                "no probability. State the prior on k that the run used."
            )
