"""The evidence against exact enumeration, and where it must admit that it does not know."""

import json

import numpy as np
import pytest

import rjmix
from rjmix import Observations, Prior, theory
from rjmix.marginal_likelihood import by_k, importance_sampling
from rjmix.marginal_likelihood.working_priors import Runner
from rjmix.model.model import resolve
from rjmix.report import text
from rjmix.sampler.components import joint_density
from rjmix.sampler.components.problem import standardise
from rjmix.sampler.record import Settings
from tests.support.exact import exact_posterior

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning", "error::RuntimeWarning")

APART = Observations([0.002, 0.011, -0.007, 0.016, 9.993, 10.004, 10.012, 9.985])
CASES = {
    "plain": (Observations([-2.1, -1.7, -0.2, 0.4, 1.9, 2.6]), Prior(kmax=9, concentration=0.5)),
    "too far apart to cross": (APART, Prior(kmax=5)),
    "censored": (
        Observations.between([-np.inf, 0, 0.3, 2, 3], [-1, 1, 0.3, 2.5, np.inf]),
        Prior("poisson:1", 4, beta=0.5, mean_precision_shape=2),
    ),
    "one k": (Observations([1, 2, 4], errors=0.5), Prior(kmax=1)),
}


def assert_right(case):
    observations, prior = CASES[case]
    found, exact = (
        rjmix.evidence(observations, prior, seed=1, sweeps=20_000),
        exact_posterior(*CASES[case]),
    )
    miss = found.log_marginal_likelihood - exact.log_marginal_likelihood
    assert np.all(found.log_marginal_likelihood_se < 0.05)
    assert np.all(np.abs(miss) < 5 * found.log_marginal_likelihood_se + 2e-4), "the evidence is off"
    assert found.posterior_k == pytest.approx(exact.posterior_k, rel=0.2)
    return found


@pytest.mark.parametrize("case", CASES)
def test_evidence_is_exact_within_its_errors_and_obeys_the_constraints(case):
    found, (observations, prior) = assert_right(case), CASES[case]
    log_f = found.log_marginal_likelihood[: observations.n]
    f_dagger = theory.f_dagger(log_f, observations.n, concentration=prior.concentration)
    assert np.all(f_dagger.sign >= 0)
    assert np.nanmax(found.log_bayes_factor) == 0
    stated = {"kmax": prior.kmax, "concentration": prior.concentration}
    assert rjmix.audit(found, n=observations.n, **stated).verdict != "inconsistent"


@pytest.mark.parametrize("seed", range(3))
def test_the_anchors_chains_find_all_equally_good_modes(seed):
    """Four copies of one group, three components: any two neighbours may share one."""
    group = np.random.default_rng(0).normal(size=60)
    observations = Observations((group + 15 * np.arange(4)[:, None]).ravel())
    problem = standardise(resolve(observations, Prior(kmax=3)), binning=False, prior_only=False)
    runner = Runner(
        problem, Settings("fast", 4, seed, 300, False, False), 400, None, lambda _: None
    )
    record = runner.run(runner.only(3, 3), 400, chains=48)
    best = record.draws.log_likelihood.mean(axis=1) > record.draws.log_likelihood.max() - 15
    points = runner.density.coordinates(record.draws.weight, record.draws.components)
    assert len(importance_sampling._modes(points[best])) == 3


def test_short_chains_do_not_bias_an_anchor_whose_components_are_often_empty():
    observations = Observations([9.2, 9.6, 10.3, 19.1, 19.8, 20.4, 22.3, 33.0])
    prior = Prior(kmax=3)
    problem = standardise(resolve(observations, prior), binning=False, prior_only=False)
    runner = Runner(problem, Settings("fast", 4, 1, 100, False, False), 100, None, lambda _: None)
    log_f = exact_posterior(observations, prior).log_marginal_likelihood
    exact = np.log(np.linalg.solve(np.exp(runner.log_links()).T, np.exp(log_f)))[2]
    anchors = [importance_sampling.anchor(runner, 3, most_draws=20_000) for _ in range(24)]
    scores = [(value - exact) / error for value, error in filter(None, anchors)]
    assert len(scores) >= 4 and abs(np.sum(scores)) < 4.5 * len(scores) ** 0.5


def test_an_anchor_with_few_witnesses_starts_more_chains_and_stays_right(monkeypatch):
    monkeypatch.setattr(joint_density.ComponentDensity, "starts", 3)
    prior, runs, run = Prior(kmax=2), [], Runner.run
    monkeypatch.setattr(Runner, "run", lambda *given: runs.append(given) or run(*given))
    problem = standardise(resolve(APART, prior), binning=False, prior_only=False)
    runner = Runner(problem, Settings("fast", 4, 1, 300, False, False), 400, None, lambda _: None)
    value, error = importance_sampling.anchor(runner, 2)
    log_f = exact_posterior(APART, prior).log_marginal_likelihood
    exact = np.log(np.linalg.solve(np.exp(runner.log_links()).T, np.exp(log_f)))[1]
    assert len(runs) >= 3 and abs(value - exact) < 4.5 * error < 0.2


def test_a_broken_anchor_is_rejected(monkeypatch):
    right = joint_density.log_moment
    monkeypatch.setattr(
        joint_density, "log_moment", lambda power, *rest: right(power * 1.01, *rest)
    )
    with pytest.raises(AssertionError, match="the evidence is off"):
        assert_right("too far apart to cross")


def test_without_an_anchor_only_bayes_factors_are_given(monkeypatch):
    right = importance_sampling.anchor
    monkeypatch.setattr(by_k, "anchor", lambda runner, k: right(runner, k) if k == 1 else None)
    summary = rjmix.evidence(APART, Prior(kmax=4), seed=1, sweeps=10_000).summary()
    assert summary["unresolved"] == [2, 3, 4]
    assert summary["log_marginal_likelihood"][1:] == [None] * 3
    assert [value is None for value in summary["log_bayes_factor"]] == [True, False, False, False]


def test_a_run_that_is_too_short_gives_no_figure():
    with pytest.warns(rjmix.RjmixWarning, match="unresolved for k = 1 to 30"):
        summary = rjmix.evidence(rjmix.datasets.galaxy(), seed=1, sweeps=10).summary()
    assert (
        json.loads(json.dumps(summary, allow_nan=False))["log_marginal_likelihood"] == [None] * 30
    )
    assert summary["posterior_k"] == summary["log_bayes_factor"] == [None] * 30
    assert summary["findings"][-1]["code"] == "evidence_unresolved"
    assert summary["findings"][-1]["figures"] == {"k": [*range(1, 31)], "posterior_given": False}


def test_no_posterior_is_given_while_the_likely_k_are_unresolved(monkeypatch):
    monkeypatch.setattr(by_k, "visit_upwards", lambda runner, first: None)
    with pytest.warns(rjmix.RjmixWarning, match="no posterior of k is given"):
        found = rjmix.evidence(rjmix.datasets.galaxy(), Prior(kmax=8), seed=1, sweeps=2000)
    assert np.isnan(found.posterior_k).all()
    assert np.isfinite(found.log_marginal_likelihood[0])
    assert text._evidence_title(found.summary()).startswith("The best k is not resolved.")
