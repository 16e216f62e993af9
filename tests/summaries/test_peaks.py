"""Peaks: which bumps count, and what is said of those that do."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import rjmix
from rjmix import InputError, Observations, Prior
from rjmix.summaries.groups.components import find_groups
from rjmix.summaries.peaks import valleys
from rjmix.summaries.peaks.peak_counts import count_peaks
from rjmix.summaries.peaks.peaks import find_peaks
from tests.support.made_draws import as_draws, as_run, repeated, sample, scattered
from tests.support.small_fits import galaxy_fit, quick_fit

UNEQUAL = ([0.7, 0.3], [0.0, 6.0], [1.0, 1.5])


def evenly(law, n):
    """A sample with no chance features."""
    return law.ppf((np.arange(n) + 0.5) / n)


def two_groups(n, apart=6.0, sd=1.0):
    return np.concatenate(
        [evenly(stats.norm(0, sd), 6 * n // 10), evenly(stats.norm(apart, sd), 4 * n // 10)]
    )


def measured(true, errors, seed=0):
    return Observations(true + errors * np.random.default_rng(seed).normal(size=len(true)), errors)


def censored(x, low=-np.inf, high=np.inf):
    return Observations.between(
        np.where(x < low, -np.inf, np.minimum(x, high)),
        np.where(x > high, np.inf, np.maximum(x, low)),
    )


def fitted(data, prior=None):
    return quick_fit(data, prior, sweeps=400, burn=500)


def binned(x, edges):
    return Observations.between(edges[:-1], edges[1:], np.histogram(x, edges)[0])


NORMAL = evenly(stats.norm(), 200)
CASES = {
    "skewed": (evenly(stats.gamma(2), 1000), 1),
    "flat": (evenly(stats.uniform(), 3000), 1),
    "exponential": (evenly(stats.expon(), 3000), 1),
    "heavy tails": (evenly(stats.t(2), 1000), 1),
    "a lone outlier on each side": (np.append(NORMAL, [-9, 14]), 1),
    "six values far out": (np.append(NORMAL, evenly(stats.norm(9), 6)), 2),
    "a small group far out": (
        np.append(evenly(stats.norm(), 50_000), evenly(stats.norm(7), 50)),
        2,
    ),
    "three flat groups": (
        np.add.outer([0, 5, 10], evenly(stats.uniform(0, 12**0.5), 300)).ravel(),
        3,
    ),
    "groups narrower than their errors": (measured(two_groups(200, sd=0.01), np.ones(200)), 2),
    "one group narrower than its errors": (measured(np.zeros(200), np.ones(200)), 1),
    "few precise values": (measured(two_groups(600), np.resize([0.1, 6, 6, 6, 6], 600)), 2),
    "rounded": (np.round(two_groups(300)), 2),
    "rounded, one group": (np.round(evenly(stats.norm(), 2000)), 1),
    "counts in bins": (binned(two_groups(1000), np.arange(-4.0, 11)), 2),
    "a group below the limit": (censored(two_groups(300), low=2.5), 2),
    "a tail beyond the limit": (censored(evenly(stats.expon(), 500), high=1), 1),
}


@pytest.mark.parametrize("name", CASES)
def test_the_likeliest_number_of_peaks_is_the_true_one(name):
    data, truth = CASES[name]
    fit = fitted(data)
    assert fit.posterior_peaks.sum() == pytest.approx(1)
    assert fit.summary()["most_probable"]["peaks"] == fit.peaks().number == truth
    np.testing.assert_allclose(fit.peaks().memberships.sum(axis=1), 1)


@pytest.mark.parametrize("name", ["flat", "a lone outlier on each side"])
def test_the_modes_count_what_the_peaks_do_not(name):
    assert fitted(CASES[name][0]).modes()[0] < 0.2


def test_a_valley_that_the_data_lack_is_not_counted(monkeypatch):
    run = as_run(evenly(stats.uniform(-3, 12), 400), as_draws(*scattered(*UNEQUAL)))
    assert count_peaks(run).posterior().tolist() == [1]
    monkeypatch.setattr(valleys, "_score", lambda peak, valley: np.full(len(peak.width), 9.0))
    assert count_peaks(run).posterior().tolist() == [0, 1]


@given(st.integers(0, 10**6), st.floats(-1e3, 1e3), st.sampled_from([-1e-9, -1.0, 1e-3, 1e12]))
def test_peaks_move_with_the_units_and_never_outnumber_the_components(seed, shift, scale):
    rng = np.random.default_rng(seed)
    weight, mean, sd = rng.dirichlet([9] * 3), np.cumsum(rng.choice([0.5, 9], 3)), np.ones(3)
    x = sample(weight, mean, sd, seed=seed)[0]
    run = as_run((x + shift) * scale, repeated(weight, (mean + shift) * scale, sd * abs(scale)))
    assert len(count_peaks(run).posterior()) == 1 + np.sum(np.diff(mean) > 5)


@pytest.fixture(scope="module")
def made():
    return as_run(sample(*UNEQUAL)[0], as_draws(*scattered(*UNEQUAL)))


def true_odds(x, errors=0.0):
    weight, mean, sd = UNEQUAL
    joint = weight * stats.norm.pdf(np.asarray(x)[..., None], mean, np.hypot(sd, errors))
    return joint[..., 1] / joint.sum(axis=-1)


def test_normal_peaks_have_the_figures_of_their_components(made):
    peaks, groups = find_peaks(made, None, 0.9), find_groups(made, 2, 0.9)
    shared = groups.components.columns.drop("distinct")
    pd.testing.assert_frame_equal(
        peaks.components[shared], groups.components[shared], atol=0.01, check_names=False
    )
    np.testing.assert_allclose(peaks.components["median"], peaks.components["mean"], atol=0.01)
    np.testing.assert_allclose(peaks.memberships, groups.memberships, atol=0.005)


@pytest.mark.parametrize("find", [find_peaks, find_groups])
def test_a_cutoff_is_where_both_sides_are_equally_probable(made, find):
    weight, mean, sd = scattered(*UNEQUAL)
    roots = [
        optimize.brentq(
            lambda x, d=d: np.diff(weight[d] * stats.norm.pdf(x, mean[d], sd[d]))[0], 0, 6
        )
        for d in range(len(weight))
    ]
    found = find(made, 2, 0.8)
    table = found.cutoffs[["cutoff", "cutoff_lower", "cutoff_upper"]]
    np.testing.assert_allclose(table.loc[1], np.quantile(roots, [0.5, 0.1, 0.9]), atol=0.003)
    assert found.classify(table.loc[1, "cutoff"]).iloc[0, 0] == pytest.approx(0.5, abs=0.02)


def test_groups_with_no_crossing_have_no_cutoff():
    run = as_run(NORMAL, repeated([0.98, 0.02], [0, 0.5], [1, 1]))
    assert find_groups(run, 2, 0.95).cutoffs["cutoff"].isna().all()


def test_new_values_are_classified_with_their_errors_and_limits():
    peaks = find_peaks(as_run(sample(*UNEQUAL)[0], repeated(*UNEQUAL)), None, 0.95)
    x = np.array([1.0, 2.5, 3.0, 4.0])
    for errors in (0.0, 1.5):
        np.testing.assert_allclose(
            peaks.classify(x, errors=errors)[2], true_odds(x, errors), atol=0.005
        )
    below = UNEQUAL[0] * stats.norm.cdf(4, *UNEQUAL[1:])
    limit = peaks.classify(Observations.between([-np.inf, 1], [4, 1])).iloc[0]
    np.testing.assert_allclose(limit, below / below.sum(), atol=0.002)
    # The wider component outweighs the other far to the left, but the far left is the first peak's.
    assert true_odds(-15.0) > 0.9 and peaks.classify([-15, 1e9])[1].tolist() == [1, 0]


def test_a_skewed_peak_is_described_whole():
    law = stats.gamma(3)
    table = fitted(np.append(evenly(law, 1400), evenly(stats.norm(25), 600))).peaks().components
    for name, truth in {"weight": 0.7, "mean": 3, "sd": law.std(), "median": law.median()}.items():
        low, high = table.loc[1, [f"{name}_lower", f"{name}_upper"]]
        assert low < truth < high < low + 0.15 * truth


def test_a_far_outlier_leaves_the_cutoff_alone_and_is_pointed_out():
    truth = ([0.55, 0.42, 0.03], [1.0, 12.0, 1e6], [0.3, 3.0, 0.01])
    x = np.append(sample([0.57, 0.43], truth[1][:2], truth[2][:2], n=100)[0], 1e6)
    peaks = find_peaks(as_run(x, repeated(*truth)), None, 0.95)
    assert 1.8 < peaks.cutoffs.loc[1, "cutoff"] < 2.6
    assert peaks.warnings == (
        "Peak 2: far values pull the mean and sd. Use the median. "
        "The farthest is 1000000, in row 100 "
        "(counted from 0).",
    )


@pytest.mark.parametrize(
    ("data", "prior", "said"),
    [
        (two_groups(25, apart=50), Prior(1), "The prior allows no more"),
        ([1, 1.1, 50, 50.2], None, "only a lower bound"),
    ],
)
def test_one_peak_is_not_claimed_where_no_second_could_be_found(data, prior, said):
    assert said in quick_fit(data, prior, sweeps=4000).summary()["answer"]


def test_a_number_that_the_draws_lack_is_refused():
    assert galaxy_fit().peaks(2).number == 2
    with pytest.raises(InputError, match="Choose 2 or 3"):
        galaxy_fit().peaks(7)
    with pytest.raises(InputError, match="level"):
        galaxy_fit().peaks(level=95)


def test_the_prior_alone_has_no_peaks():
    fit = quick_fit(NORMAL, prior_only=True)
    assert fit.summary()["posterior_peaks"] is fit.summary()["most_probable"]["peaks"] is None
    with pytest.raises(InputError, match="prior_only"):
        fit.peaks()


def test_the_headline_says_what_a_difference_means():
    answer = quick_fit(evenly(stats.gamma(2), 500), sweeps=4000, chains=4).summary()["answer"]
    assert "The data show 1 peak" in answer
    assert "normal components" in answer and "run rjmix cluster" in answer


@pytest.mark.parametrize(
    ("file", "column", "log", "accepted"),
    [
        ("data/enzyme.csv", None, False, 2),
        ("data/acidity.csv", None, False, 2),
        ("data/old_faithful.csv", "eruptions", False, 2),
        ("labelled/body_mass_index.csv", None, False, 2),
        ("labelled/burst_durations.csv", None, True, 2),
        ("labelled/m31_clusters.csv", None, False, 1),
        ("labelled/reaction_times.csv", None, False, 1),
    ],
)
def test_real_data_have_their_accepted_number(shared, file, column, log, accepted):
    fit = quick_fit(rjmix.read(shared / file, column), Prior(log=log), sweeps=1500, burn=500)
    assert fit.posterior_peaks.argmax() + 1 == accepted
