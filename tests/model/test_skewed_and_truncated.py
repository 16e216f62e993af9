"""Skewed components and truncated samples, from their arguments to their tables and pages."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from astropy import units
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rjmix
from rjmix import InputError, Observations, Prior
from rjmix.cli import main
from rjmix.model.families.normal import Normal
from rjmix.model.families.skewed import Skewed
from rjmix.model.families.truncated import Truncated
from tests.support import shapes
from tests.support.small_fits import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")
SKEWED = Prior(family="skewed")
END = st.floats(-2, 3)
WINDOWS = st.sampled_from([None, (0.5, np.inf), (-np.inf, -3.0), (0.0, 2.0), (14.0, 15.0)])


def component(left, right, window=None, size=1):
    whole = Skewed(*np.outer([1, 2, (right - left) / 2, (right + left) / 2], np.ones(size)))
    return Truncated.of(whole, window) if window else whole


def even_sample(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


def test_the_normal_is_among_the_shapes():
    x, normal = np.array([-40.0, 0.3, 1.7, 9]), Normal(np.ones(1), np.full(1, 2.0))
    for method in ("log_density", "score", "tail"):
        np.testing.assert_allclose(getattr(component(0, 0), method)(x), getattr(normal, method)(x))


@settings(max_examples=30)
@given(END, END, WINDOWS)
def test_a_component_follows_the_formula_and_its_methods_agree(left, right, window):
    own, of = component(left, right, window), shapes.parts(1, 2, left, right)
    if window and own.log_seen < -300:
        return  # beyond the plain arithmetic of the formula
    x = np.clip(own.center + own.spread * np.array([-0.5, 0.1, 0.8]), *window or (-99, 99))
    low = window[0] if window else -np.inf
    density = [shapes.likelihood(of, at, at, window=window) for at in x]
    np.testing.assert_allclose(np.exp(own.log_density(x)), density, rtol=1e-9)
    below = [shapes.likelihood(of, low, at, window=window) * (at > low) for at in x]
    np.testing.assert_allclose(own.tail(x) + np.signbit(own.tail(x)), below, atol=1e-6)
    whole = component(left, right)
    slope = (whole.log_density(x + 1e-7) - whole.log_density(x - 1e-7)) / 2e-7
    np.testing.assert_allclose(own.score(x), slope, rtol=1e-3, atol=1e-5)
    measured = Observations.between(x, x + np.array([0, 0.1, 0]) * own.spread, errors=[0.3, 0.2, 0])
    rows = zip(measured.lower, measured.upper, measured.errors, strict=True)
    expected = [shapes.likelihood(of, *row, window) for row in rows]
    np.testing.assert_allclose(np.exp(own.log_likelihood(measured)[0]), expected, rtol=1e-6)
    draws = component(left, right, window, 2000).draw(np.random.default_rng(0))
    assert stats.kstest(own.tail(draws) % 1, "uniform").pvalue > 1e-5


@settings(max_examples=15)
@given(END, END, st.booleans())
def test_the_figures_are_the_moments_and_the_median(left, right, log):
    own = component(left, right)
    own = Skewed(own.mean, own.sd / 10, own.skew, own.tail_weight)
    x = np.linspace(-7, 12, 200_001)
    mass, values = np.exp(own.log_density(x)) * (x[1] - x[0]), np.exp(x) if log else x
    figures, mean = own.figures(log), mass @ values
    assert figures["mean"] == pytest.approx(mean, rel=1e-4)
    assert figures["sd"] == pytest.approx(np.sqrt(mass @ (values - mean) ** 2), rel=1e-3)
    assert mass[values < figures["median"]].sum() == pytest.approx(0.5, abs=1e-3)


@cache
def cut_fit(family="normal"):
    """A quarter of the population is the upper group, and half of the lower one is hidden."""
    lower, upper = even_sample(stats.norm(10, 2), 600), even_sample(stats.norm(24, 1.5), 200)
    data = Observations(np.r_[lower[lower > 10], upper], truncation=(10, np.inf))
    return quick_fit(data, Prior(family=family), sweeps=600)


def test_a_cut_group_is_one_group_with_its_true_mean_sd_and_share():
    groups = cut_fit().groups()
    assert groups.h == 2 and not groups.warnings
    truth = {"mean": [10, 24], "sd": [2, 1.5], "seen": [0.5, 1], "weight": [0.6, 0.4]}
    for name, values in (truth | {"population_weight": [0.75, 0.25]}).items():
        assert np.all(groups.components[f"{name}_lower"] <= values), name
        assert np.all(groups.components[f"{name}_upper"] >= np.subtract(values, 1e-9)), name
    assert quick_fit(cut_fit().observations.x, sweeps=600).posterior_h.argmax() > 2


def test_no_share_of_the_population_is_given_for_a_group_whose_tail_alone_is_seen():
    x = np.r_[even_sample(stats.expon(10, 1), 200), even_sample(stats.norm(24, 1.5), 200)]
    groups = quick_fit(Observations(x, truncation=(10, 40)), Prior(2), sweeps=600).groups()
    assert groups.components["population_weight"].isna().all()
    assert "Group 1: the data do not show how much lies outside" in groups.warnings[0]


@pytest.mark.parametrize("family", ["normal", "skewed"])
def test_all_that_is_predicted_lies_within_the_window(family):
    fit = cut_fit(family)
    density = fit.density()
    assert density["x"].min() == 10 and fit.density([9.9])["density"].item() == 0
    assert np.trapezoid(density["density"], density["x"]) == pytest.approx(1, abs=0.01)
    assert fit.log_density([9.9, 11.0]) == pytest.approx([-np.inf, np.log(0.21)], abs=0.1)
    assert np.exp(fit.log_density(Observations.between([0, 17], [17, 1e3]))).sum() == pytest.approx(
        1
    )
    assert fit.simulate(500, seed=1).min() >= 10
    assert fit.posterior_peaks.argmax() == fit.modes().argmax() == 1
    assert fit.groups(2).classify([8.0, 25.0]).round().to_numpy().tolist() == [[1, 0], [0, 1]]
    assert "does not fit" not in " ".join(fit.summary()["warnings"])


@pytest.mark.parametrize("log", [False, True])
def test_a_skewed_truncated_run_with_errors_is_saved_resumed_and_shown(log, tmp_path):
    x = even_sample(stats.gamma(2, 1), 30)
    data, prior = Observations(x, 0.02 * x, truncation=(1.1, 9)), Prior(family="skewed", log=log)
    quick_fit(data, prior, sweeps=30, burn=50).save(tmp_path / "run.nc")
    fit, unbroken = (
        rjmix.load(tmp_path / "run.nc").extend(20),
        quick_fit(data, prior, sweeps=50, burn=50),
    )
    pd.testing.assert_frame_equal(fit.groups().components, unbroken.groups().components)
    assert {"median", "skew", "tail_weight", "seen"} <= set(fit.groups().components)
    summary, tree = fit.summary(), fit.to_arviz()
    assert (summary["family"], summary["truncation"]) == ("skewed", [1.1, 9])
    assert 1.1 <= tree.posterior_predictive["x"].min() < tree.posterior_predictive["x"].max() <= 9
    by_row = tree.log_likelihood["x"].sum("observation")
    np.testing.assert_allclose(by_row, tree.posterior["log_likelihood"], rtol=1e-8)
    if log:
        rjmix.write_report(fit, tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text(encoding="utf-8")
        assert all(words in page for words in ("Skewed groups", "Tail weight", "1.1 to 9"))


@pytest.mark.parametrize("n", [400, 12_000])
def test_one_skewed_group_takes_one_skewed_component(n):
    x = even_sample(stats.lognorm(0.4), n)
    fit = quick_fit(x, SKEWED, sweeps=300)
    row = fit.groups().components.iloc[0]
    assert fit.posterior_h.argmax() == fit.modes().argmax() == 0 and row["skew_lower"] > 0.5
    for name, truth in {"mean": x.mean(), "sd": x.std(), "median": 1}.items():
        assert row[f"{name}_lower"] < truth < row[f"{name}_upper"]
    assert bool(fit.summary()["cells"]) == (n > 10_000)


def test_a_fit_with_more_components_than_peaks_points_to_cluster():
    fit = quick_fit(even_sample(stats.lognorm(0.4), 400), sweeps=3000, chains=4)
    assert fit.summary()["answer"].count("run rjmix cluster") == 1


@pytest.mark.parametrize(
    ("truncation", "words"),
    [
        ((2, 9), r"row 0 \(counted from 0\), the value 1 lies outside"),
        ((0, 2.5), r"row 2 .* the value 3 .*\(2 of 4 rows\)"),
        ((5, 0), "from low to high"),
        ((1, 1), "from low to high"),
        (5, "a pair"),
        ("05", "a pair"),
        ((0, 5, 9), "a pair"),
        ((np.nan, 9), "must be numbers"),
        (("a", 9), "must be numbers"),
    ],
)
def test_a_bad_window_is_refused_by_its_cause(truncation, words):
    with pytest.raises(InputError, match=words):
        Observations([1, 2, 3, 4.0], truncation=truncation)


def test_windows_take_open_ends_units_and_labels_and_cut_intervals():
    assert Observations([1, 2.0], truncation=(None, np.inf)).truncation is None
    assert Observations([1, 2.0], truncation=np.array([1, 2])).truncation == (1, 2)
    in_km = Observations([1, 2.0] * units.km, truncation=(500 * units.m, np.inf))
    assert in_km.truncation == (0.5, np.inf)
    with pytest.raises(InputError, match="row 'b'"):
        Observations(pd.Series([1, 2.0], ["a", "b"]), truncation=(0, 1.5))
    bins = Observations.between([-9, -np.inf, 2], [-1, 1, np.inf], [0, 2, 3], truncation=(0, 4))
    assert (bins.lower.tolist(), bins.upper.tolist()) == ([-9, 0, 2], [-1, 1, 4])
    rounded = Observations([10, 11, 12], resolution=1, truncation=(10.3, 20))
    assert rounded.lower[0] == 10.3


def test_a_cut_that_was_made_after_rounding_is_noticed():
    true = even_sample(stats.norm(10, 3), 3000)
    before, after = np.round(true[true > 10]), np.round(true)[np.round(true) >= 10]
    assert "cut after" not in " ".join(Observations(before, truncation=(10, None)).notes)
    assert "truncation at 9.5" in " ".join(Observations(after, truncation=(10, None)).notes)


def test_classic_refuses_both_by_name():
    with pytest.raises(InputError, match=r"Skewed.*classic"):
        rjmix.fit([1, 2, 2.0], SKEWED, sampler="classic")
    with pytest.raises(InputError, match=r"classic.*truncat"):
        rjmix.fit(Observations([1, 2, 2.0], truncation=(0, 5)), sampler="classic")
    with pytest.raises(InputError, match=r"family must be .*skewed.*'skew'"):
        Prior(family="skew")


def test_the_commands_take_both_and_name_the_line_of_a_value_outside(tmp_path, capsys):
    def command(line):
        try:
            main(line.format(tmp_path).split())
        except SystemExit as stop:
            assert stop.code in (0, 2)
        return capsys.readouterr()

    rows = [f"{'ab'[at % 2]},{x:.5f}" for at, x in enumerate(even_sample(stats.gamma(3), 20))]
    (tmp_path / "x.csv").write_text("\n".join(["site,mass", *rows]))
    stated = "{0}/x.csv --family skewed --sweeps 20 --burn 20 --seed 1 --json --truncation"
    for _ in range(2):
        summary = json.loads(command(f"fit {stated} -inf,9 --components {{0}}/groups.csv").out)
    assert (summary["prior"]["family"], summary["truncation"]) == ("skewed", [None, 9])
    assert [file.name for file in tmp_path.glob("groups*")] == ["groups.csv"]
    entries = json.loads(command(f"batch {stated} 0.5, --by site --cores 1").out)
    assert [(each["family"], each["truncation"]) for each in entries] == [
        ("skewed", [0.5, None])
    ] * 2
    assert "line 2: the value 0.61867 lies outside" in " ".join(
        command(f"fit {stated} 1,9").err.split()
    )
    assert "takes two numbers" in command(f"fit {stated} 1").err
