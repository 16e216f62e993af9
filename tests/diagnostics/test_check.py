"""The two tests and the verdict, on traces, tables and marginal likelihoods with a known law."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from rjmix import theory
from rjmix.base import InputError
from rjmix.diagnostics.inputs import LogMarginals, ProbabilityTable, Traces, inferred_rounding
from scripts import paper_values as paper
from tests.support.synthetic import GALAXY_H, check, posterior_k, sticky_chains

GAPS = {"k_prior": [1, 0, 1, 0, 0, 3, 1], "kmax": 7}
SOUND = {
    "galaxy": ([0, 0, 0.1, 0.3, 0.3, 0.2, 0.1], 82, {"kmax": 12}, {}),
    "on the boundary": ([0, 0, 1], 82, {}, {}),
    "k = h nearly always": ([0, 0, 0.8, 0.2], 20_000, {}, {"stay": (10, 10)}),
    "k above n": ([0.1, 0.3, 0.6], 3, {}, {}),
    "gaps": ([0.1, 0.3, 0.4, 0.2], 40, GAPS, {}),
    "thinned": ([0.2, 0.5, 0.3], 82, {"k_prior": "poisson:1"}, {"stay": (1, 1), "draws": 200}),
}


def table_of(probability, **options):
    return ProbabilityTable(range(1, len(probability) + 1), probability, **options)


@pytest.mark.parametrize("name", SOUND)
def test_sound_runs_are_rejected_no_more_often_than_the_level(name):
    posterior_h, n, prior, run = SOUND[name]
    runs = (sticky_chains(seed, posterior_h, n, **prior, **run) for seed in range(40))
    p_values = [check(Traces(*traces), n=n, **prior).p_value for traces in runs]
    for level in (0.01, 0.2):
        assert np.sum(np.less(p_values, level)) <= stats.binom.ppf(0.99, 40, level)


@pytest.mark.parametrize(
    ("posterior_h", "n", "real", "stated"),
    [
        (GALAXY_H, 82, {"k_prior": "poisson:5"}, {}),
        (GALAXY_H, 82, {"k_prior": "geometric:0.2"}, {}),
        (GALAXY_H, 82, {}, {"concentration": 1.1}),
        (GALAXY_H, 100, {}, {"n": 82}),
        ([0, 0, 0.8, 0.2], 10**7, {}, {"n": 500}),
        ([0.1, 0.3, 0.6], 3, {"k_prior": "1/k"}, {}),
        ([0.1, 0.3, 0.4, 0.2], 40, GAPS, GAPS | {"k_prior": [1, 0, 1, 0, 0, 3, 3]}),
    ],
)
def test_a_misstated_model_breaks_the_law_of_k_given_h(posterior_h, n, real, stated):
    audit = check(Traces(*sticky_chains(0, posterior_h, n, **real)), **{"n": n} | stated)
    assert audit.verdict == "inconsistent"
    assert audit.tests["k_given_h"]["p_value"] < 1e-4


def test_faults_that_cancel_over_h_are_found():
    k, h = sticky_chains(1, [0, 0, 0.5, 0, 0, 0.5], 82, stay=(2, 1))
    pairs = min(np.sum((h == 3) & (k == 3)), np.sum((h == 6) & (k == 7))) // 8
    k.flat[np.flatnonzero((h == 3) & (k == 3))[::8][:pairs]] += 1
    k.flat[np.flatnonzero((h == 6) & (k == 7))[::8][:pairs]] -= 1
    assert check(Traces(k, h), n=82).tests["k_given_h"]["p_value"] < 1e-4


def test_positivity_alone_finds_a_posterior_above_its_bound():
    k, _ = sticky_chains(2, [0, 0, 1], 82, concentration=1.3)
    audit = check(Traces(k), n=82)
    assert (audit.verdict, list(audit.tests)) == ("inconsistent", ["positivity"])
    assert "f† at k = 4" in audit.reason


def test_positivity_tests_the_equalities_beyond_n():
    k, _ = sticky_chains(3, [0.1, 0.3, 0.6], 3, k_prior="geometric:0.1")
    assert check(Traces(k), n=3).verdict == "inconsistent"


def test_positivity_bridges_gaps_in_the_prior():
    exact = posterior_k([0, 0, 1], 12, **GAPS)
    assert check(table_of(exact, ess=1e6), n=12, **GAPS).verdict == "consistent"
    lowered = exact * [1, 1, 1, 1, 1, 1, 0.9]
    audit = check(table_of(lowered / lowered.sum(), ess=1e6), n=12, **GAPS)
    assert (audit.verdict, len(audit.f_dagger), audit.posterior_h) == ("inconsistent", 1, None)


def test_errors_cover_at_their_nominal_rate():
    truth, covered = posterior_k(GALAXY_H, 82), []
    with np.errstate(divide="ignore"):
        true_dagger = theory.f_dagger(np.log(truth), 82).value
    for seed in range(60):
        audit = check(Traces(*sticky_chains(seed, GALAXY_H, 82)), n=82)
        z = [
            (audit.posterior_k - truth)[2:10] / audit.posterior_k_mcse[2:10],
            (audit.posterior_h[2:10] - GALAXY_H[2:10]) / audit.posterior_h_mcse[2:10],
            (audit.f_dagger - true_dagger)[2:10] / audit.f_dagger_se[2:10],
        ]
        covered.append(np.abs(z) < 1.96)
    assert_allclose(np.mean(covered, axis=(0, 2)), 0.95, atol=3.5 * math.sqrt(0.05 * 0.95 / 480))


def test_unvisited_values_have_an_error_and_impossible_ones_none():
    prior = {"k_prior": [1, 1, 1, 0, 1, 1]}
    audit = check(Traces(*sticky_chains(4, [0, 0.5, 0.5], 5000, **prior, kmax=6)), n=5000, **prior)
    assert (audit.posterior_k_mcse > 0).tolist() == [True, True, True, False, True, True]
    assert audit.posterior_h_mcse.min() > 1e-4


def test_chains_of_unequal_length_are_pooled():
    k, h = sticky_chains(5, GALAXY_H, 82)
    cuts = [slice(5000), slice(3001), slice(700), slice(2)]
    traces = Traces(*([chain[cut] for chain, cut in zip(t, cuts, strict=True)] for t in (k, h)))
    audit = check(traces, n=82)
    assert audit.verdict == "consistent"
    assert audit.estimates["visits"][4] == np.mean(np.concatenate(traces.k) == 5)


def test_k_alone_implies_the_posterior_of_h():
    k, _ = sticky_chains(6, GALAXY_H, 82, draws=50_000)
    audit = check(Traces(k), n=82)
    assert audit.estimates["nonempty"] is None
    assert np.all(np.abs(audit.posterior_h[:8] - GALAXY_H[:8]) < 4 * audit.posterior_h_mcse[:8])


def test_f_dagger_divides_out_the_prior():
    posterior = theory.posterior_k(np.log([1, 3, 2]), 30, k_prior="poisson:2")
    found = check(table_of(posterior), n=30, k_prior="poisson:2").f_dagger
    assert_allclose(found[:6] / found[0], [1, 3, 2, 0, 0, 0], atol=1e-9)


def test_table_5_is_within_rounding_and_gives_table_6():
    audit = check(table_of(paper.TABLE_5[:15]), n=82)
    assert audit.f_dagger.round(4).tolist() == paper.TABLE_6
    assert (audit.verdict, audit.warnings) == ("inconclusive", ())
    assert "hold to within rounding" in audit.reason
    assert audit.f_dagger_se is audit.estimates["mean"] is audit.converged is None
    assert check(table_of(paper.TABLE_5[:15], ess=1e9), n=82).verdict == "consistent"
    unrounded = table_of(paper.TABLE_5[:15], ess=1e9, rounding=0)
    assert check(unrounded, n=82).verdict == "inconsistent"


def test_a_table_needs_errors_to_be_called_inconsistent():
    rows = ([4, 3], [0.05, 0.95])
    assert "by more than rounding at k = 4" in check(ProbabilityTable(*rows), n=82).reason
    multinomial = 0.0475 * np.array([[1, -1], [-1, 1]])
    for ess, word in [(50, "inconclusive"), (120, "consistent"), (5000, "inconsistent")]:
        assert check(ProbabilityTable(*rows, ess=ess), n=82).verdict == word
        assert check(ProbabilityTable(*rows, covariance=multinomial / ess), n=82).verdict == word


def test_a_table_that_stops_early_is_not_rescaled():
    audit = check(table_of(paper.TABLE_5[:5], ess=1e4), n=82)
    assert (audit.verdict, len(audit.f_dagger)) == ("consistent", 5)
    assert "sums to 0.371" in audit.warnings[0]
    (finding,) = audit.summary()["findings"]
    assert finding["code"] == "partial_table"
    assert finding["figures"] == {"total": pytest.approx(0.371, abs=0.001)}
    assert_allclose(audit.estimates["mode"][:5], paper.TABLE_5[:5], atol=1e-3)


def test_rounding_is_inferred_for_decimals_and_for_significant_digits():
    assert_allclose(inferred_rounding(np.array([0, 0.04, 0.128]), 1), 5e-4)
    assert_allclose(inferred_rounding(np.array([0.862, 3.26e-6]), 1), [5e-4, 5e-9])


def test_log_marginals_over_a_vast_range():
    log_f = theory.log_f_from_dagger([-9e5, -3e3, -1e3], 10**6, length=8)
    noisy = log_f + np.random.default_rng(7).normal(0, 0.3, 8)
    audit = check(LogMarginals(range(1, 9), noisy, 0.3), n=10**6)
    assert (audit.verdict, audit.posterior_h.argmax() + 1) == ("consistent", 3)
    assert "Only 8 of the 30" in audit.warnings[0]
    assert check(LogMarginals(range(1, 9), noisy), n=10**6).verdict == "inconclusive"
    lowered = noisy - 3 * (np.arange(8) == 3)
    assert check(LogMarginals(range(1, 9), lowered, 0.3), n=10**6).verdict == "inconsistent"


def test_exact_log_marginals_pass_in_any_order_with_gaps_and_beyond_n():
    log_f = theory.log_f_from_dagger(np.log([1, 2, 5, 1]), 4, length=12)
    k = np.array([12, 2, 3, 5, 8, 7, 11])
    for digits in (2, 15):
        assert check(LogMarginals(k, log_f[k - 1].round(digits), 0), n=4).verdict == "consistent"
    raised = log_f[k - 1] + 0.01 * (k == 12)
    assert check(LogMarginals(k, raised, 0), n=4).verdict == "inconsistent"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: Traces([[3, 2]], [[3, 3]]), "h = 3 is above k = 2 at draw 2 of chain 1"),
        (lambda: Traces([[7]], [[6]]), "h = 6 is above n = 5"),
        (lambda: Traces([[3, 31]]), "k = 31 is outside the prior's support"),
        (lambda: Traces([[1, 2, 3]]), "k = 2 lies outside the prior's support"),
        (lambda: Traces([[0, 1]]), "counts components from 1"),
        (lambda: Traces([[1.5]]), "whole numbers"),
        (lambda: Traces([[1, math.nan]]), "missing"),
        (lambda: Traces([["a"]]), "numbers only"),
        (lambda: Traces([[1, 1]], [[1]]), "one h for each k"),
        (lambda: Traces([]), "no draws"),
        (lambda: ProbabilityTable([1, 3], [1.1, -0.1]), "negative at k = 3"),
        (lambda: ProbabilityTable([1, 3], [60, 40]), "sum to 100"),
        (lambda: ProbabilityTable([1, 1], [0.5, 0.5]), "more than once"),
        (lambda: ProbabilityTable([1, 2], [0.5, 0.5]), "outside the prior's support"),
        (lambda: ProbabilityTable([1, 3], [0.5, 0.5], covariance=np.eye(3)), "2 by 2"),
        (
            lambda: ProbabilityTable([1, 3], [0.5, 0.5], covariance=[[0, 1], [1, 0]]),
            "semi-definite",
        ),
        (lambda: ProbabilityTable([1, 3], [0.5, 0.5], ess=9, covariance=np.eye(2)), "not both"),
        (lambda: LogMarginals([1, 3], [-1, -2], [1, -1]), "se is negative"),
        (lambda: LogMarginals([1, 3], [-1]), "2 values of k but 1"),
    ],
)
def test_impossible_input_is_named(source, message):
    with pytest.raises(InputError, match=message):
        check(source(), n=5, k_prior=[1, 0] + [1] * 28)


@st.composite
def sources(draw, n):
    k = draw(st.lists(st.integers(1, 12), min_size=1, max_size=60))
    listed = sorted(set(k))
    h = [draw(st.integers(1, min(value, n))) for value in k]
    logs = [draw(st.floats(-1e4, 0) | st.floats(-5, 0)) for _ in listed]
    ess, se = (draw(st.none() | st.floats(*span)) for span in [(1, 1e12), (0, 50)])
    table = ProbabilityTable(
        listed, np.bincount(k)[listed] / len(k) / draw(st.integers(1, 2)), ess=ess
    )
    choices = [Traces([k]), Traces([k * 40], [h * 40]), table, LogMarginals(listed, logs, se)]
    return draw(st.sampled_from(choices))


@pytest.mark.filterwarnings("error")
@settings(max_examples=80)
@given(
    data=st.data(),
    n=st.sampled_from([1, 2, 82, 10**7]),
    k_prior=st.sampled_from(["uniform", "poisson:0.01", "poisson:50"]),
    concentration=st.sampled_from([0.01, 1, 100]),
)
def test_any_valid_source_gives_a_finite_audit(data, n, k_prior, concentration):
    audit = check(data.draw(sources(n)), n=n, k_prior=k_prior, concentration=concentration)
    json.dumps(audit.summary(), allow_nan=False)
    assert audit.verdict in repr(audit)
    arrays = [audit.f_dagger, audit.f_dagger_se, audit.posterior_k_mcse, *audit.estimates.values()]
    assert all(np.isfinite(values).all() for values in arrays if values is not None)
    assert audit.p_value is None or 0 <= audit.p_value <= 1


@pytest.mark.parametrize(
    ("name", "word"),
    [("uniform", "consistent"), ("poisson5", "inconsistent"), ("concentration2", "inconsistent")],
)
def test_traces_of_nmix(shared, name, word):
    k, h, _ = np.loadtxt(shared / "traces" / f"galaxy_{name}.ent", unpack=True)
    assert check(Traces([k], [h]), n=82).verdict == word


def test_the_trace_of_mixak_passes_and_the_limit_is_stated(shared):
    audit = check(Traces([np.loadtxt(shared / "traces" / "galaxy_mixak.csv", skiprows=1)]), n=82)
    assert audit.verdict == "consistent"
    assert "does not prove" in audit.reason
