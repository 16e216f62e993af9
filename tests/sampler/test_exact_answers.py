"""Both samplers against exact enumeration and against their own prior.

`benchmarks/mutation.py` shows that these tests reject every mutant in `mutants.py`.
"""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.special import digamma

from rjmix import Observations, Prior, theory
from rjmix.diagnostics.mixing import effective_size
from rjmix.sampler.components.cells import layout as cells
from rjmix.sampler.fast import engine, single_precision, walk, zoom
from tests.support.exact import exact_posterior
from tests.support.monte_carlo import assert_law, assert_mean, run

SAMPLERS = ["fast", "classic"]
X = [-2.1, -1.7, -0.2, 0.4, 1.9, 2.6]
# Nothing is at its default, so that no term of a ratio vanishes.
TAME = {"mean_center": 1.0, "mean_sd": 2.0, "precision_shape": 3.0, "beta_shape": 2.5}
PLAIN = {
    "general": (X, Prior("poisson:3", 6, concentration=0.6, beta_rate=2.0, **TAME)),
    "fixed beta": (X, Prior("1/k", 4, concentration=2.5, beta=0.7, **TAME)),
    "hyperprior": (X[:4], Prior(kmax=4, mean_precision_shape=2.0, beta_rate=3.0, **TAME)),
    "defaults": (X, Prior(kmax=8)),
    "fixed k": (X, Prior(3, beta_rate=2.0, **TAME)),
}
COUNTS = Prior("geometric:0.3", 5, beta_rate=2.0, **TAME)
FAST_ONLY = {
    "errors": (Observations(X, errors=[0.1, 0.0, 1.5, 0.4, 0.3, 2.0]), Prior(kmax=6)),
    "rounded": (Observations([1, 1, 1, 2, 5, 5, 6], resolution=1), Prior(kmax=6, beta_shape=1)),
    "finely rounded": (Observations(X, resolution=0.01), PLAIN["general"][1]),
    "rounded with errors": (Observations(X, errors=0.3, resolution=0.8), PLAIN["general"][1]),
    "censored": (
        Observations.between([-np.inf, -np.inf, 0, 0.3, 2, 3], [-1, 0, 1, 0.3, 2.5, np.inf]),
        Prior(kmax=6, beta_shape=1),
    ),
    "counts": (Observations([-1.5, 0.5, 2.5], resolution=1, counts=[4, 1, 3]), COUNTS),
    "gaps": (Observations(X), Prior([1, 0, 0, 2, 0, 1], beta_rate=2.0, **TAME)),
    "tiny weights": (Observations(X), Prior(kmax=12, concentration=0.02, beta_rate=4.0, **TAME)),
    "far outlier": (Observations([*X, 400.0]), Prior(2, beta=0.5, mean_center=0, mean_sd=1.0)),
}
CASES = {name: (Observations(x), prior) for name, (x, prior) in PLAIN.items()} | FAST_ONLY
MOVES = ["split", "birth", "shift", "refit", "rescale"]


@cache
def exact(case):
    return exact_posterior(*CASES[case])


def assert_k_given_h(record, n, prior):
    """Far sharper than the law of k alone, since it does not wait for h to mix."""
    stated = {"k_prior": prior.k, "kmax": prior.kmax, "concentration": prior.concentration}
    expected = np.exp(theory.log_k_given_h(n, **stated)) @ np.arange(1, prior.kmax + 1)
    assert_mean(record.k - expected[record.h - 1], 0, "k given h")


def assert_exact(case, sampler, **options):
    record, answer = run(*CASES[case], sampler, **options), exact(case)
    assert_law(record.k, answer.posterior_k, "k")
    assert_law(record.h, answer.posterior_h, "h")
    assert_k_given_h(record, CASES[case][0].n, CASES[case][1])
    assert_mean(np.log(record.draws.hyperparameters["beta"]), answer.mean_log_beta, "log beta")
    return record


