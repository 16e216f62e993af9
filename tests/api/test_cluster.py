"""`cluster`: its answers on known groups, and that it works with everything else."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.metrics import adjusted_rand_score

import rjmix
from rjmix import InputError, Observations
from rjmix.api.cluster import Clustering, answer_of
from rjmix.cli import main
from rjmix.report.page import pictures
from rjmix.sklearn import ReversibleJumpMixture
from rjmix.summaries.clusters import priors
from tests.conftest import ROOT
from tests.support.small_fits import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

RANDOM = np.random.default_rng(11)
TRUTH = np.repeat([1, 2], [100, 200])
COLUMN = np.where(TRUTH == 1, RANDOM.gamma(3, 1, 300), RANDOM.normal(18, 2, 300))
TABLE = RANDOM.gamma(4, 1, (300, 2)) @ [[1, 0.9], [0, 0.3]] + np.outer(TRUTH, [3, 7])


def clustered(data, **options):
    return rjmix.cluster(data, seed=1, cores=1, progress=False, **options)


@cache
def known(kind):
    return clustered({"column": COLUMN, "table": pd.DataFrame(TABLE, columns=["[b]", "<i>"])}[kind])


def codes(result):
    return {each["code"] for each in result.summary()["findings"]}


@pytest.mark.parametrize("kind", ["column", "table"])
def test_skewed_groups_are_counted_and_labelled(kind):
    result, summary = known(kind), known(kind).summary()
    assert summary["most_probable"]["groups"] == 2 and summary["converged"]
    assert result.posterior_groups.sum() == pytest.approx(1) and summary["warnings"] == []
    assert np.mean(result.labels == TRUTH) > 0.99
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    x, groups = result.fit.observations.x, result.groups()
    np.testing.assert_allclose(groups.classify(x), groups.memberships, atol=1e-9)
    np.testing.assert_allclose(groups.memberships.sum(axis=1), 1)
    assert groups.components["weight"].to_numpy() == pytest.approx([1 / 3, 2 / 3], abs=0.02)


def test_the_figures_are_those_of_the_true_members():
    groups = known("column").groups()
    for name, figure in (("mean", np.mean), ("sd", np.std), ("median", np.median)):
        own = [figure(COLUMN[group == TRUTH]) for group in (1, 2)]
        assert groups.components[name].to_numpy() == pytest.approx(own, abs=0.3)
    assert groups.classify(groups.cutoffs["cutoff"]).to_numpy() == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    "observed",
    [
        lambda: Observations(COLUMN, errors=0.5),
        lambda: Observations(
            np.unique(COLUMN.round()), counts=np.unique(COLUMN.round(), return_counts=True)[1]
        ),
        lambda: Observations.between(np.where(COLUMN < 1, -np.inf, COLUMN), COLUMN.clip(1)),
        lambda: Observations(COLUMN[COLUMN > 2], truncation=(2, None)),
    ],
    ids=["errors", "counts", "limits", "truncated"],
)
def test_every_kind_of_observation(observed):
    result = clustered(observed())
    x = result.fit.observations.x
    assert result.posterior_groups.argmax() == 1
    assert np.mean(result.labels == 1 + (x > 11)) > 0.97


def test_a_far_value_is_no_group_and_pulls_no_figure():
    result = clustered(np.append(COLUMN, -9999))
    assert result.posterior_groups.argmax() == 1 and "far_values" in codes(result)
    assert result.groups().components["mean"].to_numpy() == pytest.approx([3, 18], abs=0.6)


def test_tails_that_groups_share_are_no_group_and_go_to_the_nearest():
    random, truth = np.random.default_rng(3), np.arange(600) % 3
    scale = np.sqrt(2 / random.chisquare(2, (600, 1)))
    result = clustered(random.normal(size=(600, 2)) * scale + 12 * np.eye(3)[truth, :2])
    assert result.fit.h.mean() > 3.5 and result.posterior_groups.argmax() == 2
    assert adjusted_rand_score(truth, result.labels) > 0.9


def test_heavy_tails_do_not_chain_five_groups():
    random = np.random.default_rng(1)
    noise = random.normal(size=(2000, 5)) * np.sqrt(4 / random.chisquare(4, (2000, 1)))
    assert clustered(noise + 4 * np.eye(5)[np.arange(2000) % 5]).posterior_groups[4] > 0.8


def test_the_second_pilot_parts_groups_that_the_first_merged(monkeypatch):
    """Its shape is less drawn out along the line between them, in which their own sd is 1."""
    tables = np.random.default_rng(2).normal(size=(6, 120, 5))
    tables[:, :60, 0] += 4

    def stretch(table):
        scale = np.diag(clustered(table).fit.prior.family.scale)
        return np.log(scale[0] / scale[1:].mean())

    with_it = np.array(list(map(stretch, tables)))
    monkeypatch.setattr(priors, "reshaped", lambda model, second: model)
    gains = np.array(list(map(stretch, tables))) - with_it
    assert gains.mean() > 2 * gains.std(ddof=1) / len(gains) ** 0.5


def test_gaps_are_kept_and_a_background_is_no_group():
    random = np.random.default_rng(4)
    rows = np.r_[
        random.normal(np.repeat([[3], [7]], 60, 0), 0.3, (120, 2)), 10 * random.random((40, 2))
    ]
    rows[::10, 0] = np.nan
    result = clustered(rows, background=True)
    assert result.summary()["most_probable"]["groups"] == 2 and len(result.labels) == 160
    assert np.mean(result.labels == np.repeat([1, 2, 0], [60, 60, 40])) > 0.9


def test_noise_alone_has_no_group(tmp_path, monkeypatch):
    monkeypatch.setattr(pictures.Figure, "savefig", lambda *_, **__: None)
    result = clustered(np.random.default_rng(5).random((150, 2)), background=True)
    assert result.summary()["probability_of_none"] > 0.5 and not result.labels.any()
    rjmix.write_report(result, tmp_path / "page.html")
    assert "no group" in (tmp_path / "page.html").read_text()


def test_five_values_give_a_wide_answer():
    result = clustered([0.3, -0.2, 0.1, 0.5, -0.6])
    assert result.posterior_groups.max() < 0.8 and "too_few_to_tell" in codes(result)


@pytest.mark.parametrize("kind", ["column", "table"])
def test_a_saved_run_gives_the_same_answer_and_goes_on(kind, tmp_path):
    known(kind).fit.save(tmp_path / "run.nc")
    saved = rjmix.load(tmp_path / "run.nc")
    assert rjmix.cluster(saved).summary() == known(kind).summary()
    assert rjmix.cluster(saved.extend(50)).summary()["sweeps"] == saved.k.shape[1] + 50


def test_a_run_that_cannot_be_trusted_says_so():
    answer = answer_of(known("column"))
    grouping = answer.posterior.grouping
    labels = np.where(grouping.mixtures.chain[:, None] == 0, 0, grouping.labels)
    stuck = replace(answer.posterior, grouping=replace(grouping, labels=labels))
    summary = Clustering(replace(answer, posterior=stuck)).summary()
    assert not summary["converged"] and "do not rely" in summary["answer"] and summary["warnings"]


def test_what_is_refused():
    with pytest.raises(InputError, match="not made by cluster"):
        rjmix.cluster(quick_fit(COLUMN))
    with pytest.raises(InputError, match="its own scale"):
        rjmix.cluster(known("column").fit, log=True)
    with pytest.raises(InputError, match="too few to describe"):
        known("column").groups(9)
    with pytest.raises(InputError, match="cut-off"):
        _ = known("table").groups().cutoffs
    with pytest.raises(InputError, match="Leave out sweeps"):
        ReversibleJumpMixture(clusters="groups", sweeps=10).fit(TABLE)


def test_the_estimator_gives_the_same_groups():
    model = ReversibleJumpMixture(clusters="groups", random_state=1).fit(TABLE)
    assert np.array_equal(model.labels_ + 1, known("table").labels) and model.converged_


def test_the_command_writes_every_file_and_keeps_names_as_text(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    known("table").fit.save("run.nc")
    pd.DataFrame({"x": COLUMN}).to_csv("data.csv", index=False)
    files = "--memberships m.csv --components c.csv"
    for line in (f"data.csv --seed 1 {files} --cutoffs k.csv", "run.nc --report page.html"):
        with pytest.raises(SystemExit, match="0"):
            main(["cluster", *line.split()])
    out, page = capsys.readouterr().out, (tmp_path / "page.html").read_text()
    assert out.count("there are 2 groups") == 2 and "[b]" in out
    assert "&lt;i&gt;" in page and "<i>" not in page
    assert pd.read_csv("m.csv")["group"].tolist() == known("column").labels.tolist()
    assert (len(pd.read_csv("c.csv")), len(pd.read_csv("k.csv"))) == (2, 1)
    assert rjmix.plot.groups(known("column"), ax=Figure().add_subplot()).collections


@pytest.mark.parametrize("name", ["cluster_in_field", "exact_zeros"])
def test_field_data(name):
    if not (file := ROOT.parent / "shared" / "field" / f"{name}.csv").exists():
        pytest.skip("../shared is absent")
    frame = pd.read_csv(file)
    truth = frame.pop("label")
    result = clustered(frame)
    assert result.posterior_groups.argmax() + 1 == truth.nunique()
    assert adjusted_rand_score(truth, result.labels) > 0.9
