"""Skewed and truncated components against exact answers and against their own prior.

`benchmarks/mutation.py` shows that these tests reject every "general" mutant in `mutants.py`.
"""

from dataclasses import replace
from functools import cache

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import digamma, logsumexp

import rjmix
from rjmix import Observations, Prior
from rjmix.model.data.observations import sample_of
from rjmix.model.data.sample import Sample
from rjmix.model.families.normal import Normal
from rjmix.model.families.skewed import Skewed
from rjmix.model.families.truncated import Truncated
from rjmix.model.model import resolve
from rjmix.sampler.components.cells import pack
from rjmix.sampler.components.joint_density import log_likelihoods
from rjmix.sampler.components.problem import standardise
from rjmix.sampler.components.state import GENERAL_COMPONENT, STATUS, Chain
from rjmix.sampler.fast.bend import bend, make_regressions
from rjmix.sampler.fast.birth_death import birth
from rjmix.sampler.fast.empties import redraw_empties
from rjmix.sampler.fast.proposal import Turn, Variates
from rjmix.sampler.fast.single_precision import fill_single_row, make_single, with_rows
from tests.sampler.test_exact_answers import (  # noqa: F401
    assert_k_given_h,
    no_zoom,
    poor_surrogate,
    steered,
    use_menu,
)
from tests.sampler.test_kernels import KINDS
from tests.support import shapes
from tests.support.monte_carlo import assert_law, assert_mean, run
from tests.support.references import truncated_cases

X, WINDOW = [-1.9, -1.7, -1.4, -0.2, 2.6], (-2.0, 3.0)
STATED = {"mean_center": 0.5, "mean_sd": 2.0, "precision_shape": 3.0, "beta": 2.5}
NORMAL = Prior("poisson:2", 5, concentration=0.7, **STATED)
SKEWED = replace(NORMAL, family="skewed")
ERRORS = [0.1, 0, 1.0, 0.4, 0.3]
LIMITS = [-np.inf, -1.7, -1.5, 0, 2], [-1, -1.7, -1, 0, np.inf]
CASES = {
    "skewed": (Observations(X), SKEWED),
    "skewed, errors": (Observations(X, ERRORS), SKEWED),
    "skewed, rounded counts": (Observations([-1.5, 0, 2.5], None, 0.5, [3, 1, 2]), SKEWED),
    "skewed, limits": (Observations.between(*LIMITS), SKEWED),
    "skewed, truncated": (Observations(X, truncation=WINDOW), SKEWED),
    "truncated": (Observations(X, truncation=WINDOW), NORMAL),
    "truncated below, errors": (Observations(X, ERRORS, truncation=(-2, None)), NORMAL),
    "truncated, limits": (Observations.between(*LIMITS, truncation=WINDOW), NORMAL),
}


@cache
def exact(case):
    return shapes.exact_posterior(*CASES[case])


def assert_exact(case, **options):
    record = run(*CASES[case], **{"sweeps": 500, "burn": 100, **options})
    assert_law(record.k, exact(case).posterior_k, "k")
    assert_law(record.h, exact(case).posterior_h, "h")
    assert_k_given_h(record, CASES[case][0].n, CASES[case][1])
    return record


def use_mostly(move, monkeypatch):
    rest = {"shift": 2, "bend": 2} if move in ("split", "birth") else {"birth": 1, "shift": 1}
    use_menu(monkeypatch, rest | {move: 20})


@pytest.mark.parametrize("case", CASES)
def test_general_components_match_the_enumeration(case):
    assert_exact(case)


def test_the_enumeration_tells_the_families_and_the_window_apart():
    plain = shapes.exact_posterior(Observations(X), NORMAL)
    record = run(Observations(X), NORMAL, sweeps=500, burn=100)
    assert_law(record.h, plain.posterior_h, "h")
    for case in ("skewed", "truncated"):
        with pytest.raises(AssertionError, match="is off"):
            assert_law(record.h, exact(case).posterior_h, "h")