def assert_prior(sampler, prior, **options):
    draws = (record := run(Observations(X), prior, sampler, prior_only=True, **options)).draws
    stated = {"k_prior": prior.k, "kmax": prior.kmax}
    prior_k, delta = np.exp(theory.log_prior_k(prior.k, prior.kmax)), prior.concentration
    assert_law(record.k, prior_k, "k")
    assert_law(record.h, theory.prior_h(len(X), concentration=delta, **stated), "h")
    assert_k_given_h(record, len(X), prior)
    k = np.arange(1, prior.kmax + 1)
    log_beta = digamma(prior.beta_shape) - np.log(prior.beta_rate)
    squares = ((draws.components.mean - prior.mean_center) / prior.mean_sd) ** 2
    log_precision = np.nanmean(-2 * np.log(draws.components.sd), axis=2)
    assert_mean(
        np.nansum(draws.weight**2, axis=2), prior_k @ ((delta + 1) / (k * delta + 1)), "weight"
    )
    assert_mean(np.nanmean(squares, axis=2), 1, "mean")
    assert_mean(np.log(draws.hyperparameters["beta"]), log_beta, "log beta")
    assert_mean(log_precision, digamma(prior.precision_shape) - log_beta, "log precision")
    return record


def use_menu(monkeypatch, turns):
    """These moves, whatever the family and the prior. Wide cells still add rescales."""
    monkeypatch.setattr(walk, "MENU", turns)
    for more in ("ONE_AT_A_TIME", "WITHOUT_REFITS", "WHEN_SKEWED", "WHEN_TRUNCATED"):
        monkeypatch.setattr(walk, f"MORE_{more}", {})
    monkeypatch.setattr(engine, "LEAST_ACCEPTANCE", 0.0)


@pytest.fixture
def no_zoom(monkeypatch):
    """The sweep that a larger sample gets."""
    monkeypatch.setattr(zoom, "MOST_CELLS", 0)


@pytest.fixture
def poor_surrogate(monkeypatch):
    """A surrogate that is plainly wrong and never refined. It brings in single precision too."""

    def surrogate(data, level):
        place = data.lower[data.counts > 0] * 0.9 + 0.02
        return cells.pack(place, place, 0 * place, np.linspace(0.6, 1.3, place.size))

    monkeypatch.setattr(engine, "make_surrogate", surrogate)
    monkeypatch.setattr(engine, "MULTIPLE_TRY_MEMBERS", 1.5)
    monkeypatch.setattr(engine, "SKEWED_TRY_MEMBERS", 1.5)
    monkeypatch.setattr(engine, "PATIENCE", 2.0)
    monkeypatch.setattr(engine, "PATIENCE_IN_BURN_IN", 2.0)


@pytest.fixture(params=MOVES)
def mostly(request, monkeypatch, no_zoom):
    """One move makes most of the proposals, so that the others cannot hide its faults."""
    rest = {"shift": 3} if request.param in ("split", "birth") else {"split": 2, "shift": 1}
    use_menu(monkeypatch, rest | {request.param: 20})
    return request.param


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("case", PLAIN)
def test_exact_values(sampler, case):
    assert_exact(case, sampler)


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("concentration", [0.4, 3.0])
def test_prior_is_recovered(sampler, concentration):
    assert_prior(sampler, Prior("poisson:2", 5, concentration=concentration, beta_rate=2, **TAME))


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_prior_is_recovered_when_weights_underflow(sampler):
    assert_prior(sampler, Prior(kmax=8, concentration=0.002, beta_rate=2, **TAME), burn=1000)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_hyperparameters_of_the_means_are_recovered(sampler):
    prior = Prior(kmax=4, mean_precision_shape=3, mean_precision_rate=5, **TAME)
    draws = run(Observations(X), prior, sampler, prior_only=True).draws
    log_squares = np.nanmean(np.log((draws.components.mean - prior.mean_center) ** 2), axis=2)
    log_chi_squared, log_precision = digamma(0.5) + np.log(2), digamma(3) - np.log(5)
    assert_mean(log_squares, log_chi_squared - log_precision, "the spread of the means")


