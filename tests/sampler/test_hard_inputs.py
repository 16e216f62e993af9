"""What users do by accident, and data that break other mixture tools, get sound answers."""

import json

import numpy as np
import pytest

import rjmix
from rjmix import Observations, Prior
from tests.support.exact import exact_posterior
from tests.support.small_fits import run_of

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning", "error::RuntimeWarning")

GALAXY = rjmix.datasets.galaxy()


def normal(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def fit(data, prior=None, **options):
    """A fit whose every figure is finite, and that has not failed its own check by far."""
    result = rjmix.fit(data, prior, **{"sweeps": 4000, "burn": 1500, "seed": 1, **options})
    summary = json.loads(json.dumps(result.summary(), allow_nan=False))
    assert sum(summary["posterior_k"]) == pytest.approx(1)
    assert None not in summary["posterior_k_mcse"] + summary["posterior_h"]
    assert (summary["check"]["p_value"] or 1) > 1e-5
    assert np.isfinite(result.density()["density"]).all()
    return result


@pytest.mark.parametrize("sampler", ["fast", "classic"])
@pytest.mark.parametrize(
    ("values", "prior"),
    [
        ([1.0, 2.0], Prior()),
        ([1.0, 2.0, 6.0], Prior(kmax=60, k="poisson:5")),
        ([1.0, 2.0, 2.2, 6.0], Prior(kmax=1)),
        ([1.0, 2.0, 2.2, 6.0], Prior(kmax=6, concentration=0.01)),
        ([1.0, 2.0, 2.2, 6.0], Prior(kmax=6, concentration=100)),
    ],
    ids=["two values", "kmax above n", "kmax of 1", "concentration 0.01", "concentration 100"],
)
def test_extreme_sizes_and_priors_match_exact_answers(values, prior, sampler):
    result = fit(values, prior, sampler=sampler, sweeps=10_000 if sampler == "fast" else 80_000)
    miss = result.posterior_k - exact_posterior(Observations(values), prior).posterior_k
    assert np.all(np.abs(miss) <= 5 * np.array(result.summary()["posterior_k_mcse"]) + 1e-6)


def test_one_value_a_million_sd_away_is_a_group_of_its_own():
    groups = fit(np.r_[normal(200), 1e6]).groups().components
    assert groups["mean"].to_numpy() == pytest.approx([0, 1e6], abs=0.5)
    assert groups["sd"].iloc[0] == pytest.approx(1, abs=0.2)


def test_an_outlier_that_no_component_can_reach_is_weighed_exactly():
    values = np.r_[normal(3000), 1e6]
    sd = fit(values, Prior(1), sweeps=1000).groups().components["sd"].iloc[0]
    assert sd == pytest.approx(values.std(), rel=0.01)


def test_heavy_tails_take_several_components():
    assert fit(np.random.default_rng(0).standard_cauchy(300)).posterior_h[:2].sum() < 0.01


def test_a_prior_with_gaps_keeps_them():
    result = fit(GALAXY, Prior([0, 1, 0, 0, 0, 1, 0, 0, 1]))
    assert set(np.unique(result.k)) - {2} == {6, 9}  # k = 2 is allowed, and very rare


def test_ten_sweeps_are_not_called_converged():
    assert fit(GALAXY, sweeps=10).summary()["converged"] is False


def test_one_chain_and_spare_cores():
    alone, spare = fit(GALAXY, chains=1, cores=1), fit(GALAXY, chains=1, cores=16)
    assert np.array_equal(alone.k, spare.k)


def test_one_rounded_normal_is_one_group():
    assert np.argmax(fit(np.round(10 + 2 * normal(300))).posterior_h) == 0


def test_ten_copies_are_pointed_out_and_do_not_collapse():
    result = fit(np.r_[normal(100), [2.5] * 10])
    assert any("2.5 (10 times)" in warning for warning in result.summary()["warnings"])
    assert np.nanmin(run_of(result).record.draws.components.sd) > 1e-4


@pytest.mark.parametrize("values", [(0, 1), (3, 7)])
def test_two_values_repeated_500_times(values):
    assert "2 distinct among 1,000" in fit(np.repeat(values, 500)).observations.notes[0]


def test_unequal_errors_do_not_pass_for_groups():
    errors = np.repeat([0.2, 3], 200)
    values = normal(400) + errors * normal(400, seed=1)
    result = fit(Observations(values, errors))
    group = result.groups(level=0.999).components
    assert len(group) == 1
    assert group["sd_lower"].iloc[0] < 1 < group["sd_upper"].iloc[0] < 1.3
    assert fit(values).posterior_h[0] < 0.01


def test_a_large_sample_with_an_outlier_is_binned_and_resolved():
    values = np.r_[normal(200_000) + np.repeat([-6, -2, 2, 7], 50_000), 1e4]
    result = fit(values, sweeps=1000, burn=None)
    assert result.summary()["cells"] < 2000
    means = result.groups().components["mean"].to_numpy()
    assert means[:4] == pytest.approx([-6, -2, 2, 7], abs=0.04)
    assert means[4:] == pytest.approx([1e4], abs=1)
