"""The mode and the mean of Nobile's (43), against general-purpose methods."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from rjmix import theory
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.inputs import ProbabilityTable, Traces
from rjmix.diagnostics.probabilities import from_table
from rjmix.diagnostics.projection import regular_covariance
from rjmix.diagnostics.truncated_normal import orthant_moments
from scripts import paper_values as paper
from tests.support.synthetic import GALAXY_H, check, sticky_chains


def problem(probability, n, ess):
    """An audit, and (43) as the paper writes it: the estimate, a root of Σ, the rows of (35)."""
    size = len(probability)
    table = ProbabilityTable(range(1, size + 1), probability, ess=ess)
    frequencies = from_table(table, Assumptions(n, "uniform", size, 1.0))
    root = np.linalg.cholesky(regular_covariance(frequencies))
    signed = [[(-1) ** (k + t) * math.comb(k + 1, t + 1) for t in range(size)] for k in range(size)]
    rows = signed * np.exp(theory.log_link(n, kmax=size))
    return check(table, n=n, kmax=size), np.array(probability), root, rows


BROKEN = [0.05, 0.40, 0.08, 0.25, 0.12, 0.07, 0.01, 0.02]


@pytest.mark.parametrize(("probability", "n"), [(paper.TABLE_5[:15], 82), (BROKEN, 20)])
def test_the_mode_matches_a_general_solver(probability, n):
    audit, estimate, root, rows = problem(probability, n, 1000)
    solution = optimize.minimize(
        lambda z: (z @ z / 2, z),
        np.zeros(len(estimate)),
        jac=True,
        method="SLSQP",
        constraints=optimize.LinearConstraint(rows @ root, -rows @ estimate, np.inf),
        options={"ftol": 1e-13},
    )
    mode = estimate + root @ solution.x
    assert_allclose(audit.estimates["mode"], mode / mode.sum(), atol=1e-7)
    assert np.abs(mode - estimate).max() > 5e-4
    assert audit.f_dagger.min() < 0 <= audit.f_dagger_projected.min()


@pytest.mark.parametrize(
    ("probability", "n", "ess"), [(paper.TABLE_5[:12], 82, 1000), (BROKEN[:7], 40, 100)]
)
def test_the_mean_matches_rejection_sampling(probability, n, ess):
    probability = np.divide(probability, sum(probability))
    audit, estimate, root, rows = problem(probability, n, ess)
    draws = estimate + np.random.default_rng(0).normal(size=(400_000, len(estimate))) @ root.T
    kept = draws[(draws @ rows.T > 0).all(axis=1)]
    mean = kept.mean(axis=0) / kept.sum(axis=1).mean()
    error = np.hypot(kept.std(axis=0) / math.sqrt(len(kept)), audit.mean_mcse)
    assert np.abs((audit.estimates["mean"] - mean) / error).max() < 3.5
    assert np.abs((audit.estimates["mode"] - mean) / error).max() > 10


def sampled_mean(design, target):
    chains, _ = orthant_moments(design, target, optimize.nnls(design, target)[0])
    return chains.mean(axis=0), chains.std(axis=0, ddof=1) / math.sqrt(len(chains))


def test_the_mean_is_right_far_in_the_tail():
    centre = np.array([-1000.0, -40, -3, 0, 2, 500])
    mean, error = sampled_mean(np.eye(6), centre)
    exact = np.r_[1 / 1000, stats.truncnorm(-centre[1:], np.inf, centre[1:]).mean()]
    assert np.abs((mean - exact) / error).max() < 3.5
    assert np.all(error < 0.1 * exact)


def test_the_mean_is_right_when_only_the_walls_confine():
    # The likelihood pins the sum alone, so x is uniform on a simplex cut at different lengths.
    lengths = np.geomspace(1e-3, 1e3, 20)
    mean, error = sampled_mean(1e4 / lengths[None], np.array([1e4]))
    assert np.abs((mean - lengths / 20) / error).max() < 3.5
    assert np.all(error < 0.15 * mean)


@pytest.mark.parametrize("concentration", [0.01, 1, 100])
def test_corrected_estimates_obey_the_constraints(concentration):
    traces = Traces(*sticky_chains(0, GALAXY_H, 82, draws=1000, concentration=concentration))
    estimates = check(traces, n=82, concentration=concentration).estimates
    for name in ("mode", "mean", "nonempty"):
        assert estimates[name].sum() == pytest.approx(1)
        with np.errstate(divide="ignore"):
            dagger = theory.f_dagger(np.log(estimates[name]), 82, concentration=concentration)
        assert dagger.sign.min() >= 0
