"""A scikit-learn estimator, in place of a loop over `GaussianMixture` and BIC."""

import numbers
from dataclasses import fields, is_dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

try:
    from joblib import cpu_count
    from sklearn.base import BaseEstimator, DensityMixin
    from sklearn.utils import check_array, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError('rjmix.sklearn needs scikit-learn: pip install "rjmix[sklearn]".') from error

from rjmix.api.cluster import cluster
from rjmix.api.fit import Fit, fit
from rjmix.base import FloatArray, InputError, IntArray, documented_by, listed, whole_number
from rjmix.model.data.new_values import fitted_columns
from rjmix.model.data.observations import Observations
from rjmix.model.inputs.columns import NamedMatrix, columns_of, is_table, labelled_columns
from rjmix.model.inputs.quantities import unit_of
from rjmix.model.inputs.variables import numbered
from rjmix.model.prior import Prior, check_prior
from rjmix.summaries.groups.group_set import GroupSet, sharing_of
from rjmix.theory.priors import natural_kmax

__all__ = ["ReversibleJumpMixture"]

_documented = documented_by("""
    Parameters
    ----------
    X
        Rows, in any table that `rjmix.Observations` takes. It has two axes, also for one variable.
        New rows are matched to the fitted ones by name and unit.
    y
        Ignored.
    errors
        As for `rjmix.Observations`.

    Returns
    -------
    numpy.ndarray
        An entry for each row.

    Raises
    ------
    ValueError
        If the rows or a parameter cannot be used. New rows must match those fitted, and before
        `fit` they raise `NotFittedError`.
""")


