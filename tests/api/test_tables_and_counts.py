"""Several variables and counts, through every feature."""

import functools
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp
from sklearn.metrics import adjusted_rand_score

import rjmix
from rjmix import InputError, Observations, Prior
from rjmix.cli import main
from rjmix.diagnostics.check import check
from rjmix.diagnostics.inputs import Traces
from rjmix.runs.run import assumptions_of
from tests.support.conjugate_exact import exact_conjugate
from tests.support.shaped_groups import shaped_groups
from tests.support.small_fits import AWKWARD_NAMES, quick_fit, run_of

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

RNG = np.random.default_rng(1)
LABELS = np.repeat([0, 1], [80, 40])
# The groups overlap in each variable alone.
X = RNG.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 120) + np.outer(LABELS, [2, -2]) + 9
FRAME = pd.DataFrame(X, [f"r{row}" for row in range(120)], ["a", "b"])
COUNTS = RNG.poisson(np.where(LABELS, 20, 2))
POISSON = Prior("poisson:1", family="poisson")
SHORT = "--sweeps 100 --burn 100 --seed 1 --cores 1"
CASES = {
    "table": (FRAME, None),
    "rounded logs": (Observations(np.round(X, 1), counts=1 + LABELS), Prior(log=True)),
    "counts": (COUNTS, POISSON),
}


@functools.cache
def fitted(case):
    return quick_fit(*CASES[case], sweeps=400)


def test_groups_and_peaks_of_a_table():
    fit = fitted("table")
    assert fit.summary()["most_probable"] == {"k": 2, "h": 2, "peaks": 2}
    assert fit.partition().to_dict() == dict(zip(FRAME.index, LABELS + 1, strict=True))
    assert np.abs(fit.coclustering() - (LABELS[:, None] == LABELS)).mean() < 0.02
    truth = {"weight": [2 / 3, 1 / 3], "mean[a]": [9, 11], "mean[b]": [9, 7], "sd[a]": [1, 1]}
    for found in (fit.groups(level=0.999), fit.peaks(level=0.999)):
        for name, values in truth.items():
            assert (found.components[f"{name}_lower"] < values).all()
            assert (found.components[f"{name}_upper"] > values).all()
        assert found.memberships.idxmax(axis=1).equals(fit.partition().rename(None))
        assert found.classify(FRAME[["b", "a"]].assign(c="x")).equals(found.memberships)
        assert found.classify([11, 7]).loc[0, 2] > 0.99 and "mean[b]" in repr(found)
    assert fit.groups().distinct
    np.testing.assert_allclose(fit.groups().components["correlation[a][b]"], 0.9, atol=0.08)


@pytest.mark.parametrize("case", ["table", "rounded logs"])
def test_the_density_of_a_table_is_that_of_its_simulations(case):
    fit, edges = fitted(case), np.linspace(4, 15, 45)
    grid = np.stack(np.meshgrid(*[edges[:-1] + 0.125] * 2, indexing="ij"), -1).reshape(-1, 2)
    table, rows = fit.density(grid), fit.simulate(20_000, seed=1)
    mass = table["density"].to_numpy() / 16
    assert mass.sum() == pytest.approx(1, abs=0.01) and (table["lower"] <= table["upper"]).all()
    np.testing.assert_allclose(np.exp(fit.log_density(grid[::50])), table["density"][::50])
    seen = np.histogram2d(*rows.T, [edges] * 2)[0].reshape(11, 4, 11, 4).sum(axis=(1, 3))
    expected = 20_000 * mass.reshape(11, 4, 11, 4).sum(axis=(1, 3))
    assert np.all(np.abs(seen - expected) < 5 * np.sqrt(expected + 2) + 0.02 * expected)
    assert -np.inf < fit.log_density([1e200, 3.0])[0] < -100


def test_groups_peaks_and_probabilities_of_counts():
    fit = fitted("counts")
    assert "h = 2 Poisson components" in fit.summary()["answer"]
    assert not fit.observations.notes and fit.modes().argmax() == 1
    for found in (fit.groups(), fit.peaks()):
        means = [COUNTS[label == LABELS].mean() for label in (0, 1)]
        np.testing.assert_allclose(found.components["mean"], means, rtol=0.05)
        assert found.classify([0, 30]).idxmax(axis=1).tolist() == [1, 2]
        assert 6 < found.cutoffs["cutoff"].item() < 11
    table, draws = fit.density(), run_of(fit).draws
    assert table["x"].tolist() == list(range(len(table)))
    assert table["density"].sum() == pytest.approx(1, abs=0.005)
    expected = np.nansum(draws.weight * stats.poisson.pmf(3, draws.components.rate), axis=2).mean()
    assert [table["density"][3], *np.exp(fit.log_density(3))] == pytest.approx([expected] * 2)
    assert np.mean(fit.simulate(20_000, seed=1) == 3) == pytest.approx(expected, abs=0.01)


