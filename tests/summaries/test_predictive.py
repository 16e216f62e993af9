"""New values, and whether the model fits those that it was given."""

import arviz as az
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from scipy.special import logsumexp

import rjmix
from rjmix import InputError, Observations, Prior
from rjmix.summaries.density import predictive as density
from rjmix.summaries.density.goodness_of_fit import misfit, predicted_counts
from rjmix.summaries.density.interpolation import interpolated
from rjmix.summaries.density.predictive import log_density, simulate
from tests.summaries.test_peaks import censored, evenly, measured, two_groups
from tests.support.made_draws import as_run, repeated, sample
from tests.support.small_fits import quick_fit

TRUTH = ([0.3, 0.7], [0.0, 4.0], [1.0, 0.5])
RUN = as_run(sample(*TRUTH)[0], repeated(*TRUTH))


def cdf(x, errors=0.0):
    return stats.norm.cdf(np.asarray(x)[..., None], TRUTH[1], np.hypot(TRUTH[2], errors)) @ TRUTH[0]


@pytest.mark.parametrize("window", [None, (-2.0, 5.0)])
@pytest.mark.parametrize("needle", [0.3, 1e-3, 1e-7])
def test_the_log_density_of_very_many_values_is_that_of_each(needle, window):
    weight, mean, sd = np.array([[0.3, 0.699, 0.001], [0.0, 4.0, 1.234], [1.0, 0.5, needle]])
    rng = np.random.default_rng(1)
    x = np.r_[rng.normal(2, 3, 20_000), rng.normal(mean[2], 3 * needle, 9), [3] * 500, -1e4]
    low, high = window or (-np.inf, np.inf)
    run = as_run(Observations([-1.0, 4.0], truncation=window), repeated(weight, mean, sd))
    seen = stats.norm.cdf(high, mean, sd) - stats.norm.cdf(low, mean, sd)
    expected = logsumexp(stats.norm.logpdf(x[:, None], mean, sd), axis=1, b=weight / seen)
    expected[(x < low) | (x > high)] = -np.inf
    np.testing.assert_allclose(log_density(run, x, None), expected, rtol=1e-8, atol=1e-8)


def test_interpolation_needs_few_values_and_is_told_of_narrow_bumps():
    x, asked = np.linspace(-5, 5, 100_001), []

    def bumpy(at):
        asked.append(at.size)
        return np.sin(at) + np.exp(-(((at - 1.2345) / 1e-4) ** 2))

    found = interpolated(bumpy, x, np.array([[1.2344, 1.2346]]))
    assert sum(asked) < 1000
    np.testing.assert_allclose(found, bumpy(x), atol=1e-8)
    assert np.abs(interpolated(bumpy, x, np.empty((0, 2))) - bumpy(x)).max() > 0.9


def test_the_log_density_does_not_underflow():
    far = np.log(0.3) + stats.norm.logpdf(-1e4)
    near = np.log(stats.norm.pdf(3, *TRUTH[1:]) @ TRUTH[0])
    np.testing.assert_allclose(log_density(RUN, [-1e4, 3], None), [far, near])


def test_the_log_density_takes_errors_and_intervals():
    blurred = stats.norm.pdf(3, TRUTH[1], np.hypot(TRUTH[2], 2)) @ TRUTH[0]
    assert log_density(RUN, 3, 2) == pytest.approx(np.log(blurred))
    found = log_density(RUN, Observations.between([-np.inf, 1], [2, 4]), None)
    np.testing.assert_allclose(np.exp(found), [cdf(2), cdf(4) - cdf(1)])


def test_simulated_values_follow_the_mixture_and_their_seed():
    values = simulate(RUN, 20_000, 1)
    assert stats.kstest(values, cdf).pvalue > 1e-3 > stats.kstest(values + 0.05, cdf).pvalue
    assert np.array_equal(values, simulate(RUN, 20_000, 1))
    assert not np.array_equal(values, simulate(RUN, 20_000, 2))
    with pytest.raises(InputError, match="size"):
        simulate(RUN, -1, 1)


