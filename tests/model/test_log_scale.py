"""A mixture of ln x, with everything that the user sees in the user's units."""

import arviz as az
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import rjmix
from rjmix import InputError, Observations, Prior
from rjmix.findings.on_fit import logs_fit_better
from rjmix.model.data.kinds import Points
from rjmix.model.data.observations import sample_of
from rjmix.model.model import resolve
from rjmix.sampler.components.problem import standardise
from rjmix.summaries.density.log_advice import favours_logs
from tests.support import monte_carlo
from tests.support.exact import exact_posterior
from tests.support.small_fits import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

Y = np.array([-1.1, -0.8, -0.2, 1.4, 1.9])
X, INF = np.exp(Y), np.inf
WHOLE = np.array([1.0, 2, 9, 14])
PRIOR = {"kmax": 6, "mean_center": 0.5, "mean_sd": 3.0, "beta_rate": 1.0}
# The data as the user has them, and as they should stand on the log scale.
PAIRS = {
    "exact": (Observations(X), Observations(Y)),
    "errors": (Observations(X, 0.2 * X), Observations(Y, 0.2)),
    "rounded and counted": (
        Observations(WHOLE, resolution=1, counts=[2, 1, 1, 1]),
        Observations.between(np.log(WHOLE - 0.5), np.log(WHOLE + 0.5), [2, 1, 1, 1]),
    ),
    "limits": (
        Observations.between([0, -INF, X[2], X[3], 2], [X[0], X[1], X[2], INF, 7]),
        Observations.between([-INF, -INF, Y[2], Y[3], np.log(2)], [*Y[:3], INF, np.log(7)]),
    ),
}
SKEWED = np.exp(np.random.default_rng(0).normal(np.repeat([0, 4], [240, 160]), 0.5))


@pytest.fixture(scope="module")
def fit():
    return quick_fit(SKEWED, Prior(log=True), sweeps=1000)


@pytest.mark.parametrize("kind", PAIRS)
def test_the_posterior_is_that_of_the_logarithms(kind):
    given, logged = PAIRS[kind]
    record = monte_carlo.run(given, Prior(log=True, **PRIOR), sweeps=800, chains=20)
    monte_carlo.assert_law(record.h, exact_posterior(logged, Prior(**PRIOR)).posterior_h, "h")


@pytest.mark.parametrize("kind", ["exact", "limits"])
def test_the_evidence_is_of_the_values_in_their_own_unit(kind):
    given, logged = PAIRS[kind]
    found = rjmix.evidence(given, Prior(log=True, **PRIOR), seed=1, sweeps=5000)
    jacobian = -Y.sum() if kind == "exact" else -Y[2]
    expected = exact_posterior(logged, Prior(**PRIOR)).log_marginal_likelihood + jacobian
    miss = np.abs(found.log_marginal_likelihood - expected)
    assert np.all(miss < 5 * found.log_marginal_likelihood_se + 0.002) and abs(jacobian) > 0.1


def test_the_default_prior_follows_the_range_of_the_logarithms():
    prior = resolve(Observations(X), Prior(log=True)).prior
    assert (prior.mean_center, prior.mean_sd) == pytest.approx((0.4, 3))


def test_binning_keeps_the_edges_of_rounding():
    x = np.ceil(np.random.default_rng(0).lognormal(8, 2, 40_000))
    problem = standardise(
        resolve(Observations(x, resolution=1), Prior(log=True)), binning=True, prior_only=False
    )
    cells = problem.data
    lower, upper = (
        np.exp(ends * problem.scale + problem.center) for ends in (cells.lower, cells.upper)
    )
    assert problem.cells and np.allclose(np.append(lower, upper) % 1, 0.5, atol=1e-4)
    inside = np.searchsorted(np.sort(x), upper) - np.searchsorted(np.sort(x), lower)
    assert np.array_equal(inside[cells.counts > 0], cells.counts[cells.counts > 0])


