"""`compare`: every variant against its exact answer, and the words on them."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import rjmix
from rjmix import Observations, Prior
from rjmix.api import compare
from rjmix.marginal_likelihood.importance_sampling import anchor
from rjmix.marginal_likelihood.total import total_evidence
from tests.report.test_page import Parsed
from tests.support import shapes
from tests.support.exact import exact_evidence
from tests.support.small_fits import quick_fit, run_of

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

X = np.array([0.9, 1.2, 1.4, 5.0, 6.3, 7.1])


@cache
def compared(prior=None):
    return rjmix.compare(Observations(X, name="<b>"), prior, seed=1, progress=False)


@pytest.mark.parametrize("prior", [None, Prior("fixed:2", log=True, mean_sd=1.5, beta=0.1)])
def test_every_variant_matches_its_exact_answer(prior):
    variants = compared(prior).variants
    first = exact_evidence(X, variants[0].prior)[1]
    assert len({variant.prior for variant in variants}) == len(variants) >= 10
    for variant in (each for each in variants if each.prior.family == "normal"):
        by_h, evidence = exact_evidence(X, variant.prior)
        assert abs(variant.log_evidence - evidence) < 4.5 * variant.log_evidence_se < 0.35
        assert abs(variant.log_bayes_factor - evidence + first) <= 4.5 * variant.log_bayes_factor_se
        np.testing.assert_allclose(variant.posterior_h, by_h, atol=4 * compare.MCSE)


def test_the_skewed_variant_matches_its_exact_answer():
    variants = {
        v.name: v for v in compared(Prior("fixed:2", log=True, mean_sd=1.5, beta=0.1)).variants
    }
    assert list(variants)[-3:] == ["plain scale", "skewed", "skewed, plain scale"]
    skewed = variants["skewed"]
    exact = shapes.exact_posterior(Observations(np.log(X)), skewed.prior)
    miss = skewed.log_evidence - exact.log_marginal_likelihood[1] + np.log(X).sum()
    assert abs(miss) < 4.5 * skewed.log_evidence_se + 0.01 < 0.35


def test_the_answer_weighs_the_shapes_on_the_scale_that_suits_each():
    def answer(*rows):
        first = compared().variants[0]
        variants = [
            replace(
                first,
                prior=replace(first.prior, family=family, log=log),
                posterior_h=np.eye(9)[h - 1],
                log_evidence=evidence,
            )
            for family, log, h, evidence in rows
        ]
        return replace(compared(), variants=tuple(variants)).answer

    normal, skewed = ("normal", False, 2, -100), ("skewed", False, 1, -101)
    better = ("skewed", False, 1, -100 + np.log(300))
    logged = ("normal", True, 5, -80), ("skewed", True, 4, -79)
    for rows, sentence in {
        (normal, skewed): "cannot decide between 2 normal components and 1 skewed component: it "
        "favours the former by a factor of only 2.7.",
        (normal, ("skewed", False, 1, -100.01)): "and 1 skewed component: it is about the same",
        (normal, better): "favours 1 skewed component over 2 normal components, by a factor of 300",
        (normal, better, *logged): "cannot decide between 4 skewed components and 5 normal "
        "components, both on a log scale: it",
        (normal, better, logged[0]): "favours 5 normal components on a log scale over 1 skewed "
        "component on the plain scale, by",
        (("normal", False, 9, np.nan), skewed): "is not known well enough to weigh 9 normal "
        "components against 1 skewed component.",
    }.items():
        assert f" {sentence}" in answer(*rows) and "They" not in answer(*rows)
    assert "Every normal variant takes h = 2 components." in answer(normal, better)


def test_only_a_prior_on_k_that_the_run_covers_is_reweighted():
    reweighted = [v for v in compared().variants if v.method == "reweighted"]
    assert reweighted and all(v.prior.k != "uniform" for v in reweighted)
    fixed = compared(Prior("fixed:2", log=True, mean_sd=1.5, beta=0.1))
    assert {v.method for v in fixed.variants} == {"sampled"}
    assert {v.prior.kmax for v in fixed.variants if v.name.endswith(" k")} == {30}


def test_the_evidence_of_binned_values_is_that_of_the_values():
    x = stats.norm.ppf((np.arange(12_000) + 0.5) / 12_000)
    fits = [quick_fit(x, Prior(1), sweeps=200, burn=100, binning=on) for on in (True, False)]
    binned, whole = (total_evidence(run_of(fit), None) for fit in fits)
    assert fits[0].summary()["cells"]
    assert abs(binned.value - whole.value) < 4.5 * np.hypot(binned.se, whole.se) < 0.3


def test_the_evidence_is_reached_from_a_lower_h_where_no_anchor_works(monkeypatch):
    tried = []

    def only_the_first(runner, k, **options):
        tried.append(k)
        return anchor(runner, k, **options) if k == 1 else None

    monkeypatch.setattr("rjmix.marginal_likelihood.total.anchor", only_the_first)
    fit = quick_fit(X, Prior([0, 0, 0, 1]), sweeps=4000, chains=4)
    found = total_evidence(run_of(fit), None)
    assert len(tried) > 1
    assert abs(found.value - exact_evidence(X, fit.prior)[1]) < 4.5 * found.se < 0.4


def test_the_summary_is_strict_json_whose_priors_can_be_used_again():
    summary = compared().summary()
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    keys = "name prior most_probable posterior_h posterior_peaks log_evidence log_evidence_se"
    for listed, variant in zip(summary["variants"], compared().variants, strict=True):
        assert set(keys.split()) <= set(listed) and Prior(**listed["prior"]) == variant.prior


def test_the_answer_says_what_holds_and_what_does_not():
    def answer(*rows):
        variants = [
            replace(
                compared().variants[0],
                name=name,
                posterior_peaks=np.eye(9)[peaks - 1],
                posterior_h=np.eye(9)[h - 1],
                log_bayes_factor=gain,
            )
            for name, peaks, h, gain in rows
        ]
        return replace(compared(), variants=tuple(variants)).answer

    steady = answer(("a", 2, 3, 0), ("b", 2, 3, 1))
    assert "2 separate peaks under all 2" in steady and "takes h = 3 components" in steady
    assert "No other normal variant has 20 times" in steady
    shaky = answer(("a", 2, 3, 0), ("b", 2, 6, np.nan), ("c", 1, 2, np.log(400)))
    assert "under 2 of 3 variants, and the other gives 1 (c)" in shaky
    first, *_, logged, _, _ = compared().variants
    unlinked = replace(compared(), variants=(first, replace(logged, log_bayes_factor=np.nan)))
    assert "to weigh the plain scale against the log scale" in unlinked.answer
    assert (
        "from 2 (c) to 6 (b)" in shaky and "(c) over the first variant, by a factor of 400" in shaky
    )


def test_values_with_no_logarithm_go_without_that_variant(monkeypatch):
    monkeypatch.setattr(compare, "_variants", lambda prior: [])
    result = rjmix.compare(X - 3, seed=1)
    assert [each.name for each in result.variants] == ["default", "skewed"]
    assert "other_scale_not_tried" in [each["code"] for each in result.summary()["findings"]]
    assert rjmix.compare(X - 3, seed=1, cores=1).summary() == result.summary()


def test_the_page_and_the_plot_show_every_variant(tmp_path):
    rjmix.write_report(compared(), tmp_path / "page.html")
    page, names = Parsed(tmp_path / "page.html"), [v.name for v in compared().variants]
    assert compared().answer.startswith(page.inside("h1")) and "b" not in dict(page.tags)
    assert all(name in page.text for name in names)
    ax = rjmix.plot.comparison(compared(), ax=Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()] == names