@pytest.mark.parametrize("case", FAST_ONLY)
def test_fast_on_other_observations_and_priors(case):
    assert_exact(case, "fast")


@pytest.mark.parametrize("case", ["general", "defaults", "counts", "fixed k", "gaps"])
def test_fast_sweep_of_larger_samples(case, no_zoom):
    assert "zoom" not in assert_exact(case, "fast").acceptance


def test_fast_sweep_is_exact_when_walks_after_a_zoom_are_refused(poor_surrogate, monkeypatch):
    """Under so loose a prior, a zoom often changes which components hold the values."""
    monkeypatch.setattr(engine, "FEWEST_PROPOSALS", 16)
    loose = Prior(3, mean_center=0, mean_sd=2, precision_shape=1, beta_shape=0.5)
    record = run(Observations(X[:3]), loose, sweeps=16_000)
    assert_law(record.h, exact_posterior(Observations(X[:3]), loose).posterior_h, "h")
    assert record.acceptance["walk"] < 0.9


def test_fast_move_recovers_the_prior(mostly):
    assert_prior("fast", Prior("poisson:2", 4, concentration=0.7, beta_rate=2, **TAME))


def test_fast_move_is_exact_under_a_poor_surrogate(mostly, poor_surrogate):
    record = assert_exact("general", "fast", sweeps=3000)
    assert 0.3 < record.acceptance["walk"] < 0.9
    assert record.acceptance[mostly] > 0.05


def test_fast_split_is_exact_when_only_crowded_states_get_several_tries(monkeypatch, no_zoom):
    """The surrogate has errors, so this takes that path of single precision too."""

    def surrogate(data, level):
        place = data.lower[data.counts > 0]
        return cells.pack(place, place, np.linspace(0, 0.01, place.size), np.ones(place.size))

    settings = {"MULTIPLE_TRY_SAMPLE": 0, "MULTIPLE_TRY_OTHERS": 1, "MULTIPLE_TRY_MEMBERS": 0.1}
    for name, value in (settings | {"make_surrogate": surrogate, "PATIENCE": 2.0}).items():
        monkeypatch.setattr(engine, name, value)
    use_menu(monkeypatch, {"split": 20, "refit": 3, "shift": 2})
    assert assert_exact("general", "fast").acceptance["refit"] > 0.05


@pytest.fixture
def steered(monkeypatch):
    """As in a larger sample, nodes aim the refits and tries, though they do not judge them."""
    monkeypatch.setattr(single_precision, "FEWEST_STEERED", 0)
    monkeypatch.setattr(engine, "MULTIPLE_TRY_MEMBERS", 0.5)
    monkeypatch.setattr(engine, "SKEWED_TRY_MEMBERS", 0.5)
    monkeypatch.setattr(single_precision, "_MOST_OPEN", 1.0)


@pytest.mark.parametrize("case", ["general", "defaults", "errors", "counts", "censored", "gaps"])
def test_fast_refit_and_split_are_exact_when_nodes_only_steer(case, steered, no_zoom):
    assert assert_exact(case, "fast").acceptance["refit"] > 0.05


def test_fast_walk_turns_from_refits_that_fail_and_stays_exact(steered, monkeypatch):
    turning = assert_exact("tiny weights", "fast")
    monkeypatch.setattr(engine, "LEAST_ACCEPTANCE", 0.0)
    persisting = run(*CASES["tiny weights"])
    fewer, more = (record.state["refit_counts"][:, 0].sum() for record in (turning, persisting))
    assert 0 < fewer < more / 3