@pytest.mark.parametrize("find", ["peaks", "groups"])
def test_tables_are_in_the_users_units(fit, find):
    found = getattr(fit, find)(2)
    laws = [
        stats.lognorm(part.std(), scale=np.exp(part.mean()))
        for part in np.split(np.log(SKEWED), [240])
    ]
    for name, figure in {"mean": "mean", "sd": "std", "median": "median"}.items():
        np.testing.assert_allclose(
            found.components[name], [getattr(law, figure)() for law in laws], rtol=0.03
        )
    np.testing.assert_allclose(found.components["geometric_sd"], np.exp(0.5), rtol=0.05)
    assert found.cutoffs.loc[1, "cutoff_lower"] < np.exp(2) < found.cutoffs.loc[1, "cutoff_upper"]
    assert found.classify([3.0, 20.0]).idxmax(axis=1).tolist() == [1, 2]
    assert (found.memberships.idxmax(axis=1) == fit.partition()).all()
    with pytest.raises(InputError, match="above 0"):
        found.classify(0)


def test_densities_and_simulations_are_of_the_values(fit):
    curve = fit.density()
    assert np.trapezoid(curve["density"], curve["x"]) == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(fit.log_density(curve["x"]), np.log(curve["density"]), atol=1e-9)
    assert fit.density([-1, 0])["density"].tolist() == [0, 0]
    assert fit.log_density([-1, 0]).tolist() == [-INF, -INF]
    assert stats.ks_2samp(fit.simulate(4000, seed=1), SKEWED).pvalue > 0.01


@pytest.mark.parametrize("name", ["density", "peaks", "memberships", "predictive"])
def test_plots_have_a_log_axis_in_the_users_units(fit, name):
    ax = getattr(rjmix.plot, name)(fit, ax=Figure().add_subplot())
    low, high = ax.get_xlim()
    assert ax.get_xscale() == "log" and 0.05 < low < SKEWED.min() < SKEWED.max() < high < 1000


def test_arviz_gets_the_values_and_their_densities(fit):
    data = fit.to_arviz()
    total = data.log_likelihood["x"].sum("observation")
    np.testing.assert_allclose(total, data.posterior["log_likelihood"], rtol=1e-6)
    assert total.mean() == pytest.approx(fit.log_density(SKEWED).sum(), abs=6)
    assert (
        stats.ks_2samp(data.posterior_predictive["x"].values[0, :10].ravel(), SKEWED).pvalue > 0.01
    )


def test_a_saved_run_stays_on_its_scale(fit, tmp_path):
    fit.save(tmp_path / "run.nc")
    again = rjmix.load(tmp_path / "run.nc")
    assert again.summary() == fit.summary() and again.prior.log
    assert np.array_equal(again.extend(50).h, quick_fit(SKEWED, Prior(log=True), sweeps=1050).h)
    assert np.array_equal(az.from_netcdf(tmp_path / "run.nc").observed_data["x"], SKEWED)


@pytest.mark.parametrize(
    "data",
    [
        [0.0, 1.5, 2.5],
        [-1.0, 1.5, 2.5],
        Observations.between([-2, 1], [0, 2]),
        Observations.between([0, 1], [INF, 2]),
    ],
)
def test_values_with_no_logarithm_are_told_the_way_out(data):
    with pytest.raises(InputError, match=r"in row 0.*upper limits"):
        quick_fit(data, Prior(log=True))


def test_a_value_that_was_never_seen_needs_no_logarithm():
    data = Observations([0, 1, 2, 3], counts=[0, 5, 9, 4])
    assert np.isfinite(quick_fit(data, Prior(log=True)).peaks().components).all(axis=None)


@pytest.mark.parametrize(("share", "warned"), [(0.1, False), (0.5, True)])
def test_errors_too_large_for_the_approximation_are_pointed_out(share, warned):
    said = quick_fit(Observations(X, share * X), Prior(log=True)).summary()["warnings"]
    assert any("poor approximation" in sentence for sentence in said) == warned


def test_a_plain_fit_says_when_logs_would_serve_better(fit):
    plain = quick_fit(SKEWED).summary()
    assert logs_fit_better().text in plain["warnings"] and "--log" in plain["answer"]
    assert logs_fit_better().text not in fit.summary()["warnings"]


@pytest.mark.parametrize("seed", range(5))
def test_normal_groups_and_values_with_a_zero_get_no_such_advice(seed):
    rng = np.random.default_rng(seed)
    assert not favours_logs(Points(rng.normal(rng.choice([6, 14, 40], 10 ** (2 + seed % 4)))))
    assert favours_logs(sample_of(Observations(x := rng.lognormal(0, 1.5, 300))).data)
    assert not favours_logs(sample_of(Observations(np.append(x, 0))).data)