def test_predicted_counts_fold_in_each_rows_error():
    errors, edges = np.resize([0.1, 2.0], 4000), np.arange(-2.0, 7)
    run = as_run(measured(sample(*TRUTH, n=4000, seed=1)[0], errors), repeated(*TRUTH))
    counts = predicted_counts(run, edges, 10)
    below = (cdf(edges, 0.1) + cdf(edges, 2.0)) / 2
    np.testing.assert_allclose(counts.probability[0].cumsum()[:-1], below, atol=0.02)
    assert np.array_equal(counts.observed[1:-1], np.histogram(run.data.x, edges)[0])


def kinds(x):
    errors = np.random.default_rng(5).lognormal(-1, 1, len(x))
    return [
        Observations(x),
        Observations(np.round(x)),
        censored(x, 0.5, 4.5),
        measured(x, errors, seed=6),
    ]


@pytest.mark.parametrize("n", [100, 5000])
@pytest.mark.parametrize("kind", range(4))
def test_the_true_model_fits_and_a_wrong_one_does_not(kind, n):
    data = kinds(sample(*TRUTH, n=n, seed=7)[0])[kind]
    assert misfit(as_run(data, repeated(*TRUTH))) is None
    assert misfit(as_run(data, repeated([1.0], [2.0], [1.2]))).code == "misfit"


def test_a_misfit_takes_over_the_headline():
    summary = quick_fit(two_groups(300), Prior(1)).summary()
    assert summary["answer"].startswith("The model does not fit these data, so do not rely")
    overstated = quick_fit(Observations(evenly(stats.norm(), 400), 2.0)).summary()
    assert any("errors may be too large" in sentence for sentence in overstated["warnings"])


@pytest.mark.parametrize(("limit", "warned"), [(3.0, True), (-1.5, False)])
def test_groups_beyond_the_limit_are_pointed_out(limit, warned):
    said = quick_fit(censored(two_groups(200), low=limit), sweeps=500).summary()["warnings"]
    assert any("wholly beyond the detection limits" in sentence for sentence in said) == warned


def test_the_predictive_plot_holds_all_the_data_and_all_the_probability():
    ax = rjmix.plot.predictive(
        quick_fit(censored(two_groups(200), low=0.0)), ax=Figure().add_subplot()
    )
    for label in ("Data, as measured", "Predicted"):
        steps = next(patch for patch in ax.patches if patch.get_label() == label).get_data()
        assert steps.values @ np.diff(steps.edges) == pytest.approx(1, abs=0.02)


NARROW = {
    "errors": measured(np.repeat([0.0, 8.0], 20), np.ones(40)),
    "rounding": Observations([0, 1, 5], counts=[30, 0, 20], resolution=1),
}


def distance_between_seeds(data):
    fits = [
        quick_fit(data, sweeps=5000 if data.errors is not None else 20_000, seed=seed)
        for seed in (1, 2)
    ]
    x = np.linspace(-4, 12, 3201)
    first, second = (fit.density(x)["density"] for fit in fits)
    return np.trapezoid(abs(first - second), x) / 2, fits[0].density()


@pytest.mark.parametrize("kind", NARROW)
def test_groups_narrower_than_the_measurement_still_have_a_density(kind, monkeypatch):
    distance, curve = distance_between_seeds(NARROW[kind])
    assert np.trapezoid(curve["density"], curve["x"]) == pytest.approx(1, abs=0.05)
    assert distance < 0.15  # over seeds, it has a mean of 0.07 and an sd of 0.02
    monkeypatch.setattr(density, "resolvable", lambda run, mixtures: mixtures)
    assert distance_between_seeds(NARROW[kind])[0] > 1.5 * distance


def test_groups_that_the_data_resolve_are_not_widened():
    run = as_run(measured(sample(*TRUTH)[0], np.full(400, 0.5)), repeated(*TRUTH))
    found = density.predictive_density(run, [0.0, 4.0], None, 0.95)["density"]
    np.testing.assert_allclose(found, stats.norm.pdf([[0], [4]], *TRUTH[1:]) @ TRUTH[0])


@pytest.mark.filterwarnings("ignore")
def test_arviz_compares_rounded_and_exact_treatments_as_one_model():
    x = np.round(two_groups(100), 3)
    fits = [quick_fit(Observations(x, resolution=step), sweeps=1000) for step in (0, 0.001)]
    exact, rounded = (az.loo(fit.to_arviz(), pointwise=True) for fit in fits)
    elpd = "elpd_loo" if hasattr(exact, "elpd_loo") else "elpd"
    assert getattr(rounded, elpd) == pytest.approx(getattr(exact, elpd), abs=1)
