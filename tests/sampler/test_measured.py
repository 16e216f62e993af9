"""The sampler for gaps, errors and a background, against exact answers."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest

import rjmix
from rjmix import Observations, Prior
from rjmix.families import MultivariateNormal
from rjmix.sampler.collapsed import engine as collapsed
from rjmix.sampler.collapsed.measured import engine
from tests.support import conjugate_calibration
from tests.support.calibration import p_values
from tests.support.measured_exact import exact_measured
from tests.support.monte_carlo import assert_law, assert_mean, run
from tests.support.small_fits import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

RNG = np.random.default_rng(2)
X = np.round(RNG.normal(size=(6, 3)) + np.outer([0, 0, 0, 1, 1, 1], [2, -1.5, 0]), 2)
GAPPY = np.where(np.eye(6, 3, -1) + np.eye(6, 3, -4) * [1, 0, 0], np.nan, X)
# Singular, and 0 for some cells.
ROOTS = RNG.choice([0, 0.7, 1.5], (6, 3, 1), p=[0.2, 0.4, 0.4]) * RNG.normal(size=(6, 3, 2))
ERRORS, NONE = ROOTS @ ROOTS.swapaxes(1, 2), np.zeros((6, 3, 3))
SCALE = np.array([[4.5, 1, 0], [1, 3, -1], [0, -1, 5]])
THREE = Prior(kmax=4, concentration=0.5, family=MultivariateNormal([1, -0.5, 0], 0.5, 7, SCALE))
TWO = Prior(kmax=4, concentration=2, family=MultivariateNormal([1, -0.5], 0.5, 6, SCALE[:2, :2]))
ROUNDED = np.array([[0, 0], [np.nan, 0], [2, 0], [2, -2]])
BOX = [[-3, 5], [-5, 3], [-4, 4]]
# name: (rows, the covariances of their errors, the step of rounding, the prior)
CASES = {
    "gaps": (GAPPY, NONE, 0, THREE),
    "errors": (X[:, :2], ERRORS[:, :2, :2], 0, TWO),
    "background": (X[:, :2], NONE[:, :2, :2], 0, replace(TWO, background=BOX[:2])),
    "all three": (GAPPY, ERRORS, 0, replace(THREE, background=BOX)),
    "fixed k": (GAPPY, ERRORS, 0, replace(THREE, k=2, kmax=2, background=BOX)),
    "one component": (GAPPY, ERRORS, 0, replace(THREE, k=1, kmax=1)),
    "rounded": (ROUNDED, ERRORS[1:5, :2, :2] / 4, 2, replace(TWO, k=1, kmax=1)),
}


@functools.cache
def exact(case):
    return exact_measured(*CASES[case])


def sampled(case, sweeps, **options):
    x, errors, step, prior = CASES[case]
    data = Observations(x, errors if errors.any() else None, step, missing="keep")
    return run(data, prior, sweeps=sweeps, chains=24, burn=50, cores=1, **options)


def assert_exact(case, sweeps):
    record, expected = sampled(case, sweeps), exact(case)
    assert_law(record.h + 1, expected.posterior_h, "h + 1")
    assert_law(record.k, expected.posterior_k, "k")
    return record


@pytest.mark.parametrize("case", ["gaps", "errors"])
def test_exact_posteriors(case):
    assert_exact(case, 1000)


@pytest.mark.parametrize("case", ["background", "all three", "fixed k"])
def test_exact_posteriors_with_a_background(case):
    tally = assert_exact(case, 1000).state["in_background"]
    assert (tally[:, -1] == 1000).all()
    for row, expected in enumerate(exact(case).background):
        assert_mean(np.repeat(tally[:, [row]] / 1000, 1000, 1), expected, f"row {row}'s share")


@pytest.mark.parametrize("case", ["errors", "all three"])
def test_the_jumps_nearly_alone(case, monkeypatch):
    monkeypatch.setattr(engine, "JUMPS", 40)
    assert_exact(case, 1000)


def test_the_dividing_jumps_recover_the_prior(monkeypatch):
    """With many rows and no splits, the other moves are too slow to mend a wrong ratio."""
    monkeypatch.setattr(collapsed, "SPLITS", 0)
    monkeypatch.setattr(engine, "JUMPS", 60)
    monkeypatch.setattr(engine, "BUDS", False)
    data = Observations(np.random.default_rng(0).normal(0, 5, (100, 2)), errors=1)
    record = run(data, TWO, sweeps=500, chains=24, burn=100, cores=1, prior_only=True)
    assert_law(record.k, np.full(4, 0.25), "k")
    assert record.acceptance["divide"] > 0.005 and "bud" not in record.acceptance


@pytest.mark.parametrize("case", ["one component", "rounded"])
def test_the_walk_and_the_true_values(case):
    drawn = sampled(case, 1000).draws.components[:, :, 0]
    for name, figure in {
        "a mean": lambda mean, _: mean[..., 0],
        "a mean's spread": lambda mean, _: np.abs(mean[..., 1] + 0.5),
        "the volume": lambda _, covariance: np.linalg.slogdet(covariance)[1],
        "a covariance": lambda _, covariance: np.tanh(covariance[..., 0, 1]),
    }.items():
        assert_mean(figure(drawn.mean, drawn.covariance), exact(case).average(figure), name)


def test_the_prior_is_recovered():
    record, prior = sampled("all three", 500, prior_only=True), CASES["all three"][3]
    assert_law(record.k, np.full(4, 0.25), "k")
    expected = exact_measured(X * np.nan, NONE, 0, prior)
    assert_law(record.h + 1, expected.posterior_h, "h + 1")


def test_ranks_are_uniform():
    ranks = [conjugate_calibration.replicate("gaps, errors, background", s) for s in range(60)]
    assert min(p_values(ranks)) > 1e-5, "a rank is off"


def test_a_run_is_consistent_only_under_its_own_form():
    for background, case in ((False, "errors"), (True, "background")):
        record, stated = sampled(case, 1000), {"n": 6, "kmax": 4, "concentration": 2}
        # Sweeps with h = 0 would give a background away, and leaving them out keeps k given h.
        k, h = (
            [each[own > 0] for each, own in zip(x, record.h, strict=True)]
            for x in (record.k, record.h)
        )
        right = rjmix.audit(record.k, h=record.h, background=background, **stated)
        assert right.verdict == "consistent"
        assert rjmix.audit(k, h=h, background=not background, **stated).verdict == "inconsistent"
    with pytest.raises(rjmix.InputError, match="--background"):
        rjmix.audit(record.k, h=record.h, **stated)


@pytest.mark.parametrize("case", ["background", "all three"])
def test_an_exact_posterior_of_k_obeys_the_constraints(case):
    expected, prior = exact(case).posterior_k, CASES[case][3]
    table = {"k": [1, 2, 3, 4], "probability": expected}
    stated = {"n": 6, "kmax": 4, "concentration": prior.concentration, "ess": 1e9}
    found = rjmix.audit(table, background=True, **stated)
    assert found.verdict == "consistent" and (expected <= found.bounds).all()
    np.testing.assert_allclose(found.estimates["mode"], expected, atol=1e-4)


def test_reference_cases(shared):
    """benchmarks/measured_tables.py runs them longer, to a smaller tolerance."""
    for case in json.loads((shared / "reference" / "table_cases.json").read_text()):
        data = Observations(np.array(case["x"], float), case.get("errors"), missing="keep")
        prior = Prior(**case["prior"], family=MultivariateNormal(**case["multivariate_normal"]))
        fit = quick_fit(data, prior, sweeps=25_000)
        found = fit.check().summary() | {"background_memberships": fit.background}
        for name, expected in case["expected"].items():
            np.testing.assert_allclose(found[name], expected, atol=0.02, err_msg=name)
