"""The collapsed sampler against exact answers, and its broken twins against the same tests."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import rjmix
from rjmix import Observations, Prior
from rjmix.families import MultivariateNormal, Poisson
from rjmix.sampler.collapsed import engine
from tests.support import conjugate_calibration
from tests.support.calibration import p_values
from tests.support.conjugate_exact import exact_conjugate
from tests.support.monte_carlo import assert_law, assert_mean, run
from tests.support.small_fits import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

RNG = np.random.default_rng(4)
ROWS = RNG.normal(size=(7, 3)) + np.outer([0, 0, 0, 0, 1, 1, 1], [2.5, -2, 0])
SCALE = np.array([[1.5, 0.4, 0], [0.4, 1, -0.3], [0, -0.3, 2]])
TWO = MultivariateNormal([0.5, 0], 0.2, 4, SCALE[:2, :2])
COUNTS = [0, 0, 1, 3, 4, 9, 11, 25]
ROUNDED = Observations(np.round(ROWS[1:6, :2] / 2) * 2, resolution=2)
CASES = {
    "two variables": (Observations(ROWS[:, :2]), Prior(kmax=6, family=TWO)),
    "three variables": (
        Observations(ROWS),
        Prior(
            "poisson:2", 9, concentration=0.4, family=MultivariateNormal([0, 0, 1], 0.5, 5, SCALE)
        ),
    ),
    "default prior": (Observations(ROWS[1:, :2] * [1, 50] + 7), Prior(kmax=5)),
    "rounded": (ROUNDED, Prior(kmax=5, family=replace(TWO, scale=SCALE[:2, :2] / 2))),
    "fixed k": (Observations(ROWS[:, :2]), Prior(3, family=TWO)),
    "gaps in k": (Observations(ROWS[:, :2]), Prior([1, 0, 0, 2, 0, 1], family=TWO)),
    "counts": (Observations(COUNTS), Prior(kmax=7, concentration=2, family=Poisson(0.7, 0.1))),
    "large counts": (
        Observations(10**7 + np.array([0, 2000, 9000, 20_000]), counts=[2, 1, 1, 2]),
        Prior(kmax=5, family=Poisson(1e6, 0.1)),
    ),
}
# With one row a sweep, splits are thinned as in a large sample, and do nearly all the work.
MOVES = {"all": {}, "splits": {"FEWEST_ROWS": 2, "SPLITS": 40}, "no splits": {"SPLITS": 0}}
MOVES["hands"] = MOVES["splits"] | {"LARGE_SAMPLE": 0, "HAND_SHARE": 1.0}


@functools.cache
def exact(case):
    return exact_conjugate(*CASES[case])


def assert_exact(case):
    record, expected = run(*CASES[case], sweeps=1100, chains=16, burn=100, cores=1), exact(case)
    assert_law(record.h, expected.posterior_h, "h")
    assert_law(record.k, expected.posterior_k, "k")
    if case == "default prior":
        scale = record.draws.hyperparameters["scale"][..., 0]
        assert_mean(np.log(scale), expected.mean_log_beta, "the log scale")


@pytest.mark.parametrize("case", CASES)
def test_exact_posteriors(case):
    assert_exact(case)


@pytest.mark.parametrize("case", ["two variables", "counts", "gaps in k"])
@pytest.mark.parametrize("moves", ["splits", "no splits"])
def test_each_kind_of_move_nearly_alone(case, moves, monkeypatch):
    for name, value in MOVES[moves].items():
        monkeypatch.setattr(engine, name, value)
    assert_exact(case)


def test_splits_that_deal_several_rows_at_once(monkeypatch):
    test_each_kind_of_move_nearly_alone("three variables", "hands", monkeypatch)


def test_gibbs_steps_alone(monkeypatch):
    """With k fixed and no move allowed to leave it as it is, all jumps are refused."""
    right, given = engine.make_model, (Observations(ROWS[:4, :2]), Prior(3, family=TWO))
    alone = {"same_k": 0.0, "splits": 0}
    monkeypatch.setattr(engine, "make_model", lambda problem: right(problem)._replace(**alone))
    record = run(*given, sweeps=8000, chains=16, burn=50, cores=1)
    assert not any(record.acceptance.values())
    assert_law(record.h, exact_conjugate(*given).posterior_h, "h")


def test_a_broken_split_ratio_is_rejected(monkeypatch):
    """Only splits and merges read the running sums."""
    right = engine.size_tables

    def broken(problem):
        by_size, sums = right(problem)
        return by_size, sums - 0.3 * (np.arange(len(sums)) > 0)

    monkeypatch.setattr(engine, "size_tables", broken)
    with pytest.raises(AssertionError, match="the mean of h is off"):
        assert_exact("two variables")


@pytest.mark.parametrize("case", ["two variables", "counts"])
def test_a_broken_jump_in_k_fails_the_check(case, monkeypatch):
    right = engine.make_model

    def broken(problem):
        model = right(problem)
        tilt = 0.15 * np.arange(len(model.log_size_terms))
        return model._replace(log_size_terms=model.log_size_terms + tilt)

    assert quick_fit(*CASES[case], sweeps=3000).check().verdict == "consistent"
    monkeypatch.setattr(engine, "make_model", broken)
    assert quick_fit(*CASES[case], sweeps=3000).check().verdict == "inconsistent"


@pytest.mark.parametrize("case", ["three variables", "counts"])
def test_the_prior_is_recovered(case):
    observations, prior = CASES[case]
    record = run(observations, prior, sweeps=1000, chains=16, burn=50, cores=1, prior_only=True)
    stated = {"k_prior": prior.k, "kmax": prior.kmax, "concentration": prior.concentration}
    assert_law(record.k, np.exp(rjmix.theory.log_prior_k(prior.k, prior.kmax)), "k")
    assert_law(record.h, rjmix.theory.prior_h(observations.n, **stated), "h")
    first = record.draws.components[:, :, 0]
    if case == "counts":
        assert_mean(first.rate, 7.0, "the rate")
    else:
        assert_mean(first.mean[..., 2] < 1, 0.5, "the mean")
        assert_mean(np.linalg.inv(first.covariance)[..., 1, 2], 5 * np.linalg.inv(SCALE)[1, 2], "Λ")


def test_the_prior_of_the_strength_is_recovered_where_most_components_are_empty():
    given = Observations(ROWS[:4, :2]), Prior(kmax=12)
    draws = run(*given, sweeps=1000, chains=16, burn=50, cores=1, prior_only=True).draws
    assert_mean(draws.hyperparameters["strength"], 2 / 1000, "the strength")


def test_one_component_has_its_closed_form():
    family = MultivariateNormal([0, 0, 1], 0.5, 9, SCALE)
    draws = run(Observations(ROWS), Prior(1, family=family), sweeps=500, chains=16, burn=0).draws
    offsets = ROWS - family.center
    scale = SCALE + offsets.T @ offsets - np.outer(offsets.sum(0), offsets.sum(0)) / 7.5
    mean, covariance = draws.components.mean[:, :, 0], draws.components.covariance[:, :, 0]
    deviation = mean - family.center - offsets.sum(0) / 7.5
    for i, j in zip(*np.tril_indices(3), strict=True):
        assert_mean(deviation[..., i], 0, "a mean")
        assert_mean(covariance[..., i, j], scale[i, j] / 12, "a covariance")
        assert_mean(
            deviation[..., i] * deviation[..., j], scale[i, j] / 12 / 7.5, "a mean's spread"
        )
    expected = stats.multivariate_normal.logpdf(ROWS, mean[3, 7], covariance[3, 7]).sum()
    assert draws.log_likelihood[3, 7] == pytest.approx(expected)


def test_weights_have_their_dirichlet_law():
    data, prior = Observations([1, 900], counts=[6, 2]), Prior(2, concentration=3, family="poisson")
    draws = run(data, prior, sweeps=300, chains=16, burn=20).draws
    assert_mean((draws.weight * (draws.components.rate < 100)).sum(axis=2), 9 / 14, "the weight")


@pytest.mark.parametrize("case", ["default prior", "rounded", "counts"])
def test_the_evidence_is_exact(case):
    observations, prior = CASES[case]
    found = rjmix.evidence(observations, prior, seed=1, sweeps=2500, cores=1, progress=False)
    miss = found.log_marginal_likelihood - exact(case).log_marginal_likelihood
    # A hundredth allows for the error of the Sobol sequence.
    assert np.all(np.abs(miss) < 4.5 * found.log_marginal_likelihood_se + 0.01), f"f is off: {miss}"
    assert found.log_marginal_likelihood_se.max() < 0.15


@pytest.mark.parametrize("kind", ["Poisson", "2 variables"])
def test_ranks_are_uniform(kind):
    ranks = [conjugate_calibration.replicate(kind, seed) for seed in range(60)]
    assert min(p_values(ranks)) > 1e-5, "a rank is off"


def test_a_wrong_hyperprior_is_rejected():
    ranks = [conjugate_calibration.replicate("2 variables", seed, wrong=6) for seed in range(40)]
    assert min(p_values(ranks)) < 1e-5


def test_reference_cases(shared):
    cases = json.loads((shared / "reference" / "family_cases.json").read_text())
    families = {"poisson": Poisson, "multivariate_normal": MultivariateNormal}
    chosen = [(case, key) for case in cases for key in families if key in case]
    assert len(chosen) == 3
    for case, key in chosen:
        prior = Prior(**case["prior"], family=families[key](**case[key]))
        fit = quick_fit(case["x"], prior, sweeps=75_000)
        for name in ("posterior_k", "posterior_h"):
            np.testing.assert_allclose(getattr(fit, name), case["expected"][name], atol=0.005)
