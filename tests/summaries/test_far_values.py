"""A value far from all the rest is named, in every kind of data, and only such a value."""

import numpy as np
import pandas as pd
import pytest

import rjmix
from rjmix.model.model import resolve
from rjmix.runs.pointwise import log_likelihood
from tests.support.small_fits import quick_fit, run_of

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


@pytest.mark.parametrize(
    ("codes", "log"),
    [([-9999], False), ([-9999] * 5, False), ([-9999, -999, 1e4], False), ([1e-9], True)],
)
def test_far_values_do_not_stretch_the_default_box_of_a_background(codes, log):
    rows = ROWS.copy()
    rows[: len(codes), 1] = codes
    prior = resolve(rows, rjmix.Prior(background=True, log=log)).prior
    near = rows[:, 0], rows[len(codes) :, 1]
    assert prior.background == tuple((x.min(), x.max()) for x in near)
    assert resolve(rows, prior).prior == prior
    with pytest.raises(rjmix.InputError, match="outside the background's box"):
        resolve(rows, rjmix.Prior(background=[[10, 40], [10, 40]], log=log))


def test_the_default_box_holds_a_far_group():
    rows = np.vstack([ROWS, ROWS[:3] + 500])
    box = resolve(rows, rjmix.Prior(background=True)).box
    assert box[:, 1].tolist() == rows.max(axis=0).tolist()


@pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")
def test_a_far_row_goes_to_the_background_and_leaves_it_its_other_rows():
    scattered = np.random.default_rng(2).uniform(10, 40, (60, 2))
    rows = np.vstack([ROWS, scattered, [[25, -9999]]])
    # Stated, since the far value still widens the default prior of the components.
    family = rjmix.families.MultivariateNormal([25, 25], 0.04, 4, 4 * np.eye(2))
    fit = quick_fit(rows, rjmix.Prior(background=True, family=family), sweeps=500)
    # The groups cover about a twentieth of the box.
    assert fit.background.iloc[-1] > 0.9 and fit.background.iloc[120:].mean() > 0.75
    flat = -np.log(np.ptp(fit.prior.background, axis=1)).sum()
    run = run_of(fit)
    pointwise = log_likelihood(run, run.draws, np.array([180]))[..., 0]
    np.testing.assert_allclose(pointwise, flat + np.log(run.draws.background.weight))
    assert fit.log_density([25, -9999]).item() < flat - 10
