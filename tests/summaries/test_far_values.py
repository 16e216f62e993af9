"""A value far from all the rest is named, in every kind of data, and only such a value."""

import numpy as np
import pandas as pd
import pytest

import rjmix
from rjmix.model.model import resolve
from tests.support.small_fits import quick_fit

ROWS = np.random.default_rng(0).normal(size=(120, 2)) + np.repeat([[20, 20], [30, 30]], 60, axis=0)


def far_values(data, **prior):
    findings = resolve(data, rjmix.Prior(**prior)).findings
    return [each.figures for each in findings if each.code == "far_values"]


def with_cell(value):
    table = pd.DataFrame(ROWS, columns=["a", "b"], index=[f"s{row}" for row in range(120)])
    table.iloc[17, 1] = value
    return table


@pytest.mark.parametrize(
    ("data", "prior", "cell"),
    [
        (with_cell(-9999), {}, {"value": -9999, "variable": "b", "row": "s17"}),
        (with_cell(999).to_numpy(), {}, {"value": 999, "variable": "x2", "row": 17}),
        (with_cell(1e-9), {"log": True}, {"value": 1e-9, "variable": "b", "row": "s17"}),
        (with_cell(-9999)["b"], {}, {"value": -9999, "variable": None, "row": "s17"}),
        (
            with_cell(9999)["b"].round().to_numpy(),
            {"family": "poisson"},
            {"value": 9999, "variable": None, "row": 17},
        ),
    ],
    ids=["frame", "array", "log", "one variable", "counts"],
)
def test_the_fit_and_the_peak_name_the_row(data, prior, cell):
    assert far_values(data, **prior) == [{"rows": 1, **cell}]
    fit = quick_fit(data, rjmix.Prior(**prior), sweeps=400)
    named = f"{cell['value']:.10g}"
    assert any(named in warning and "17" in warning for warning in fit.summary()["warnings"])
    assert any(named in warning and "17" in warning for warning in fit.peaks().warnings)


def test_the_medians_of_a_tables_peaks_resist_it():
    medians = quick_fit(with_cell(-9999), sweeps=400).peaks(2).components["median[b]"]
    # A median of 60 values has an error of 0.16.
    np.testing.assert_allclose(medians, np.median(ROWS[:, 1].reshape(2, 60), axis=1), atol=0.4)


def test_the_peaks_of_logged_tables_have_the_figures_of_one_variable():
    rows = np.exp((ROWS - 20) / 2)
    found = quick_fit(rows, rjmix.Prior(2, log=True)).peaks(2).components
    for name, figure in {"mean": np.mean, "median": np.median, "sd": np.std}.items():
        sample = figure(rows[:, 0].reshape(2, 60), axis=1)
        assert np.all((found[f"{name}[x1]_lower"] < sample) & (sample < found[f"{name}[x1]_upper"]))


def test_ordinary_tails_and_small_groups_are_left_alone():
    rng = np.random.default_rng(1)
    assert not any(far_values(rng.standard_t(5, n)) for n in [20, 100, 1000] * 20)
    assert not far_values(np.r_[rng.normal(size=50), rng.normal(500, 1, 3)])
    assert not far_values(rng.lognormal(0, 4, 200), log=True)
    assert not quick_fit(ROWS, sweeps=400).peaks().warnings
