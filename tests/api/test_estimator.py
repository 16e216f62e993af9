"""The scikit-learn estimator."""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import rjmix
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
