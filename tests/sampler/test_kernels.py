"""The kernels' arithmetic, the surrogate and the binning, against plain numpy."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax

from rjmix import Observations, Prior
from rjmix.model.data.observations import sample_of
from rjmix.model.families.normal import Normal
from rjmix.model.model import resolve
from rjmix.sampler.components.binning import SHARE, bin_values
from rjmix.sampler.components.joint_density import log_likelihoods
from rjmix.sampler.components.problem import standardise
from rjmix.sampler.fast.surrogate import make_surrogate, strip_width

KINDS = {
    "exact": lambda x, rng: Observations(x),
    "errors": lambda x, rng: Observations(x, errors=rng.exponential(size=x.size) * (x > -1)),
    "slivers": lambda x, rng: Observations(x, resolution=1e-9),
    "narrow": lambda x, rng: Observations(x, resolution=0.02),
    "rounded": lambda x, rng: Observations(np.round(x), errors=0.1, resolution=1),
    "counts": lambda x, rng: Observations(x, resolution=0, counts=rng.integers(0, 10**6, x.size)),
    "limits": lambda x, rng: Observations.between(
        np.where(x < -1, -np.inf, x), np.where(x > 1, np.inf, x + (x > 0) * rng.random(x.size))
    ),
}


def by_numpy(observations, weight, mean, sd):
    terms = np.log(weight)[..., None] + Normal(np.asarray(mean), np.asarray(sd)).log_likelihood(
        observations
    )
    return logsumexp(terms, axis=-2) @ sample_of(observations).data.times


def by_kernel(problem, weight, mean, sd):
    return log_likelihoods(
        problem, weight, (mean - problem.center) / problem.scale, (problem.scale / sd) ** 2
    )


@pytest.mark.parametrize("kind", KINDS)
@given(
    seed=st.integers(0, 10**6), n=st.integers(20, 600), k=st.integers(1, 9), power=st.floats(-3, 2)
)
def test_the_likelihood_is_exact_even_thousands_of_sd_out(kind, seed, n, k, power):
    rng = np.random.default_rng(seed)
    observations = KINDS[kind](2 * rng.normal(size=n), rng)
    problem = standardise(resolve(observations, Prior()), binning=False, prior_only=False)
    weight, mean = rng.dirichlet(np.ones(k), 3), 3 * rng.normal(size=(3, k))
    sd = 10**power * rng.lognormal(size=(3, k))
    expected = by_numpy(observations, weight, mean, sd)
    assert by_kernel(problem, weight, mean, sd) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("kind", ["exact", "errors", "narrow", "counts"])
def test_a_surrogate_is_short_and_has_nearly_the_same_likelihood(kind):
    rng = np.random.default_rng(1)
    observations = KINDS[kind](2 * rng.normal(size=20_000), rng)
    problem = standardise(resolve(observations, Prior()), binning=False, prior_only=False)
    parameters = np.array([[0.4, 0.6]]), np.array([[-1.0, 1.5]]), np.array([[1.0, 2.0]])
    surrogate = make_surrogate(problem.data, 8)
    assert surrogate.counts.sum() == pytest.approx(observations.n)
    assert surrogate.counts.size < problem.data.counts.size / 5
    rough = replace(problem, data=surrogate)
    assert by_kernel(rough, *parameters) == pytest.approx(by_kernel(problem, *parameters), rel=2e-4)


def test_a_surrogate_follows_errors_that_vary_and_grow_with_the_values():
    rng = np.random.default_rng(2)
    x = 2 * rng.normal(size=5000)
    errors = rng.uniform(0.1, 0.5, x.size) * (1 + np.abs(x) / 3)
    problem = standardise(
        resolve(Observations(x, errors), Prior()), binning=False, prior_only=False
    )
    rough = replace(problem, data=make_surrogate(problem.data, 7))
    near = rng.normal(size=(3, 20, 2)) * 0.05
    parameters = softmax(near[0], axis=1), near[1] + [-1.0, 1.0], near[2] + 1.7
    exact, found = by_kernel(problem, *parameters), by_kernel(rough, *parameters)
    assert rough.data.counts.size < x.size / 25
    assert np.std(found - exact) < 0.05 < np.std(exact) / 20


def test_sparse_strips_are_doubled_where_even_ones_would_be_very_many():
    x = np.random.default_rng(3).lognormal(0, 2, 3000)
    data = standardise(resolve(Observations(x), Prior()), binning=False, prior_only=False).data
    surrogate = make_surrogate(data, 26)
    assert np.unique(data.lower // strip_width(26)).size > 200 > surrogate.counts.size
    for power in range(6):
        moments = [cells.counts @ cells.lower**power for cells in (data, surrogate)]
        assert moments[1] == pytest.approx(moments[0], rel=1e-6)


@given(
    seed=st.integers(0, 10**6), step=st.sampled_from([0, 1e-4]), outlier=st.sampled_from([5, 1e9])
)
def test_cells_hold_each_value_once_and_resolve_a_narrow_group(seed, step, outlier):
    rng = np.random.default_rng(seed)
    x = np.r_[rng.normal(size=12_000), rng.normal(1, 1e-3, 3000), outlier]
    values, counts = np.unique(np.round(x / step) * step if step else x, return_counts=True)
    lower, upper, count = bin_values(values, counts.astype(float), step)
    cell = np.searchsorted(lower, values, side="right") - 1
    assert np.array_equal(np.bincount(cell, counts), count)
    assert np.all(values <= upper[cell])
    assert np.all(upper[:-1] <= lower[1:] + 1e-9)
    assert count.size < 2500
    assert np.all((count <= SHARE * x.size) | (upper - lower < 1.01 * step))
    assert np.all((upper - lower)[np.abs(lower - 1) < 1e-3] < 3e-4)
