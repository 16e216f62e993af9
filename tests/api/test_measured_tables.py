"""Tables with gaps, errors and a background, through every feature."""

import functools
import json

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.table import QTable
from matplotlib.figure import Figure
from scipy import stats
from sklearn.base import clone

import rjmix
from rjmix import InputError, Observations, Prior
from rjmix.report.page import pictures
from rjmix.sklearn import ReversibleJumpMixture
from tests.api.test_tables_and_counts import SHORT, command
from tests.support.small_fits import quick_fit, run_of

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

RNG = np.random.default_rng(3)
LABELS = np.repeat([1, 2, 0], [60, 60, 30])
SDS = RNG.uniform(0.05, 0.6, (150, 3))
X = RNG.normal(np.outer(LABELS, [4, -3, 3]) + 20, np.hypot(0.2, SDS))
X[LABELS == 0] = RNG.uniform(10, 32, (30, 3))
X[np.arange(0, 150, 4), np.arange(38) % 3] = np.nan
FRAME = pd.DataFrame(X, [f"r{row}" for row in range(150)], list("abc"))
NOISE = RNG.random((80, 2))
BACKGROUND = Prior(background=True)


def kept(table=FRAME, errors=SDS, **more):
    return Observations(table, errors, missing="keep", **more)


@functools.cache
def fitted():
    return quick_fit(kept(), BACKGROUND, sweeps=500)


def test_the_groups_are_those_of_the_true_values():
    fit, groups = fitted(), fitted().groups(level=0.999)
    assert fit.summary()["most_probable"] == {"k": 2, "h": 2, "peaks": 2}
    assert groups.components.filter(regex="sd.*lower").max(axis=None) < 0.2
    assert 0.2 < groups.components.filter(regex="sd.*upper").min(axis=None) < 0.4
    assert fit.background.index.equals(FRAME.index)
    assert np.mean(fit.partition() == LABELS) > 0.97
    for found in (groups, fit.peaks()):
        assert found.memberships.columns.tolist() == [0, 1, 2]
        np.testing.assert_allclose(found.memberships[0], fit.background, atol=0.15)
        pd.testing.assert_frame_equal(found.classify(FRAME, errors=SDS), found.memberships)
        assert found.classify([[24, np.nan, 23], [90, 90, 90]]).idxmax(axis=1).tolist() == [1, 0]
    assert np.mean(fit.groups().classify(fit.simulate(2000, seed=1))[0]) == pytest.approx(
        0.2, abs=0.06
    )


def test_the_likelihood_is_that_of_the_cells_that_a_row_has():
    fit, draws = fitted(), run_of(fitted()).draws
    k, widths = draws.k[1, -1], np.nanmax(X, axis=0) - np.nanmin(X, axis=0)
    parts = draws.weight[1, -1, :k], *(x[1, -1, :k] for x in vars(draws.components).values())
    expected = []
    for row, sds in zip(X, SDS, strict=True):
        has, density = ~np.isnan(row), draws.background.weight[1, -1]
        density /= widths[has].prod()
        for weight, mean, covariance in zip(*parts[:3], strict=True):
            total = (covariance + np.diag(sds**2))[np.ix_(has, has)]
            density += weight * stats.multivariate_normal.pdf(row[has], mean[has], total)
        expected.append(np.log(density))
    assert draws.log_likelihood[1, -1] == pytest.approx(sum(expected))
    data = fit.to_arviz()
    np.testing.assert_allclose(data.log_likelihood["x"][1, -1], expected, rtol=1e-5)
    assert np.array_equal(data.posterior_predictive["x[a]"][0, 0].isnull(), FRAME.a.isna())
    assert "background_weight" in data.posterior and data.constant_data["errors"].shape == X.shape


def test_a_gap_is_integrated_out_of_the_density():
    fit, grid = fitted(), np.linspace(9, 33, 1201)
    line = np.exp(fit.log_density(np.column_stack([np.full(1201, 24), grid, np.full(1201, 23)])))
    whole = np.exp(fit.log_density([24, np.nan, 23]))
    assert whole == pytest.approx(np.trapezoid(line, grid), rel=0.01)


@pytest.mark.parametrize("log", [False, True])
def test_a_saved_run_goes_on_as_if_never_stopped(log, tmp_path):
    counts = np.arange(150) % 3
    given = kept(FRAME.round(1), SDS[..., None] * (0.3 + np.eye(3)) * SDS[:, None], counts=counts)
    prior = Prior(log=log, background=True)
    quick_fit(given, prior, sweeps=40, out=tmp_path / "run.nc")
    resumed, whole = rjmix.load(tmp_path / "run.nc").extend(60), quick_fit(given, prior, sweeps=100)
    assert np.array_equal(resumed.k, whole.k) and resumed.background.equals(whole.background)
    for rows in (counts == 0, counts > 0):
        assert np.mean(((whole.background > 0.5) == (LABELS == 0))[rows]) > 0.9


