"""Poisson components on a table of frequencies, against exact answers."""

import numpy as np
import pytest
from scipy.special import gammaln, logsumexp

import rjmix
from rjmix import Observations, Prior
from rjmix.families import Poisson
from rjmix.sampler.collapsed import problem
from rjmix.sampler.record import Settings
from tests.support.conjugate_exact import exact_conjugate
from tests.support.monte_carlo import assert_law, assert_mean, run, sample

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

COUNTS, FAMILY = Observations([0, 1, 4, 11], counts=[3, 1, 2, 1]), Poisson(0.7, 0.1)
CASES = {
    "plain": (COUNTS, Prior(kmax=6, concentration=2, family=FAMILY)),
    "gaps in k": (COUNTS, Prior([1, 0, 0, 2, 0, 1], concentration=0.5, family=Poisson(3, 1))),
    "fixed k": (COUNTS, Prior(3, family=FAMILY)),
    "large counts": (
        Observations(10**7 + np.array([0, 2000, 9000, 20_000]), counts=[2, 1, 1, 2]),
        Prior(kmax=5, family=Poisson(1e6, 0.1)),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_exact_posteriors(case, monkeypatch):
    expected = exact_conjugate(*CASES[case])
    monkeypatch.setattr(problem, "is_tallied", lambda model: True)
    record = run(*CASES[case], sweeps=1100, chains=16, burn=100, cores=1)
    assert record.state["allocation"].size == 0
    assert_law(record.h, expected.posterior_h, "h")
    assert_law(record.k, expected.posterior_k, "k")


def test_the_prior_is_recovered_at_ten_million():
    given = Observations([0, 5], counts=[10**7, 10**6]), Prior(kmax=4, family=FAMILY)
    record = run(*given, sweeps=300, chains=16, burn=100, cores=1, prior_only=True)
    assert_law(record.k, np.full(4, 0.25), "k")
    assert_mean(record.draws.components.rate[..., 0], 7.0, "the rate")


def test_large_frequencies_against_a_sum_over_their_divisions():
    zeros, twos, shape, rate = 2400, 200, 2.0, 1.0
    a, b = np.ogrid[: zeros + 1, : twos + 1]
    logs = 0.0
    for some_zeros, some_twos in (a, b), (zeros - a, twos - b):
        size, total = some_zeros + some_twos, shape + 2 * some_twos
        logs = logs + gammaln(1 + size) - gammaln(1 + some_zeros) - gammaln(1 + some_twos)
        logs = logs + gammaln(total) - total * np.log(rate + size)
    share = (a + b + 1) / (zeros + twos + 2)
    expected = (np.exp(logs - logsumexp(logs)) * np.minimum(share, 1 - share)).sum()
    given = Observations([0, 2], counts=[zeros, twos]), Prior(2, family=Poisson(shape, rate))
    weight = run(*given, sweeps=600, chains=16, burn=200, cores=1).draws.weight
    assert_mean(weight.min(axis=2), expected, "the lesser weight")


def test_a_run_of_single_rows_goes_on_as_a_table(monkeypatch):
    given = Observations([1, 30], counts=[2000, 1000]), Prior(2, family="poisson")
    settings = Settings("fast", 2, 1, 50, False, True)
    with monkeypatch.context() as patch:
        patch.setattr(problem, "is_tallied", lambda model: False)
        earlier = sample(*given, settings, 10)
    longer = sample(*given, settings, 20, resume=earlier)
    assert (earlier.state["allocation"].size, longer.state["allocation"].size) == (6000, 0)
    assert np.sort(longer.draws.components.rate) == pytest.approx(
        np.tile([1, 30], (2, 20, 1)), 0.15
    )


def test_a_billion_counts_are_fitted_saved_and_resumed(tmp_path):
    counts = np.arange(60)
    chances = sum(
        w * np.exp(counts * np.log(r) - r - gammaln(counts + 1)) for w, r in [(3, 2), (1, 9)]
    )
    table = Observations(counts, counts=np.random.default_rng(1).multinomial(10**9, chances / 4))
    options = {"prior": Prior(family="poisson"), "seed": 1, "chains": 2, "cores": 1}
    rjmix.fit(table, sweeps=100, out=tmp_path / "run.nc", **options)
    fit = rjmix.load(tmp_path / "run.nc").extend(100)
    assert np.array_equal(fit.k, rjmix.fit(table, sweeps=200, **options).k)
    assert fit.posterior_h.argmax() == 1
    assert fit.groups(2).components["mean"].tolist() == pytest.approx([2, 9], rel=1e-3)