@pytest.mark.usefixtures("no_zoom")
@pytest.mark.parametrize("move", ["split", "birth", "bend", "slide"])
def test_general_move_recovers_the_prior(move, monkeypatch):
    use_mostly(move, monkeypatch)
    record = run(Observations(X), SKEWED, prior_only=True, sweeps=1000, burn=100)
    mean, sd, skew, tail = vars(record.draws.components).values()
    assert_law(record.k, np.exp(rjmix.theory.log_prior_k(SKEWED.k, SKEWED.kmax)), "k")
    assert_k_given_h(record, len(X), SKEWED)
    left, right = tail - skew - 0.5, tail + skew - 0.5
    for name, values, expected in (
        ("mean", ((mean - 0.5) / 2) ** 2, 1),
        ("log precision", -2 * np.log(sd), digamma(3) - np.log(2.5)),
        ("left end", left, 0),
        ("right end", right, 0),
        ("spread of the ends", left**2 + right**2, 2 * 25 / 12),
        ("covariance of the ends", left * right, 0),
    ):
        assert_mean(np.nanmean(values, axis=2), expected, name)
    assert_mean(np.nan_to_num(left[..., 0] * left[..., 1]), 0, "the covariance of two shapes")
    assert np.nanmax(np.abs([left, right])) < 2.5, "the range of the shapes is off"
    assert record.acceptance[move] > 0.01


@pytest.mark.usefixtures("no_zoom", "poor_surrogate")
@pytest.mark.parametrize("move", ["split", "bend", "slide", "refit"])
def test_general_move_is_exact_under_a_poor_surrogate(move, monkeypatch):
    use_mostly(move, monkeypatch)
    assert 0.2 < assert_exact("skewed, truncated", sweeps=800).acceptance["walk"] < 0.9


@pytest.mark.usefixtures("no_zoom", "steered")
@pytest.mark.parametrize(
    ("move", "case"), [("split", "skewed"), ("refit", "skewed, rounded counts")]
)
def test_general_move_is_exact_when_nodes_only_steer(move, case, monkeypatch):
    use_mostly(move, monkeypatch)
    assert assert_exact(case).acceptance[move] > 0.05


def lone_component():
    """The model, and room for two components, of which the first is in use."""
    model = standardise(resolve(Observations(X), SKEWED), binning=False, prior_only=False).model
    components = np.zeros(2, GENERAL_COMPONENT)
    components[0] = 0.4, 0.7, 1.0, 0.1, 4.0, 0, 1
    return model, components


@pytest.mark.parametrize("empty", [False, True])
def test_a_general_birth_draws_its_shape_from_the_prior(empty):
    """A shape left over from the last death is nearly such a draw, so runs do not show this."""

    @numba.njit
    def born(model, components, status, rng):
        variates = Variates(0.5, 0.5, 0.5, 0.0, 1.0, 0.5)
        if empty:
            redraw_empties(
                model, np.array([[0.0, 1.0]]), Chain(status, components, None, None, None), rng
            )
        else:
            birth(Turn(model, status[0], components, 1, variates, rng), np.array([-1.0, 1.0]))
        return components[1].skew, components[1].tail_weight

    (model, components), rng = lone_component(), np.random.default_rng(1)
    status = np.ones(1, STATUS)
    skew, tail = np.transpose(
        [born(model, components.copy(), status.copy(), rng) for _ in range(500)]
    )
    for end in (tail - skew, tail + skew):
        assert stats.kstest(end, "uniform", (-2, 5)).pvalue > 1e-5, "the shape is off"


def test_a_general_bend_is_undone_by_the_opposite_steps_and_keeps_volume():
    """Runs do not show so small a drift."""

    @numba.njit
    def bend_in_place(model, components, regressions, u):
        variates = Variates(u[0], 0.5, u[1], 2 * u[2] - 1, u[3] / (1 - u[3]), 0.3)
        return bend(Turn(model, None, components, 1, variates, None), regressions).ratio

    def bent(start, u):
        """Both points are (skew, tail weight, mean, log precision)."""
        components[0] = *start[:2], 1.0, start[2], np.exp(start[3]), 0, 1
        ratio = bend_in_place(model._replace(n=60.0), components, make_regressions(), u)
        skew, tail, _, mean, precision, *_ = components[0].item()
        return np.array([skew, tail, mean, np.log(precision)]), ratio

    (model, components), rng, allowed = lone_component(), np.random.default_rng(1), 0
    for start, u in zip(rng.uniform(-0.9, 0.9, (100, 4)), rng.random((100, 4)), strict=True):
        end, ratio = bent(start, u)
        assert (ratio > 0) == (abs(end[1] - 0.5) + abs(end[0]) < 2.5), "the support is off"
        if ratio:
            allowed += 1
            assert bent(end, 1 - u)[0] == pytest.approx(start, abs=1e-5), "the way back is off"
            slopes = [(bent(start + 1e-3 * nudge, u)[0] - end) / 1e-3 for nudge in np.eye(4)]
            assert np.linalg.det(slopes) == pytest.approx(ratio, abs=1e-6), "the ratio is off"
    assert allowed > 30