class ReversibleJumpMixture(DensityMixin, BaseEstimator):
    """A mixture that finds its own number of groups.

    Parameters
    ----------
    prior
        An `rjmix.Prior`, which also chooses the family. `set_params` takes its arguments too, as
        in `prior__kmax`.
    clusters
        What `predict` labels: the "components" at the most probable h, as `GaussianMixture` does,
        the separate "peaks", or the "groups" of `rjmix.cluster`, which may overlap and have any
        single-peaked shape. Those take only `log` and `background` from the prior, and choose their
        own length of run. A background has the label -1.
    missing
        "refuse" a missing cell, or "keep" its row and use the cells that it has.
    sweeps, burn, chains, mcse
        As for `rjmix.fit`.
    n_jobs
        Threads: None is 1, -1 is one for each core, -2 one fewer, and so on. There is at most one
        a chain. Results do not depend on it.
    random_state
        Decides the fit and `sample`. A whole number is the seed of `rjmix.fit`.

    Attributes
    ----------
    fit_
        The `rjmix.Fit`, with the posteriors, the checks and the intervals.
    clusters_
        Its `groups()` or its `peaks()`, or the groups of `rjmix.cluster`. Label j here is number
        j + 1 there.
    n_components_, weights_
        The number of clusters, and the share of each. Neither counts a background.
    means_, covariances_
        Of each cluster, as (cluster, feature) and (cluster, feature, feature). Means and sds are
        posterior medians, and correlations are posterior means. On a log scale they are of ln X.
    labels_, converged_
        The cluster of each fitted row, and whether the run has converged.
    """

    def __init__(
        self,
        prior: Prior | None = None,
        *,
        clusters: str = "components",
        missing: str = "refuse",
        sweeps: int | None = None,
        burn: int | None = None,
        chains: int = 4,
        mcse: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.prior, self.clusters, self.missing = prior, clusters, missing
        self.sweeps, self.burn, self.chains, self.mcse = sweeps, burn, chains, mcse
        self.n_jobs, self.random_state = n_jobs, random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "keep"
        return tags

    def set_params(self, **params: Any) -> Self:
        """Set parameters, as for any estimator.

        Parameters
        ----------
        **params
            ``prior__kmax``, ``prior__family__strength`` and the like make a changed copy of the
            prior.

        Returns
        -------
        ReversibleJumpMixture
            Itself.

        Raises
        ------
        ValueError
            If a parameter is unknown.
        """
        own, of_prior = _nested(params, "prior")
        if of_prior:
            prior = check_prior(own.get("prior", self.prior))
            if "k" in of_prior and prior.kmax == natural_kmax(prior.k):
                of_prior.setdefault("kmax", None)  # it followed the old k, and so follows the new
            own["prior"] = _changed(prior, of_prior)
        return super().set_params(**own)

    @_documented
    def fit(self, X: Any, y: Any = None, errors: Any = None) -> Self:
        """Sample the posterior.

        Returns
        -------
        ReversibleJumpMixture
            Itself.
        """
        if self.missing not in ("refuse", "keep"):
            raise InputError(f"missing must be 'refuse' or 'keep', not {self.missing!r}.")
        if self.clusters not in ("components", "peaks", "groups"):
            raise InputError(
                f"clusters must be 'components', 'peaks' or 'groups', not {self.clusters!r}."
            )
        rows, labels = self._rows(X)
        data = Observations(rows, errors=errors, missing="keep", **labels)
        self.fit_, self.clusters_, self.converged_ = self._sampled(data)
        self.weights_ = self.clusters_.components["weight"].to_numpy(copy=True)
        self.n_components_ = len(self.weights_)
        self.means_, self.covariances_ = sharing_of(self.clusters_).outlines.typical()
        self.labels_ = self._labels(self._shares(rows, errors).argmax(axis=1))
        return self

    @_documented
    def fit_predict(self, X: Any, y: Any = None, errors: Any = None) -> IntArray:
        """Fit, and give the cluster of each row, as `predict` does."""
        return self.fit(X, errors=errors).labels_

    @_documented
    def predict(self, X: Any, errors: Any = None) -> IntArray:
        """The most probable cluster of each row, from 0; -1 for a background."""
        return self._labels(self.predict_proba(X, errors).argmax(axis=1))

    @_documented
    def predict_proba(self, X: Any, errors: Any = None) -> FloatArray:
        """The probability of each cluster, averaged over the posterior; last, of a background.

        Returns
        -------
        numpy.ndarray
            Of shape (rows, clusters).
        """
        return self._shares(self._checked(X), errors)

    @_documented
    def score_samples(self, X: Any, errors: Any = None) -> FloatArray:
        """The log predictive density of each row, over all numbers of components."""
        rows = self._checked(X)
        return self.fit_.log_density(rows, errors=errors)

    @_documented
    def score(self, X: Any, y: Any = None, errors: Any = None) -> float:
        """The mean of `score_samples`.

        Returns
        -------
        float
        """
        return float(self.score_samples(X, errors).mean())

    def sample(self, n_samples: int = 1) -> tuple[FloatArray, IntArray]:
        """New rows from the posterior predictive, and a cluster drawn for each given its row.

        Parameters
        ----------
        n_samples
            How many.

        Returns
        -------
        tuple of numpy.ndarray
            The rows, and their labels.

        Raises
        ------
        NotFittedError
            Before `fit`.
        """
        check_is_fitted(self)
        size, seed = whole_number("n_samples", n_samples), self._seed()
        rows = self.fit_.simulate(size, seed=seed).reshape(size, -1)
        below = self._shares(rows, None).cumsum(axis=1)[:, :-1]
        marks = np.random.default_rng([seed, 1]).random((size, 1))
        return rows, self._labels((below < marks).sum(axis=1))

    def _sampled(self, data: Observations) -> tuple[Fit, GroupSet, bool]:
        how: dict[str, Any] = {"seed": self._seed(), "cores": self._cores(), "progress": False}
        options = {name: getattr(self, name) for name in ("sweeps", "burn", "chains", "mcse")}
        if self.clusters != "groups":
            run = fit(data, self.prior, **how, **options)
            found = run.peaks() if self.clusters == "peaks" else run.groups()
            return run, found, bool(run.check().converged)
        prior, unset = check_prior(self.prior), vars(ReversibleJumpMixture())
        stated = [name for name, value in options.items() if value != unset[name]]
        if replace(prior, log=False, background=False) != Prior():
            stated.append("any of the prior but log and background")
        if stated:
            raise InputError(f"clusters='groups' chooses its own run. Leave out {listed(stated)}.")
        result = cluster(data, log=prior.log, background=prior.background, **how)
        return result.fit, result.groups(), result.summary()["converged"]

    def _shares(self, rows: FloatArray, errors: Any) -> FloatArray:
        shares = self.clusters_.classify(rows, errors=errors).to_numpy()
        return np.roll(shares, self.n_components_ - shares.shape[1], axis=1)

    def _labels(self, columns: IntArray) -> IntArray:
        return np.where(columns < self.n_components_, columns, -1)

    @property
    def _allowed(self) -> dict[str, Any]:
        """What scikit-learn's checks should let through."""
        finite = "allow-nan" if self.missing == "keep" else True
        return {"dtype": np.float64, "ensure_all_finite": finite}

    def _seed(self) -> int:
        if isinstance(self.random_state, numbers.Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def _cores(self) -> int:
        if isinstance(self.n_jobs, numbers.Integral) and self.n_jobs < 0:
            return max(cpu_count() + 1 + int(self.n_jobs), 1)
        return whole_number("n_jobs", self.n_jobs or 1)

    def _rows(self, X: Any) -> tuple[FloatArray, dict[str, Any]]:
        """The data and their labels. It sets `n_features_in_` and `feature_names_in_`."""
        names, unit = None, None
        if _is_more_than_array(X):
            table, given = NamedMatrix.read(X), labelled_columns(X)
            labels = given.labels if given else None
            labels = X.columns if isinstance(X, pd.DataFrame) else labels  # which may be no text
            X, unit = pd.DataFrame(table.x, columns=labels), table.unit
            if labels is None or all(isinstance(label, str) for label in labels):
                names = None if table.variables == numbered(X.shape[1]) else table.variables
        X = validate_data(self, X, ensure_min_samples=2, **self._allowed)
        if X.shape[1] == 1:
            return X, {"name": names[0] if names else None, "unit": unit}
        return X, {"variables": names, "unit": unit}

    def _checked(self, X: Any) -> FloatArray:
        check_is_fitted(self)
        if not _is_more_than_array(X):
            return validate_data(self, X, reset=False, **self._allowed)
        data = self.fit_.observations
        names = data.variables or (data.name or numbered(1)[0],)
        rows = fitted_columns(columns_of("X", X, names), names, data.unit)
        return check_array(rows, **self._allowed)


def _is_more_than_array(X: Any) -> bool:
    """Whether scikit-learn's own reading would lose labels, units, masks or kinds of column."""
    is_rows = isinstance(X, list | tuple) and is_table(X)
    return bool(is_rows or labelled_columns(X) or unit_of(X) or np.ma.isMA(X))


def _nested(params: dict[str, Any], owner: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters that are not of `owner`, and those that are, without its prefix."""
    prefix = f"{owner}__"
    others = {key: value for key, value in params.items() if not key.startswith(prefix)}
    return others, {key.removeprefix(prefix): params[key] for key in params.keys() - others}


def _changed(stated: Any, params: dict[str, Any]) -> Any:
    """A copy of a prior, or of its family, with these arguments."""
    if not is_dataclass(stated):
        raise InputError("To set prior__family__..., give the prior one of rjmix.families.")
    own, of_family = _nested(params, "family")
    known = [each.name for each in fields(stated) if each.init]
    if unknown := sorted(own.keys() - known):
        raise InputError(f"Invalid parameter {listed(unknown)}: choose from {listed(known)}.")
    if of_family:
        own["family"] = _changed(own.get("family", vars(stated).get("family")), of_family)
    return replace(stated, **own)  # type: ignore[type-var]
