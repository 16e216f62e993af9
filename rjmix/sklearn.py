"""A scikit-learn estimator, in place of a loop over `GaussianMixture` and BIC."""

import numbers
from typing import Any, Self

import numpy as np

try:
    from sklearn.base import BaseEstimator, DensityMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError('rjmix.sklearn needs scikit-learn: pip install "rjmix[sklearn]".') from error

from rjmix.api.fit import fit
from rjmix.base import FloatArray, InputError, IntArray, whole_number
from rjmix.model.observations import Observations
from rjmix.model.prior import Prior

__all__ = ["ReversibleJumpMixture"]


class ReversibleJumpMixture(DensityMixin, BaseEstimator):
    """A mixture that finds its own number of groups.

    Parameters
    ----------
    prior
        An `rjmix.Prior`, which also chooses the family.
    clusters
        What `predict` labels: the "components" at the most probable h, as `GaussianMixture` does,
        or the separate "peaks", whatever their shapes.
    sweeps, burn, chains, mcse
        As for `rjmix.fit`.
    n_jobs
        Threads: None is 1, and -1 is one a chain. Results do not depend on it.
    random_state
        Decides the fit and `sample`. A whole number is the seed of `rjmix.fit`.

    Attributes
    ----------
    fit_
        The `rjmix.Fit`, with the posteriors, the checks and the intervals.
    clusters_
        Its `groups()` or its `peaks()`. Label j here is number j + 1 there.
    n_components_, weights_
        The number of clusters, and the share of each.
    labels_, converged_
        The cluster of each fitted row, and whether the run has converged.
    """

    def __init__(
        self,
        prior: Prior | None = None,
        *,
        clusters: str = "components",
        sweeps: int | None = None,
        burn: int | None = None,
        chains: int = 4,
        mcse: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.prior, self.clusters = prior, clusters
        self.sweeps, self.burn, self.chains, self.mcse = sweeps, burn, chains, mcse
        self.n_jobs, self.random_state = n_jobs, random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Sample the posterior. `y` is ignored."""
        if self.clusters not in ("components", "peaks"):
            raise InputError(f"clusters must be 'components' or 'peaks', not {self.clusters!r}.")
        X = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        names = getattr(self, "feature_names_in_", None)
        data = Observations(X, variables=names) if X.shape[1] > 1 else Observations(X)
        options: dict[str, Any] = {
            name: getattr(self, name) for name in ("sweeps", "burn", "chains", "mcse")
        }
        cores = None if self.n_jobs == -1 else whole_number("n_jobs", self.n_jobs or 1)
        self.fit_ = fit(data, self.prior, seed=self._seed(), cores=cores, progress=False, **options)
        self.clusters_ = self.fit_.peaks() if self.clusters == "peaks" else self.fit_.groups()
        self.weights_ = self.clusters_.components["weight"].to_numpy(copy=True)
        self.n_components_ = len(self.weights_)
        self.labels_ = self.clusters_.classify(X).to_numpy().argmax(axis=1)
        self.converged_ = bool(self.fit_.check().converged)
        return self

    def fit_predict(self, X: Any, y: Any = None) -> IntArray:
        """Fit, and give the cluster of each row."""
        return self.fit(X).labels_

    def predict(self, X: Any) -> IntArray:
        """The most probable cluster of each row, from 0."""
        return self.predict_proba(X).argmax(axis=1)

    def predict_proba(self, X: Any) -> FloatArray:
        """The probability of each cluster, averaged over the posterior."""
        rows = self._checked(X)
        return self.clusters_.classify(rows).to_numpy(copy=True)

    def score_samples(self, X: Any) -> FloatArray:
        """The log predictive density of each row, over all numbers of components."""
        rows = self._checked(X)
        return self.fit_.log_density(rows)

    def score(self, X: Any, y: Any = None) -> float:
        """The mean of `score_samples`."""
        return float(self.score_samples(X).mean())

    def sample(self, n_samples: int = 1) -> tuple[FloatArray, IntArray]:
        """New rows from the posterior predictive, and a cluster drawn for each given its row."""
        check_is_fitted(self)
        size, seed = whole_number("n_samples", n_samples), self._seed()
        rows = self.fit_.simulate(size, seed=seed).reshape(size, -1)
        below = self.clusters_.classify(rows).to_numpy().cumsum(axis=1)[:, :-1]
        marks = np.random.default_rng([seed, 1]).random((size, 1))
        return rows, (below < marks).sum(axis=1)

    def _seed(self) -> int:
        if isinstance(self.random_state, numbers.Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def _checked(self, X: Any) -> FloatArray:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)