@numba.njit
def fill_each(single, components):
    for component in components:
        fill_single_row(single, component)


@pytest.mark.parametrize("errors", [0.0, 0.2, np.linspace(0.1, 0.3, 40)], ids=["0", "one", "many"])
def test_general_rows_in_single_precision_follow_the_density(errors):
    """More shapes than are remembered, each twice, and pairs that differ only in their tails."""
    rng, place = np.random.default_rng(3), np.linspace(-3, 3, 40)
    cells = pack(place, place, errors**2 + 0 * place, np.ones(40))
    components = np.zeros(400, GENERAL_COMPONENT)
    components["skew"] = np.repeat(rng.uniform(-0.9, 0.9, 100), 4)
    components["tail_weight"] = np.repeat(rng.uniform(-1, 2, 200), 2)
    components["mean"], components["precision"] = rng.normal(size=400), rng.uniform(0.5, 2, 400)
    components["row"] = np.arange(400)
    single = with_rows(make_single(cells, cells, steers=True, judges=True), 400)
    fill_each(single, components)
    skew, tail, _, mean, precision = (components[name] for name in components.dtype.names[:5])
    family = Skewed(mean, precision**-0.5, skew, tail)[..., None].blurred(errors + 0 * place)
    expected = np.exp(family.log_density(place)) * np.sqrt(2 * np.pi)
    assert single.rows[:, :40] == pytest.approx(expected, rel=1e-3, abs=1e-9), "a row is off"


@pytest.mark.parametrize("case", ["skewed, truncated", "truncated"])
def test_the_evidence_of_general_components_is_exact(case):
    observations, prior = CASES[case][0], replace(CASES[case][1], kmax=3)
    found = rjmix.evidence(observations, prior, seed=1, sweeps=4000)
    miss = found.log_marginal_likelihood - exact(case).log_marginal_likelihood[:3]
    # The enumeration has an error of its own.
    assert np.all(np.abs(miss) < 4.5 * found.log_marginal_likelihood_se + 0.005)
    assert found.log_marginal_likelihood_se.max() < 0.05


def test_truncated_samples_match_the_reference(shared):
    cases = truncated_cases(shared)
    assert cases
    for observations, prior, expected in cases.values():
        record = run(observations, prior, sweeps=500, burn=100)
        assert_law(record.k, np.array(expected["posterior_k"]), "k")
        assert_mean(record.h == 2, expected["posterior_h"][1], "Pr(h = 2)")


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    power=st.floats(-2.5, 3),
    skewed=st.booleans(),
    window=st.sampled_from([None, (-1.5, np.inf), (-np.inf, 0.5), (-1.5, 1.5)]),
)
def test_the_general_likelihood_is_exact_far_outside_the_window(kind, seed, power, skewed, window):
    rng = np.random.default_rng(seed)
    low, high = window or (-np.inf, np.inf)
    observations = KINDS[kind](rng.uniform(max(low, -5) + 0.1, min(high, 5) - 0.1, 40), rng)
    if window is not None:
        observations = Observations(Sample(sample_of(observations).data.cut_to(window)))
    prior = Prior(family="skewed" if skewed else "normal")
    problem = standardise(resolve(observations, prior), binning=False, prior_only=False)
    weight, mean = rng.dirichlet(np.ones(2), 4), 4 * rng.normal(size=(4, 2))
    sd, (left, right) = 10**power * rng.lognormal(size=(4, 2)), rng.uniform(-2, 3, (2, 4, 2))
    ends = [(right - left) / 2, (right + left) / 2] * skewed
    components = (Skewed if skewed else Normal)(mean, sd, *ends)
    components = Truncated.of(components, window) if window else components
    terms = np.log(weight)[..., None] + components.log_likelihood(observations)
    standard = (mean - problem.center) / problem.scale, (problem.scale / sd) ** 2
    found = log_likelihoods(problem, weight, *standard, *ends)
    expected = logsumexp(terms, axis=1) @ sample_of(observations).data.times
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-6 * observations.n), "the sum is off"
