"""The groups of real fits to simulated data: a short version of benchmarks/group_coverage.py."""

import dataclasses

import numpy as np
import pytest

import rjmix
from benchmarks.group_coverage import CASES, LEVELS, measure, with_errors

REPLICATES = 16


def departures(outcomes):
    """How many standard errors coverage lies from its level, as (level, parameter).

    The error counts each replicate once, since the groups of one sample are not independent.
    """
    covered = np.concatenate([outcome.covered for outcome in outcomes])
    level = np.array(LEVELS)[:, None]
    return (covered.mean(axis=0) - level) / np.sqrt(level * (1 - level) / len(covered))


@pytest.fixture(scope="module")
def outcomes():
    return {
        name: measure(case, REPLICATES, sweeps=400, seed=seed)
        for seed, (name, case) in enumerate(CASES.items())
    }


def test_intervals_cover_at_their_nominal_rate(outcomes):
    assert sum(outcome.refused for outcome in outcomes.values()) <= 5
    assert np.abs(departures(outcomes.values())).max() < 3


def test_intervals_that_ignore_the_errors_do_not():
    def forget_errors(values, rng):
        return rjmix.Observations(with_errors(values, rng).x)

    case = dataclasses.replace(CASES["errors"], observe=forget_errors)
    assert departures([measure(case, REPLICATES, sweeps=400)]).min() < -3


def test_a_narrow_and_a_wide_group_with_one_mean_are_told_apart(outcomes):
    assert outcomes["narrow and wide, one mean"].distinct.all()