def test_counts_narrower_than_any_poisson_are_a_misfit():
    fit = quick_fit(np.random.default_rng(0).binomial(10, 0.8, 200), POISSON)
    assert "does not fit" in fit.summary()["answer"]


def test_what_several_variables_lack_is_refused():
    fit = fitted("table")
    for call, message in (
        (fit.modes, "one variable only"),
        (lambda: fit.groups().cutoffs, "cut-offs .* for one variable"),
        (lambda: fit.peaks().cutoffs, "cut-offs .* for one variable"),
        (lambda: rjmix.plot.predictive(fit), "for one variable"),
        (lambda: rjmix.plot.pairs(fit, variables=["a", "z"]), "two or more of a and b"),
        (lambda: fit.log_density([1, 2, 3]), "2 variables"),
        (lambda: fit.log_density(FRAME.rename(columns={"b": "c"})), "lacks the fitted column b"),
        (lambda: fitted("counts").groups().classify(2.5), "fractional"),
    ):
        with pytest.raises(InputError, match=message):
            call()


def test_a_change_of_units_changes_no_draw():
    moved = quick_fit(FRAME * [1e-6, 3e7] + [2, -1e9], sweeps=400)
    assert np.array_equal(moved.h, fitted("table").h)
    means = [fit.groups().components["mean[b]"] for fit in (moved, fitted("table"))]
    np.testing.assert_allclose((means[0] + 1e9) / 3e7, means[1], rtol=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_a_resumed_run_is_an_unbroken_one(case, tmp_path):
    whole = fitted(case)
    quick_fit(*CASES[case], sweeps=133, cores=2, out=tmp_path / "run.nc")
    resumed = rjmix.load(tmp_path / "run.nc").extend(267, progress=False)
    assert np.array_equal(resumed.k, whole.k) and resumed.prior == whole.prior
    for name, values in run_of(whole).draws.arrays().items():
        np.testing.assert_array_equal(run_of(resumed).draws.arrays()[name], values)
    assert Prior(**json.loads(json.dumps(whole.summary()["prior"]))) == whole.prior


def test_arviz_gets_each_row_and_each_variable():
    data = fitted("table").to_arviz()
    assert data.posterior["scale"].coords["variable"].to_numpy().tolist() == ["a", "b"]
    assert data.posterior_predictive["x"].shape == (2, 400, 120, 2)
    for case in ("table", "counts"):
        data = fitted(case).to_arviz()
        total = data.log_likelihood["x"].sum("observation")
        np.testing.assert_allclose(total, data.posterior["log_likelihood"])
    new = fitted("rounded logs").to_arviz().posterior_predictive["x"].to_numpy()
    np.testing.assert_allclose(new, np.round(new, 1))


@pytest.mark.parametrize(
    "change",
    [
        lambda x: np.round(x / 2) * 2,
        lambda x: np.vstack([x, x[[0] * 25]]),
        lambda x: np.vstack([x] * 3),
        lambda x: np.column_stack([x[:, :2], np.maximum(x[:, 2], 0)]),
    ],
    ids=["coarse rounding", "one row 26 times", "all rows 3 times", "half the cells 0"],
)
def test_repeats_collapse_no_component(change):
    x = np.random.default_rng(2).normal(size=(120, 3)) + np.outer(LABELS, [6, 4, 0])
    fit = quick_fit(change(x), burn=500)
    assert fit.posterior_h.argmax() == 1 and fit.observations.notes
    assert adjusted_rand_score(LABELS, fit.partition()[:120]) > 0.9
    assert fit.groups().components.filter(regex=r"sd\[..\]$").to_numpy().min() > 0.3


@pytest.mark.parametrize(("variables", "groups"), [(2, 1), (5, 2)])
def test_a_skewed_group_is_one_peak(variables, groups):
    x, labels = shaped_groups(np.random.default_rng(3), "lognormal", groups, 500, variables)
    fit = quick_fit(x, sweeps=30, burn=600)
    assert fit.posterior_h.argmax() + 1 > groups == fit.posterior_peaks.argmax() + 1
    assert adjusted_rand_score(labels, fit.peaks().memberships.idxmax(axis=1)) > 0.95


def test_a_few_far_rows_among_many_keep_their_own_group():
    labels = np.random.default_rng(5).permutation(np.repeat([1, 2, 3], [900, 4, 600]))
    x = np.random.default_rng(6).normal(size=(len(labels), 2)) + np.outer(labels, [12, 0])
    fit = quick_fit(x + np.outer(labels == 2, [0, 30]), sweeps=40, burn=400)
    assert np.array_equal(fit.partition(), labels)
    assert np.array_equal(fit.groups(3).memberships.idxmax(axis=1), labels)


def test_a_default_run_goes_on_until_it_has_converged(monkeypatch):
    monkeypatch.setattr("rjmix.sampler.lengths.default_lengths", lambda *_: (100, 50))
    fit = quick_fit(COUNTS, Prior(family="poisson"), sweeps=None, chains=4)
    assert fit.k.shape[1] in (200, 400, 800) and fit.check().converged
    assert quick_fit(COUNTS, Prior(family="poisson"), sweeps=100).k.shape[1] == 100


def test_chains_at_rest_are_judged_by_their_likelihood():
    x = np.random.default_rng(0).normal(size=(60, 4)) + 40 * LABELS[::2, None]
    fit = quick_fit(x, sweeps=1000)
    assert (fit.h == 2).all() and fit.check().converged
    assumed, logs = assumptions_of(fit.prior, 60), run_of(fit).draws.log_likelihood
    other_mode = Traces(fit.k, fit.h, logs + np.array([[0], [5]]), may_rest=True)
    other_h = Traces(*(each + np.array([[0], [1]]) for each in (fit.k, fit.h)), logs, may_rest=True)
    for traces in (other_mode, other_h, Traces(fit.k, fit.h, logs)):
        assert not check(traces, assumed).converged


@pytest.mark.parametrize(("data", "prior"), [(X[77:83], Prior()), (COUNTS[77:83], POISSON)])
def test_compare_gives_the_exact_evidence(data, prior):
    result = rjmix.compare(data, replace(prior, kmax=4), seed=1, cores=1, progress=False)
    assert len(result.variants) >= 8 and "peak" in result.answer
    for variant in (result.variants[0], *result.variants[-2:]):
        logs = exact_conjugate(Observations(data), variant.prior).log_marginal_likelihood
        expected = logsumexp(logs + rjmix.theory.log_prior_k(variant.prior.k, 4))
        assert abs(variant.log_evidence - expected) < 4.5 * variant.log_evidence_se + 0.01


def command(line, capsys):
    with pytest.raises(SystemExit) as end:
        main(line if isinstance(line, list) else line.split())
    return end.value.code, *capsys.readouterr()


def test_the_commands_on_a_table(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = [AWKWARD_NAMES[0] + ", " + AWKWARD_NAMES[2], AWKWARD_NAMES[3]]
    frame = FRAME.set_axis(names, axis=1).assign(site=["x", "y"] * 60)
    frame.iloc[4, 1] = np.nan
    frame.to_csv("data.csv", index=False)
    short = ["--columns", f'"{names[0]}",2', *SHORT.split()]
    tables = ["peaks", "peak-memberships", "components", "memberships", "density"]
    files = [part for table in tables for part in (f"--{table}", f"{table}.csv")]
    line = ["fit", "data.csv", *short, *files, "--out", "run.nc", "--report", "page.html"]
    status, out, err = command(line, capsys)
    assert status == 0 and "119 rows of 2 variables" in out and "1 of 120 rows was left" in err
    written = pd.read_csv("memberships.csv", index_col="row")
    np.testing.assert_allclose(written[f"value[{names[1]}]"], np.delete(X[:, 1], 4))
    assert all(len(pd.read_csv(f"{table}.csv")) in (2, 119) for table in tables)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x" in page and "<b>x" not in page and "rjmix.families.Multi" in page

    resumed = json.loads(command("resume run.nc --sweeps 20 --json", capsys)[1])
    assert (resumed["variables"], resumed["sweeps"]) == (names, 120)
    assert command("audit run.nc --n 119", capsys)[0] == 0
    line = ["batch", "data.csv", *short, "--by", "site", "--out", "fits", "--json"]
    monkeypatch.setattr("rjmix.api.batch.workers._may_start_processes", lambda: False)
    first, again = (json.loads(command(line, capsys)[1]) for _ in range(2))
    assert [entry["n"] for entry in first] == [59, 60] and all(e["reused"] for e in again)
    for more, message in (
        ("--cutoffs c.csv", "cut-offs (--cutoffs)"),
        ("--errors site", "one column for each variable"),
        ("--truncation 0,20", "with truncation"),
        ("--column 1", "not both"),
    ):
        status, _, err = command(["fit", "data.csv", *short, *more.split()], capsys)
        assert status == 2 and message in err


def test_the_commands_on_counts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pd.Series(COUNTS, name="eggs").value_counts().to_csv("data.csv")
    line = f"fit data.csv --column eggs --counts count {SHORT}"
    status, out, err = command(f"{line} --family poisson --report p.html --cutoffs c.csv", capsys)
    assert status == 0 and "Poisson component" in out and "rounded" not in err
    assert "Poisson groups" in (tmp_path / "p.html").read_text(encoding="utf-8")


def test_one_variable_loads_none_of_the_collapsed_sampler():
    code = "import rjmix, sys; from rjmix.api import fit, compare; from rjmix.sampler import chains"
    code += "; sys.exit(any('collapsed' in name or 'sklearn' in name for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