def test_noise_alone_has_no_group(tmp_path, monkeypatch):
    monkeypatch.setattr(pictures.Figure, "savefig", lambda *_, **__: None)
    fit = quick_fit(NOISE, BACKGROUND, sweeps=5000)
    summary = fit.summary()
    assert summary["most_probable"] == {"k": 1, "h": 0, "peaks": 0}
    assert summary["probability_of_none"] + fit.posterior_h.sum() == pytest.approx(1)
    assert "no peak above the background" in summary["answer"] and not fit.partition().any()
    assert fit.groups().components.empty and (fit.peaks().memberships[0] == 1).all()
    rjmix.write_report(fit, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "there are no groups" in page and "background are grey" in page
    table = rjmix.batch({"a": NOISE}, BACKGROUND, sweeps=500, burn=100, seed=1, cores=1).table()
    assert table["h"][0] == 0 and table["h_probability"][0] > 0.5


def test_the_plot_has_bars_and_grey_rows():
    ax = rjmix.plot.memberships(fitted(), ax=Figure().add_subplot())
    across, up, sure, _ = ax.collections
    assert len(across.get_paths()) == len(up.get_paths()) == 150
    assert 20 < np.sum(np.ptp(sure.get_facecolors()[:, :3], axis=1) == 0) <= 32


def changed(array, place, value):
    array = np.array(array)
    array[place] = value
    return array


COVARIANCES = np.tile(np.eye(3), (150, 1, 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kept(errors=changed(SDS, (5, 1), -1)), "in b, in row 'r5', is negative"),
        (lambda: kept(errors=changed(SDS, (5, 2), np.nan)), "in c, in row 'r5', is missing"),
        (lambda: kept(errors=changed(COVARIANCES, (5, 0, 1), 0.5)), "a and b.*'r5'.*symmetric"),
        (lambda: kept(errors=changed(COVARIANCES, 5, 1.6 * np.eye(3) - 0.6)), "'r5'.*semi-def"),
        (lambda: kept(errors=SDS[:, :2]), "2 columns"),
        (lambda: kept(FRAME.assign(b=np.nan)), "column b is empty"),
        (lambda: Observations(FRAME, missing="fill"), '"drop" or "keep"'),
        (lambda: quick_fit(kept(), Prior(background=[[0, 25]] * 3)), "in a, in row.*outside"),
        (lambda: quick_fit(kept(), Prior(background=[[0, 99]] * 2)), "background"),
        (lambda: Prior(background=[0, 1]), "for each variable"),
        (lambda: rjmix.evidence(kept()), "missing cells, errors or a background"),
        (lambda: rjmix.compare(NOISE, BACKGROUND), "missing cells, errors or a background"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_errors_are_matched_by_name_and_ignored_at_gaps():
    errors = pd.DataFrame(SDS, FRAME.index, ["a_error", "b_error", "c_error"]).mask(np.isnan(X))
    assert np.array_equal(kept(errors=errors.iloc[::-1, ::-1]).errors, SDS * ~np.isnan(X))
    assert 'missing="keep"' in Observations(FRAME).notes[0]


def test_errors_take_the_units_of_their_variables():
    table = {"a": X[:, 0] * units.km, "b": X[:, 1] * units.km}
    for errors in (
        {"e_b": SDS[:, 1] * units.m, "e_a": SDS[:, 0] * units.m},
        {"b_error (m)": SDS[:, 1], "a_error (m)": SDS[:, 0]},
    ):
        np.testing.assert_allclose(kept(QTable(table), errors).errors[1], SDS[1, :2] / 1000)


def test_the_commands_read_a_table_as_gaia_writes_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = FRAME.assign(ea=SDS[:, 0], eb=SDS[:, 1], ec=SDS[:, 2], c_a_corr=0.5)
    table.to_csv("stars.csv", index=False)
    read = f"stars.csv --columns a,b,c --errors ea,eb,ec --missing keep --background {SHORT}"
    assert command(f"fit {read} --out run.nc --memberships m.csv", capsys)[0] == 0
    expected = np.outer(SDS[1], SDS[1]) * [[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]]
    np.testing.assert_allclose(rjmix.load("run.nc").observations.errors[1], expected)
    assert len(pd.read_csv("m.csv")["group_0"]) == 150
    _, out, err = command("audit run.nc --n 150 --background --json", capsys)
    assert json.loads(out)["probability_of_none"] == 0 and "background" not in err
    first, again = (json.loads(command(f"batch {read} --out d --json", capsys)[1]) for _ in "12")
    assert first[0]["n"] == 150 and again[0]["reused"]
    table.assign(eb=table.eb.mask(table.index == "r1")).to_csv("stars.csv", index=False)
    status, _, err = command(f"fit {read}", capsys)
    assert status == 2 and "line 3" in err and "in b is missing" in err


def test_the_estimator_calls_the_background_minus_one():
    model = ReversibleJumpMixture(BACKGROUND, missing="keep", sweeps=200, burn=200, random_state=1)
    labels = model.fit_predict(FRAME, errors=SDS)
    assert np.mean(labels == LABELS - 1) > 0.97 and model.means_.shape == (2, 3)
    assert np.array_equal(model.predict(FRAME, errors=SDS), labels)
    assert (model.predict_proba(FRAME, SDS)[np.arange(150), labels] > 0.5).all()
    assert set(model.sample(100)[1]) == {-1, 0, 1} and np.isfinite(model.score(FRAME, errors=SDS))
    alone = clone(model).fit(NOISE)
    assert alone.n_components_ == 0 and set(alone.predict(NOISE)) == {-1}
    with pytest.raises(ValueError, match="NaN"):
        clone(model).set_params(missing="refuse").fit(FRAME)
