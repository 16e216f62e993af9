"""Effective sample size, R-hat and the judgement of convergence."""

import math
import tracemalloc

import numpy as np
import pytest

from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.check import precision
from rjmix.diagnostics.inputs import Traces
from rjmix.diagnostics.mixing import count_moves, effective_size, rhat
from tests.support.synthetic import GALAXY_H, check, sticky_chains


@pytest.mark.parametrize(("stay", "draws"), [(1, 5000), (10, 5000), (50, 100_000)])
def test_effective_size_matches_the_known_autocorrelation_time(stay, draws):
    runs = [sticky_chains(seed, GALAXY_H, 82, draws=draws, stay=(stay, 1))[1] for seed in range(12)]
    ratios = [effective_size(h) * (2 * stay - 1) / h.size for h in runs]
    # The estimate is capped at the number of draws, and leans low by about 2%.
    assert np.mean(ratios) == pytest.approx(1, abs=0.02 + 3 * np.std(ratios) / math.sqrt(12))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_rhat_and_effective_size_agree_with_arviz():
    import arviz

    k, _ = sticky_chains(1, GALAXY_H, 82, draws=3001)
    noise = np.random.default_rng(1).normal(size=(4, 500))
    for traces in (k, k + np.arange(4)[:, None], noise * [[1], [1], [1], [3]]):
        assert rhat(traces) == pytest.approx(float(arviz.rhat(traces)), abs=1e-9)
    assert effective_size(k) == pytest.approx(float(arviz.ess(k, method="mean")), rel=0.1)


def test_chains_that_disagree_count_for_little():
    apart = np.random.default_rng(0).integers(1, 4, size=(4, 5000)) + np.c_[[0, 0, 5, 5]]
    assert effective_size(apart) < 10
    assert rhat(apart) > 1.5


def test_moves_are_counted_across_pieces_but_not_across_chains():
    assert count_moves([np.arange(600_000) % 2, np.array([0, 0]), np.array([7])]) == 599_999


def test_a_sound_run_converges_and_precision_agrees_with_check():
    k, h = sticky_chains(2, GALAXY_H, 82)
    audit = check(Traces(k, h), n=82)
    assert (audit.converged, audit.advice) == (True, None)
    largest = max(audit.posterior_k_mcse.max(), audit.posterior_h_mcse.max())
    assert precision(Traces(k, h), Assumptions(82, "uniform", None, 1.0)) == (largest, True)


def test_a_short_run_is_told_how_much_longer_to_go():
    audit = check(Traces(*sticky_chains(3, GALAXY_H, 82, draws=200)), n=82)
    assert (audit.converged, audit.verdict, audit.p_value) == (False, "inconclusive", None)
    assert "too short" in audit.reason
    assert "times as many sweeps" in audit.advice


def test_one_chain_that_strays_prevents_convergence():
    k, h = sticky_chains(4, GALAXY_H, 82, stay=(1, 1))
    k[0, :1500] += 2
    h[0, :1500] += 2
    assert check(Traces(k, h), n=82).converged is False


@pytest.mark.parametrize("draws", [1, 3, 10, 5000])
def test_a_constant_trace_is_no_evidence(draws):
    constant = np.full((4, draws), 3)
    audit = check(Traces(constant, constant), n=82)
    assert (audit.converged, audit.verdict) == (False, "inconclusive")
    assert audit.ess == audit.rhat == {"k": None, "h": None}
    assert "stayed at 3 in all 4 chains" in audit.advice
    assert audit.posterior_h_mcse.min() > 0


def test_a_moving_k_does_not_vouch_for_a_still_h():
    audit = check(Traces(*sticky_chains(5, [0, 0, 1], 82)), n=82)
    assert (audit.converged, audit.verdict) == (False, "consistent")
    assert audit.advice.startswith("h stayed at 3")


def test_a_single_blip_is_not_convergence():
    k = np.full((4, 5000), 3)
    k[0, 100] = 4
    audit = check(Traces(k), n=82)
    assert (audit.converged, audit.verdict) == (False, "inconclusive")


def test_chains_stuck_apart_are_named():
    stuck = np.repeat([[2], [5]], 1000, axis=1)
    assert "stuck at different values" in check(Traces(stuck), n=82).advice


def test_a_fixed_k_is_judged_by_whatever_else_moves():
    three = np.full((4, 1000), 3)
    mixed = np.random.default_rng(6).normal(size=three.shape)
    audits = [
        check(Traces(three, three, monitored), n=500, k_prior=3)
        for monitored in (None, mixed, mixed + np.arange(4)[:, None])
    ]
    assert [audit.converged for audit in audits] == [None, True, False]
    assert all("nothing to test" in audit.reason for audit in audits)
    assert audits[1].posterior_k.tolist() == [0, 0, 1]
    assert not audits[1].posterior_k_mcse.any()


def test_with_one_component_at_most_the_answer_is_exact():
    ones = np.ones((2, 10), dtype=int)
    audit = check(Traces(ones, ones), n=82, kmax=1)
    assert (audit.converged, audit.posterior_h.tolist()) == (True, [1.0])


def test_a_long_run_needs_little_more_memory_than_its_traces():
    k, h = (np.tile(trace, 200) for trace in sticky_chains(7, GALAXY_H, 82))
    check(Traces(k[:, :100], h[:, :100]), n=82)
    tracemalloc.start()
    check(Traces(k, h), n=82)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < k.nbytes + h.nbytes