@pytest.mark.parametrize(("n", "step"), [(30, 0), (2_000, 1), (40_000, 0)])
def test_fast_refits_small_rounded_and_binned_samples(n, step):
    x = np.random.default_rng(3).normal(np.repeat([0.0, 4.0], n // 2))
    observations = Observations(np.round(x) if step else x, resolution=step)
    assert run(observations, Prior(), sweeps=200, burn=400).acceptance["refit"] > 0.4


@pytest.fixture
def flat_surrogate(monkeypatch):
    """Nodes of next to no count, which bring in single precision and tell nothing."""

    def surrogate(data, level):
        place = np.linspace(-1, 1, 5)
        return cells.pack(place, place, 0 * place, np.full(5, 1e-9))

    monkeypatch.setattr(engine, "make_surrogate", surrogate)


def test_fast_refit_and_split_recover_the_prior_of_more_components_than_lanes(
    monkeypatch, no_zoom, flat_surrogate
):
    use_menu(monkeypatch, {"split": 10, "refit": 1, "shift": 1})
    prior = Prior([0] * 13 + [1] * 8, concentration=2.0, beta_rate=2, **TAME)
    acceptance = assert_prior("fast", prior, sweeps=500, burn=100).acceptance
    assert min(acceptance["split"], acceptance["refit"]) > 0.02


SPREAD_OUT = [-1.3, -0.4, 0.1, 0.9, 2.2]
FUNNELS = {
    "exact": Observations(SPREAD_OUT),
    "small errors": Observations(SPREAD_OUT, errors=0.003),
    "finely rounded": Observations(SPREAD_OUT, resolution=0.001),
    "with limits": Observations.between([-np.inf, *SPREAD_OUT[1:]], [*SPREAD_OUT[:4], np.inf]),
}


@pytest.mark.parametrize("case", FUNNELS)
def test_fast_zoom_crosses_the_funnel_of_one_group_for_each_value(case):
    """Without the zoom, the autocorrelation time of this event is 50 sweeps or more."""
    prior = Prior(kmax=10, concentration=3)
    record, answer = run(FUNNELS[case], prior), exact_posterior(FUNNELS[case], prior)
    assert_law(record.h, answer.posterior_h, "h")
    assert_mean(np.log(record.draws.hyperparameters["beta"]), answer.mean_log_beta, "log beta")
    assert effective_size((record.h == 5).astype(int)) > record.h.size / 15


def test_fast_zoom_alone_finds_the_scale_of_one_component(monkeypatch):
    use_menu(monkeypatch, {"split": 1})  # which kmax forbids, so no walk moves
    observations, prior = Observations(X), Prior(kmax=1, beta=0.05, **TAME)
    record = run(observations, prior, sweeps=8000)
    log_precision = np.linspace(-8, 5, 2000)
    covariances = np.exp(-log_precision)[:, None, None] * np.eye(len(X)) + prior.mean_sd**2
    weights = stats.loggamma.pdf(log_precision + np.log(prior.beta), prior.precision_shape) * [
        stats.multivariate_normal.pdf(np.subtract(X, prior.mean_center), cov=c) for c in covariances
    ]
    expected = np.average(log_precision, weights=weights)
    assert_mean(-2 * np.log(record.draws.components.sd[..., 0]), expected, "log precision")


@pytest.mark.parametrize("fewest_steered", [single_precision.FEWEST_STEERED, 0])
def test_fast_is_exact_where_components_are_narrower_than_floats_can_place(
    fewest_steered, monkeypatch
):
    """Under this prior, some of beta's mass gives an sd below the spacing of floats."""
    monkeypatch.setattr(single_precision, "FEWEST_STEERED", fewest_steered)
    observations, prior = FUNNELS["exact"], Prior(kmax=8, beta_shape=0.035)
    record = run(observations, prior, sweeps=4000, burn=4000)
    assert_law(record.h, exact_posterior(observations, prior).posterior_h, "h")
    deep, deeper = (
        record.draws.hyperparameters["beta"] < 1e-10,
        record.draws.hyperparameters["beta"] < 1e-40,
    )
    assert_mean(deeper - deep * 1e-30**prior.beta_shape, 0, "the prior's tail")
    assert deeper.any()


def test_fast_is_exact_when_walks_are_short(monkeypatch, no_zoom):
    """A long walk forgets how it began, and would hide a fault in that."""
    monkeypatch.setattr(engine, "FEWEST_PROPOSALS", 16)
    use_menu(monkeypatch, {"split": 2, "birth": 1, "shift": 9})
    assert_exact("general", "fast", sweeps=8000)
