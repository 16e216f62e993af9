"""A family defined outside the package is sampled exactly, and gets every result."""

import numpy as np
import pytest
from scipy.special import gammaln

import rjmix
from rjmix import Observations, Prior
from tests.families.exponential import Exponential
from tests.support.conjugate_exact import exact_conjugate
from tests.support.monte_carlo import assert_law, assert_mean, run
from tests.support.small_fits import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

FEW = Observations([0.013, 0.052, 0.11, 0.93, 2.7, 14.2, 61.5])
PRIOR = Prior(kmax=6, concentration=0.7, family=Exponential(0.8, 0.5))
MEANS = np.repeat([1.0, 100.0], [200, 100])
WAITS = np.random.default_rng(2).exponential(MEANS)


def of_waits(x, shape, rate):
    constant = shape * np.log(rate) - gammaln(shape)
    return constant + gammaln(shape + len(x)) - (shape + len(x)) * np.log(rate + x.sum())


def assert_exact(sampled_under):
    exact = exact_conjugate(FEW, PRIOR, of_waits)
    record = run(FEW, sampled_under, sweeps=1100, chains=16, burn=100, cores=1)
    assert_law(record.h, exact.posterior_h, "h")
    assert_law(record.k, exact.posterior_k, "k")


def test_the_posterior_of_k_and_h_is_exact():
    assert_exact(PRIOR)


def test_another_prior_on_the_rates_is_told_apart():
    with pytest.raises(AssertionError, match="is off"):
        assert_exact(Prior(kmax=6, concentration=0.7, family=Exponential(0.8, 1.0)))


@pytest.mark.parametrize(("prior_only", "mean"), [(False, 7.8 / (0.5 + FEW.x.sum())), (True, 1.6)])
def test_one_rate_has_its_gamma_law(prior_only, mean):
    prior = Prior(1, family=PRIOR.family)
    record = run(FEW, prior, sweeps=300, chains=16, burn=0, cores=1, prior_only=prior_only)
    assert_mean(record.draws.components.rate, mean, "the rate")


@pytest.fixture(scope="module")
def fit():
    return quick_fit(WAITS, Prior(kmax=8, family="exponential"), sweeps=2000)


def test_it_gets_groups_peaks_a_density_and_the_check(fit):
    groups = fit.groups(2)
    np.testing.assert_allclose(groups.components["mean"], [1, 100], rtol=0.3)
    assert np.asarray(groups.classify([0.5, 200])).argmax(axis=1).tolist() == [0, 1]
    assert fit.posterior_peaks[0] > 0.95 and len(fit.peaks().components) == 1  # it only falls
    density = fit.density()
    assert np.trapezoid(density["density"], density["x"]) == pytest.approx(1, abs=0.02)
    assert fit.simulate(50, seed=1).min() > 0
    assert fit.check().verdict == "consistent"


def test_it_is_saved_loaded_and_resumed(fit, tmp_path):
    fit.save(tmp_path / "run.nc")
    loaded = rjmix.load(tmp_path / "run.nc")
    assert loaded.prior == fit.prior and loaded.summary() == fit.summary()
    whole = quick_fit(WAITS, fit.prior, sweeps=2100)
    np.testing.assert_array_equal(loaded.extend(100).k, whole.k)


def test_it_goes_to_arviz_and_the_page(fit, tmp_path):
    assert "rate" in fit.to_arviz().components.data_vars
    rjmix.write_report(fit, tmp_path / "page.html")
    assert "exponential component" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_what_it_does_not_declare_is_refused():
    prior = Prior(family="exponential")
    with pytest.raises(rjmix.InputError, match="cannot be used with errors"):
        rjmix.fit(Observations(WAITS, errors=0.1), prior)
    with pytest.raises(rjmix.InputError, match="cannot be used with the evidence"):
        rjmix.evidence(WAITS, prior)
    with pytest.raises(rjmix.InputError, match="cannot be negative"):
        rjmix.fit(WAITS - 1, prior)
