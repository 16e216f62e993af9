"""rjmix.theory against the paper's tables, and exact arithmetic at the ends of its range."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from rjmix import theory
from rjmix.base import InputError
from rjmix.theory import occupancy
from rjmix.theory.priors import natural_kmax
from scripts import paper_values as paper

CORNERS = list(itertools.product([1, 82, 10**7], [0.01, 1.0, 100.0]))
EXACT = mpmath.mp.clone()
EXACT.dps = 120


def exact_link(k, t, n, alpha):
    alpha = EXACT.mpf(alpha)
    return EXACT.rf(t * alpha, n) / EXACT.rf(k * alpha, n)


def test_table_1():
    found = theory.extreme_posterior(3, 82)
    assert [float(f"{p:.4f}" if p > 0.1 else f"{p:.2e}") for p in found[:9]] == paper.TABLE_1


@pytest.mark.parametrize("table", paper.BOUNDS)
def test_tables_2_to_4(table):
    alpha, rows = paper.BOUNDS[table]
    for n, printed in rows.items():
        assert theory.bounds(n, kmax=50, concentration=alpha)[:10].round(4).tolist() == printed


def test_table_6():
    with np.errstate(divide="ignore"):
        found = theory.f_dagger(np.log(paper.TABLE_5[:15]), 82)
    assert found.value.round(4).tolist() == paper.TABLE_6


@pytest.mark.parametrize(("n", "alpha"), CORNERS)
def test_links_keep_their_digits(n, alpha):
    links = theory.log_link(n, kmax=200, concentration=alpha)
    for k, t in [(2, 1), (31, 29), (200, 1), (200, 199), (120, 60)]:
        exact = float(EXACT.log(exact_link(k, t, n, alpha)))
        assert links[k - 1, t - 1] == pytest.approx(exact, rel=2e-15, abs=1e-12)


@pytest.mark.parametrize(("n", "alpha"), CORNERS)
def test_h_given_k_sums_to_one(n, alpha):
    rows = np.exp(theory.log_h_given_k(n, kmax=200, concentration=alpha)).sum(axis=1)
    assert_allclose(rows, 1, rtol=1e-10)


@pytest.mark.parametrize("alpha", [0.01, 1.0, 100.0])
def test_the_two_ways_to_occupancy_agree(alpha):
    settings = (10_000, 200, alpha)
    assert_allclose(
        occupancy.by_recurrence(*settings), occupancy.by_differences(*settings), atol=1e-9, rtol=0
    )


def test_occupancy_that_would_take_minutes_is_refused():
    with pytest.raises(InputError, match="Lower kmax"):
        theory.prior_h(10**6, kmax=1000, concentration=1e-6)


@pytest.mark.parametrize(("n", "alpha"), [(82, 0.01), (82, 1.0), (300, 0.1), (10**7, 0.01)])
def test_f_dagger_stays_within_its_error_and_never_returns_noise(n, alpha):
    size = 60
    dagger = [EXACT.mpf(4) ** -h for h in range(1, size + 1)]
    rising = [EXACT.rf(k * EXACT.mpf(alpha), n) for k in range(1, size + 1)]
    f = [
        sum(math.comb(k + 1, h + 1) * rising[h] / rising[k] * dagger[h] for h in range(k + 1))
        for k in range(size)
    ]
    found = theory.f_dagger([float(EXACT.log(value)) for value in f], n, concentration=alpha)
    truth = np.array(dagger, dtype=float)
    assert np.all(np.abs(found.value - truth) <= 1.1 * np.exp(found.log_error))
    assert set(found.sign) == {0, 1}
    assert_allclose(found.value[found.sign > 0], truth[found.sign > 0], rtol=0.05)


@pytest.mark.parametrize(
    ("k_prior", "law"),
    [
        ("geometric:0.3", stats.nbinom(1, 0.3)),
        ("geometric:0.0001", stats.nbinom(1, 0.0001)),
        ("negative-binomial:0.5,0.2", stats.nbinom(0.5, 0.2)),
        ("negative-binomial:3,0.0002", stats.nbinom(3, 0.0002)),
        ("beta-negative-binomial:1,4,3", stats.betanbinom(1, 4, 3)),
        ("beta-negative-binomial:2,0.05,3", stats.betanbinom(2, 0.05, 3)),
    ],
)
def test_priors_without_a_limit_match_scipy(k_prior, law):
    assert_allclose(theory.log_prior_k(k_prior, None), law.logpmf(np.arange(30)), atol=2e-9, rtol=0)


def test_the_ways_to_write_a_prior():
    def prior(*arguments):
        return np.exp(theory.log_prior_k(*arguments))

    assert_allclose(prior("Poisson: 3", None), stats.poisson(3).pmf(range(1, 31)) / -np.expm1(-3))
    assert_allclose(prior("1/k", 3), np.array([6, 3, 2]) / 11)
    assert_allclose(prior("weights:1,0,3", 4), [0.25, 0, 0.75, 0])
    assert_allclose(prior([1, 0, 3], None), [0.25, 0, 0.75])
    for fixed in (2, "2", "fixed:2", np.int64(2)):
        assert_allclose(prior(fixed, 3), [0, 1, 0])
    assert [natural_kmax(k) for k in ("uniform", 4, [1, 2], "poisson:50")] == [30, 4, 2, 30]


@pytest.mark.parametrize(
    ("k_prior", "kmax", "message"),
    [
        ("uniform", None, "Theorem 4.1"),
        ("1/k", None, "Theorem 4.1"),
        ("poisson:1e7", None, "cannot be summed"),
        ("poison:3", 30, "no prior on k"),
        ("poisson", 30, "poisson:RATE"),
        ("poisson:x", 30, "numbers must follow"),
        ("poisson:nan", 30, "above 0"),
        ("geometric:1.5", 30, "at most 1"),
        ([0, 0], 30, "not all 0"),
        ([1, -1], 30, "0 or more"),
        ([[1, 2]], 30, "cannot be"),
        (None, 30, "cannot be"),
        (2.5, 30, "whole number"),
        (5, 3, "Raise kmax"),
        ("uniform", 0, "at least 1"),
    ],
)
def test_bad_priors_are_named(k_prior, kmax, message):
    with pytest.raises(InputError, match=message):
        theory.log_prior_k(k_prior, kmax)


@pytest.mark.parametrize("alpha", [0.01, 1.0, 100.0])
def test_a_heavy_tail_is_summed_in_full(alpha):
    # A third of this prior lies beyond k = 10^6, where nearly all observations stand alone.
    k_prior = "beta-negative-binomial:1,0.1,10"
    found = theory.prior_h(6, k_prior=k_prior, kmax=None, concentration=alpha)
    assert found.sum() == pytest.approx(1, abs=1e-8)
    cut = theory.prior_h(6, k_prior=k_prior, kmax=1000, concentration=alpha)
    assert np.abs(found - cut).max() > 0.02


def test_a_light_tail_matches_a_distant_limit():
    endless = theory.bounds(82, k_prior="poisson:3", kmax=None, length=20)
    assert_allclose(endless, theory.bounds(82, k_prior="poisson:3", kmax=200, length=20))


@given(
    n=st.integers(1, 10**7) | st.integers(1, 40),
    alpha=st.floats(0.01, 100),
    k_prior=st.sampled_from(["uniform", "1/k", "poisson:0.5", "poisson:40", "geometric:0.9"]),
    log_dagger=st.lists(st.floats(-1e4, 1e4), min_size=1, max_size=30),
)
def test_no_posterior_exceeds_the_bound(n, alpha, k_prior, log_dagger):
    settings = {"k_prior": k_prior, "kmax": 40, "concentration": alpha}
    posterior, bounds = (
        theory.posterior_k(log_dagger[:n], n, **settings),
        theory.bounds(n, **settings),
    )
    assert posterior.sum() == pytest.approx(1)
    assert np.all(posterior <= bounds * (1 + 1e-9) + 1e-300)
    best = int(posterior.argmax())
    assert theory.extreme_posterior(best + 1, n, **settings)[best] == pytest.approx(bounds[best])
