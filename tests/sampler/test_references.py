"""Short runs against the reference answers; `benchmarks/accuracy.py` makes the long ones."""

import numpy as np
import pytest

import rjmix
from tests.support.exact import exact_posterior
from tests.support.references import exact_cases, real_cases

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")


@pytest.mark.parametrize("name", ["three_points", "measurement_errors", "censored"])
def test_our_enumeration_matches_the_reference(shared, name):
    observations, prior, expected = exact_cases(shared)[name]
    found = exact_posterior(observations, prior)
    for key, values in expected.items():
        assert getattr(found, key) == pytest.approx(values, abs=2e-4)


@pytest.mark.parametrize("name", ["galaxy", "enzyme", "acidity"])
def test_real_data_match_the_reference(shared, name):
    values, expected = real_cases(shared)[name]
    summary = rjmix.fit(values, sweeps=20_000, seed=1).summary()
    for key in ("posterior_k", "posterior_h"):
        error = np.hypot(summary[f"{key}_mcse"][:20], expected["largest_se"])
        assert np.all(np.abs(np.subtract(summary[key][:20], expected[key])) < 5 * error)


def test_catalogues_fit_by_their_columns(shared):
    clusters = rjmix.read(shared / "data" / "globular_clusters.dat", "Metal")
    assert rjmix.fit(clusters, sweeps=2000, seed=1).summary()["n"] == 134
    shapley = rjmix.read(shared / "data" / "shapley.dat", "Vel", errors="SigVel")
    summary = rjmix.fit(shapley, sweeps=300, burn=400, chains=2, seed=1).summary()
    assert "39 of 4,215 errors are 0" in shapley.notes[0]
    assert 10 < summary["most_probable"]["h"] < 22
