"""Observations, ties and priors: what is taken, what is assumed, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rjmix
from rjmix import InputError, Observations, Prior
from rjmix.model.data.observations import sample_of
from rjmix.model.families.normal import Normal
from rjmix.model.model import resolve
from tests.conftest import ROOT


def normal(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def test_the_galaxy_data():
    values = rjmix.datasets.galaxy()
    assert (values.size, values[77], round(values.sum(), 6)) == (82, 26.96, 1708.18)
    assert np.array_equal(values, np.loadtxt(ROOT / "data" / "galaxy.csv", skiprows=1))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "empty"),
        ([1.5], "one value"),
        (3.0, "one value"),
        ([2, 2, 2], "equal"),
        ([1, np.nan, 3], "position 1 is missing"),
        ([1, None, 3], "position 1 is missing"),
        ([1, 2, -np.inf], "position 2 is infinite"),
        (np.ones((3, 2)), "3 × 2 matrix"),
        ([[1, 2], [3]], "flat sequence"),
        (["1", "2"], "text"),
        (pd.Series([1, "a"]), "text"),
        (pd.Series([1, None, 3], dtype="Int64"), "position 1"),
        ("galaxy.csv", "rjmix.read"),
        ({"a": 1, "b": 2}, "not dict"),
        ([True, False], "true/false"),
        ([1j, 2], "complex"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), "masked"),
        ([1e300, -1e300, 0], "Rescale"),
        ([1e-300, 3e-300], "Rescale"),
    ],
)
def test_bad_data_is_named(data, message):
    with pytest.raises(InputError, match=message):
        rjmix.fit(data)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Observations([1, 2], errors=[1, -1]), "negative"),
        (lambda: Observations([1, 2], errors=[1, 1, 1]), "2 values but 3 errors"),
        (lambda: Observations([1, 2], counts=[1, 0.5]), "whole.*Survey weights.* not counts"),
        (lambda: Observations([1, 2], counts=[1, 2.0000001]), "holds 2.0000001"),
        (lambda: Observations([1, 2], counts=[5, 0]), "equal"),
        (lambda: Observations([1, 2], resolution=-1), "resolution"),
        (lambda: Observations([1, 2], resolution="fine"), "resolution"),
        (lambda: Observations.between([0, 3], [1, 2]), "position 1.*above"),
        (lambda: Observations.between([0, -np.inf], [1, np.inf]), "both ends"),
        (lambda: Observations.between([0, np.nan], [1, 2]), "open end"),
        (lambda: Prior(kmax=0), "kmax"),
        (lambda: Prior(k="normal"), "normal"),
        (lambda: Prior(k=5, kmax=3), "kmax"),
        (lambda: Prior(k=[0, 0]), "weight"),
        (lambda: Prior(concentration=0), "concentration"),
        (lambda: Prior(precision_shape=0.002), "precision_shape must be at least"),
        (lambda: Prior(mean_sd=-1), "mean_sd"),
        (lambda: Prior(mean_center=np.nan), "mean_center"),
        (lambda: Prior(beta=1, beta_rate=1), "not both"),
        (lambda: Prior(mean_precision_rate=1), "mean_precision_shape"),
        (lambda: rjmix.fit([1, 2], Prior(mean_sd=1e200)), "out of all proportion"),
    ],
)
def test_impossible_settings_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    "convert",
    [
        list,
        iter,
        pd.Series,
        pd.DataFrame,
        lambda x: pd.Series(x, dtype="Int64"),
        lambda x: x.astype("f4"),
        lambda x: x.astype(">f8"),
        lambda x: x.astype("u1"),
        lambda x: x[::-1][:, None],
    ],
)
def test_any_array_gives_the_same_draws(convert):
    values = np.array([3, 9, 10, 14, 40, 44, 200])
    options = {"sweeps": 50, "burn": 0, "chains": 1, "seed": 1}
    with pytest.warns(rjmix.RjmixWarning):
        expected, found = (rjmix.fit(x, **options).k for x in (values * 1.0, convert(values)))
    assert np.array_equal(found, expected)


def test_the_default_prior_follows_the_range():
    prior = resolve(Observations([2, 3, 12]), Prior()).prior
    assert (prior.mean_center, prior.mean_sd, prior.beta_rate, prior.kmax) == (7, 10, 0.1, 30)
    limits = Observations.between([-np.inf, 1, 6], [0.5, 2, np.inf])
    assert resolve(limits, Prior()).prior.mean_sd == 5.5


def test_values_without_repeats_are_exact():
    observations = Observations(np.arange(10))
    assert (observations.lower, observations.resolution, observations.notes) == (None, 0, ())


@given(
    step=st.sampled_from([1, 5, 0.25, 0.1, 0.001, 1 / 60, 2.54]),
    sd=st.floats(2, 30),
    origin=st.sampled_from([0, 0.3, 1000]),
    seed=st.integers(0, 1000),
)
def test_the_step_of_rounding_is_found(step, sd, origin, seed):
    observations = Observations((np.round(sd * normal(300, seed)) + origin) * step)
    assert observations.resolution == pytest.approx(step, rel=1e-3)
    (note,) = observations.notes
    assert "--resolution" in note


@pytest.mark.parametrize(
    ("values", "step"),
    [
        (np.r_[np.round(50 + 2 * normal(500)), 47.3], 1),
        (np.clip(np.round(5.5 + 1.2 * normal(300)), 3, 8) / 2, 0.5),
        (np.clip(np.round(normal(300)), -2, 2) * 5, 5),
        (np.round(70 + normal(2000), 1) - np.round(70 + normal(2000, 1), 1), 0.1),
        (
            np.round(70 + normal(2000), 1).astype("f4")
            - np.round(70 + normal(2000, 1), 1).astype("f4"),
            0.1,
        ),
        (np.r_[np.round(50 + 2 * normal(500)), 1e20, 1e20], 1),
        (np.repeat([3, 7], 500), 1),
    ],
    ids=["a stray", "half marks", "fives", "differences", "float32 differences", "fill", "two"],
)
def test_the_step_is_not_misjudged(values, step):
    observations = Observations(values)
    assert observations.resolution == pytest.approx(step, rel=1e-4)
    assert np.all(observations.upper > observations.lower)


def test_significant_figures_get_a_step_for_each_decade():
    values = np.r_[5 + normal(200), 18 + 2 * normal(600, 1)]
    observations = Observations([float(f"{value:.2g}") for value in values])
    width = observations.upper - observations.lower
    assert width[observations.x == 18] == pytest.approx(1)
    assert width[observations.x == 5] == pytest.approx(0.1)


def with_preference(size, multiple, share, seed):
    """Whole numbers, of which a `share` was rounded to `multiple` instead."""
    rng = np.random.default_rng(seed)
    step = np.where(rng.random(size) < share, multiple, 1)
    return np.round(rng.normal(170, 15, size) / step) * step


def test_penguin_masses_are_rounded_to_25_grams(shared):
    observations = rjmix.read(shared / "labelled" / "penguins.csv", "body_mass_g")
    assert observations.resolution == 25
    assert "step of 25, though multiples of 50 are preferred" in observations.notes[-1]


@pytest.mark.parametrize("step", [25, 0.1, 2.54])
@pytest.mark.parametrize("seed", range(4))
def test_a_mild_preference_for_round_values_leaves_the_fine_step(step, seed):
    observations = Observations(step * with_preference(300, 2, 0.7, seed))
    assert observations.resolution == pytest.approx(step)


@pytest.mark.parametrize(("size", "multiple"), [(300, 10), (6000, 5), (6000, 2), (1000, 4)])
def test_strongly_preferred_values_get_the_coarse_step(size, multiple):
    values = with_preference(size, multiple, 0.75, seed=1)
    observations = Observations(values / 10)
    expected = np.where(values % multiple == 0, multiple, 1) / 10
    assert observations.upper - observations.lower == pytest.approx(expected)
    assert f"preference for multiples of {multiple / 10:g} " in observations.notes[-1]


def test_a_preference_that_leaves_the_fine_grid_well_filled_is_pointed_out():
    observations = Observations(with_preference(6000, 10, 0.3, seed=1))
    assert observations.resolution == 1
    assert "Multiples of 10 are far commoner" in observations.notes[-1]


@pytest.mark.parametrize("seed", range(5))
def test_significant_figures_are_no_preference(seed):
    values = [float(f"{value:.2g}") for value in np.exp(2 + normal(3000, seed))]
    assert "no one step" in Observations(values).notes[-1]


@pytest.mark.parametrize(
    "values",
    [
        normal(50_000).round(7),
        normal(50_000).round(5),
        normal(50_000).astype("f4"),
        np.r_[normal(50_000), normal(3)],
    ],
    ids=["7 decimals", "5 decimals", "float32", "3 pairs"],
)
def test_chance_repeats_in_a_large_sample_are_widened_without_a_warning(values):
    observations = Observations(values)
    repeated = pd.Series(values).duplicated(keep=False).to_numpy()
    assert repeated.any() and np.all((observations.upper > observations.lower)[repeated])
    assert observations.notes == Observations(values, resolution=0).notes == ()


@pytest.mark.parametrize(
    "values",
    [np.r_[normal(20_000), normal(5000)].round(7), np.r_[normal(20_000), [0.0] * 30]],
    ids=["rows given twice", "a heap"],
)
def test_a_large_sample_is_still_warned_of_repeats_beyond_chance(values):
    assert "Values repeat" in Observations(values).notes[-1]


def test_a_grid_that_was_itself_rounded_is_found():
    minutes = np.round(np.round(200 + 40 * normal(300)) / 60, 3)
    assert Observations(minutes).resolution == pytest.approx(1 / 60, rel=0.01)


def test_without_a_common_step_each_repeat_gets_the_gap_to_its_neighbour():
    counts = np.round(np.exp(5 + normal(200)))
    observations = Observations(np.round(np.log(counts), 6))
    values, repeats = np.unique(observations.x, return_counts=True)
    width = observations.upper - observations.lower
    assert observations.resolution == 0
    assert np.array_equal(width > 0, np.isin(observations.x, values[repeats > 1]))
    nearest = np.sort(np.abs(observations.x[:, None] - values), axis=1)[:, 1]
    assert np.all(width <= nearest + 1e-12)


@pytest.mark.parametrize(
    ("values", "heap"),
    [
        (np.r_[normal(100), [2.5] * 10], "2.5 (10 times)"),
        (np.r_[np.round(10 + 2 * normal(300)), [-999] * 3], "-999 (3 times)"),
        (np.maximum(np.round(normal(500), 1), -0.5), "-0.5 ("),
        (np.r_[np.zeros(40), np.exp(normal(200))], "0 (40 times)"),
    ],
)
def test_a_heap_is_pointed_out(values, heap):
    assert heap in Observations(values).notes[0]


@pytest.mark.parametrize(
    ("values", "code", "level"),
    [
        (normal(200).round(1), "rounded_to_step", "note"),
        (np.log(np.exp(4 + normal(300)).round()), "rounded_to_gaps", "note"),
        (with_preference(6000, 2, 0.75, seed=1), "rounded_to_two_steps", "note"),
        (normal((80, 2)).round(1), "rounded_columns", "note"),
        (with_preference(6000, 10, 0.3, seed=1), "round_values_preferred", "warning"),
        (np.tile(normal(200), 2), "repeated_values", "warning"),
        (np.r_[normal(100), [2.5] * 10], "heaped_values", "warning"),
        (np.maximum(normal((80, 2)), [0, -9]), "heaped_columns", "warning"),
        (np.r_[normal((80, 2)), normal((20, 2))], "repeated_rows", "warning"),
        (np.tile(normal((80, 2)), (3, 1)), "copied_table", "warning"),
    ],
)
def test_only_repeats_that_call_for_action_are_warnings(values, code, level):
    assert {each.code: each.level for each in sample_of(values).findings}[code] == level


def test_errors_of_zero_are_counted_and_their_repeats_are_safe():
    observations = Observations([1, 1, 2, 2, 5], errors=[0, 0, 0, 1, 1])
    assert "3 of 5 errors are 0" in observations.notes[0]
    assert observations.resolution == 1
    assert Observations([1, 1, 2], errors=0.1).lower is None


def test_repeated_points_among_intervals_are_safe_too():
    observations = Observations.between([-np.inf, 2, 2, 3], [1, 2, 2, 5])
    assert np.all(observations.upper > observations.lower)


def test_the_likelihood_of_each_kind():
    observations = Observations.between([-np.inf, 1, 2, 80, 3], [0, 1, 4, 81, 3 + 1e-12])
    law = stats.norm(0.5, 2)
    expected = [law.logcdf(0), law.logpdf(1), np.log(law.cdf(4) - law.cdf(2)), law.logsf(80)]
    expected.append(law.logpdf(3) + np.log(1e-12))
    assert Normal(*np.array([0.5, 2])).log_likelihood(observations) == pytest.approx(
        expected, rel=1e-5
    )
    noisy = Normal(*np.array([0.0, 3])).log_likelihood(Observations([1, 2], errors=[0, 4]))
    assert noisy == pytest.approx(stats.norm.logpdf([1, 2], 0, [3, 5]))
