"""Exact zeros, floors and ceilings: the groups that sit on them stay apart, and none collapses."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from rjmix import Observations, Prior
from tests.support.small_fits import quick_fit

LABELS = np.repeat(np.arange(5), 50)
CENTERS = np.array([[24, 24, 24], [15, 0, 7], [0, 16, 0], [7, 0, 17], [0, 7, 11]])[LABELS]
PRESENT = CENTERS > 0
X = CENTERS + np.random.default_rng(1).normal(size=CENTERS.shape)


def assert_found(fit, labels):
    assert fit.posterior_peaks.argmax() + 1 == len(set(labels))
    assert adjusted_rand_score(labels, fit.peaks().memberships.idxmax(axis=1)) > 0.97


@pytest.mark.parametrize(
    ("x", "log"),
    [
        (X * PRESENT, False),
        (np.minimum(X * PRESENT, 20), False),
        (np.maximum(X, 0), False),
        (np.where(PRESENT, np.exp(0.3 * X), 0.01), True),
    ],
    ids=["zeros", "zeros and a ceiling", "zeros in half of a group", "a floor in logs"],
)
def test_groups_on_a_heap_stay_apart(x, log):
    fit = quick_fit(x, Prior(log=log), sweeps=30, burn=400)
    assert_found(fit, LABELS)
    assert fit.groups().components.filter(regex=r"^sd\[..\]$").to_numpy().min() > 1e-3


def test_a_heap_is_widened_only_to_the_spread_within_groups():
    found = Observations(X * PRESENT)
    assert np.all((found.upper[~PRESENT] > 0.5) & (found.upper[~PRESENT] < 3))


def test_the_shares_with_exact_zeros(shared):
    frame = pd.read_csv(shared / "field" / "exact_zeros.csv")
    assert_found(quick_fit(frame.drop(columns="label"), sweeps=30, burn=400), frame["label"])


@pytest.mark.parametrize("decimals", [3, 15])
def test_zeros_in_one_variable_are_a_peak_and_hide_no_others(decimals):
    groups = np.random.default_rng(2).normal(np.repeat([8, 14, 20], 30))
    fit = quick_fit(np.r_[np.zeros(60), groups].round(decimals), sweeps=300, burn=500)
    assert_found(fit, np.repeat(np.arange(4), [60, 30, 30, 30]))
