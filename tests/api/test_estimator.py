"""The scikit-learn estimator."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from astropy.table import QTable
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import rjmix
from rjmix.families import MultivariateNormal
from rjmix.sklearn import ReversibleJumpMixture

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

LABELS = np.repeat([0, 1, 2], [50, 30, 20])
X = np.random.default_rng(0).normal(size=(100, 2)) + np.outer(LABELS, [9, -4])
SHORT = {"sweeps": 100, "burn": 200, "chains": 2, "random_state": 1}


def test_it_passes_every_check_of_scikit_learn():
    estimator = ReversibleJumpMixture(rjmix.Prior(kmax=4), sweeps=4, burn=4, chains=1)
    results = check_estimator(estimator, on_skip=None)
    # scikit-learn skips that one itself, unless SciPy was started in its array API mode.
    left_out = {each["check_name"] for each in results if each["status"] != "passed"}
    assert len(results) > 30 and left_out <= {"check_array_api_input"}


@pytest.mark.parametrize("clusters", ["components", "peaks"])
def test_it_finds_the_groups_and_their_number(clusters):
    frame = pd.DataFrame(X, columns=["a", "b"])
    model = ReversibleJumpMixture(clusters=clusters, **SHORT).fit(frame)
    assert model.n_components_ == 3 and model.fit_.observations.variables == ("a", "b")
    assert model.predict(frame).tolist() == model.labels_.tolist() == LABELS.tolist()
    np.testing.assert_allclose(model.predict_proba(frame).sum(axis=1), 1)
    np.testing.assert_allclose(model.weights_, [0.5, 0.3, 0.2], atol=0.03)
    assert model.score_samples(frame).tolist() == model.fit_.log_density(X).tolist()
    rows, labels = model.sample(2000)
    assert np.mean(labels == np.clip(np.round(rows[:, 0] / 9), 0, 2)) > 0.98
    np.testing.assert_allclose(np.bincount(labels) / 2000, model.weights_, atol=0.05)


def test_it_works_in_a_pipeline_and_on_counts():
    pipeline = make_pipeline(StandardScaler(), ReversibleJumpMixture(**SHORT))
    assert pipeline.fit_predict(X).tolist() == LABELS.tolist()
    counts = np.random.default_rng(0).poisson(np.array([1, 30, 90])[LABELS])[:, None]
    model = ReversibleJumpMixture(rjmix.Prior(3, family="poisson"), **SHORT).fit(counts)
    assert model.predict(counts).tolist() == LABELS.tolist()
    assert model.sample(5)[0].shape == (5, 1)


@pytest.mark.parametrize("clusters", ["components", "peaks"])
@pytest.mark.parametrize("kind", ["table", "one variable", "counts", "log", "log of one"])
def test_means_and_covariances_are_those_of_the_clusters(kind, clusters):
    values = X[:, :1] if "one" in kind else X + np.outer(X[:, 0] - 9 * LABELS, [0, 1])
    if kind == "counts":
        values = np.random.default_rng(0).poisson(np.array([9, 90, 300])[LABELS])[:, None]
    prior = rjmix.Prior(3, log="log" in kind, family="poisson" if kind == "counts" else "normal")
    model = ReversibleJumpMixture(prior, clusters=clusters, **SHORT)
    model.fit(np.exp(values / 10) if prior.log else values)
    values, features = values / 10 if prior.log else values, values.shape[1]
    assert model.means_.shape == (3, features)
    assert model.covariances_.shape == (3, features, features)
    rows = values[LABELS == 0]  # 50 rows fix a mean to 0.14 sd, and a variance to a fifth
    np.testing.assert_allclose(model.means_[0], rows.mean(axis=0), atol=0.3 * rows.std())
    np.testing.assert_allclose(model.covariances_[0], np.cov(rows.T), rtol=0.4)
    if not prior.log:
        table = model.clusters_.components
        np.testing.assert_allclose(model.means_, table.filter(regex=r"^mean(\[.*\])?$"))


def test_tables_of_any_library_are_matched_by_name_and_unit():
    model = ReversibleJumpMixture(**SHORT).fit(QTable(X, names=["a", "b"], units=["km", "s"]))
    assert model.feature_names_in_.tolist() == ["a", "b"]
    assert model.fit_.observations.variables == ("a (km)", "b (s)")
    in_metres = QTable([X[:, 1], 1000 * X[:, 0]], names=["b", "a"], units=["s", "m"])
    swapped = pl.DataFrame({"b": X[:, 1], "kind": ["x"] * 100, "a": X[:, 0]})
    assert model.predict(in_metres).tolist() == model.predict(swapped).tolist() == LABELS.tolist()
    with pytest.raises(ValueError, match="column c holds true/false"):
        model.fit(pl.DataFrame({"a": X[:, 0], "c": LABELS > 0}))


def test_one_column_keeps_its_name():
    frame = pd.DataFrame(X, columns=["a", "b"])
    model = ReversibleJumpMixture(**SHORT).fit(frame[["a"]])
    assert model.fit_.observations.name == "a"
    assert model.predict(frame[["b", "a"]]).tolist() == model.labels_.tolist()
    with pytest.raises(ValueError, match="lacks the fitted column a"):
        model.predict(frame[["b"]])


@pytest.mark.parametrize(("n_jobs", "cores"), [(None, 1), (3, 3), (-1, 8), (-2, 7), (-99, 1)])
def test_negative_jobs_count_back_from_all_cores(n_jobs, cores, monkeypatch):
    monkeypatch.setattr("rjmix.sklearn.cpu_count", lambda: 8)
    assert ReversibleJumpMixture(n_jobs=n_jobs)._cores() == cores


def test_the_arguments_of_the_prior_are_parameters():
    prior = rjmix.Prior(2, family=MultivariateNormal(degrees=5))
    model = ReversibleJumpMixture(prior).set_params(prior__k=4, prior__family__strength=2, chains=1)
    assert clone(model).prior == rjmix.Prior(4, family=MultivariateNormal(degrees=5, strength=2))
    assert (prior.k, prior.family.strength, model.chains) == (2, None, 1)
    assert model.set_params(prior__kmax=5, prior=None).prior == rjmix.Prior(kmax=5)
    with pytest.raises(ValueError, match="Invalid parameter kmix"):
        model.set_params(prior__kmix=5)
    split = ShuffleSplit(1, test_size=0.3, random_state=0)
    search = GridSearchCV(
        ReversibleJumpMixture(**SHORT, n_jobs=-2), {"prior__kmax": [1, 5]}, cv=split
    )
    assert search.fit(X).best_estimator_.fit_.prior.kmax == 5
