"""A short calibration; `benchmarks/calibration.py` is the long one."""

from dataclasses import replace

import pytest

from tests.support.calibration import KINDS, PRIOR, p_values, replicate


@pytest.mark.parametrize("kind", KINDS)
def test_ranks_are_uniform(kind):
    assert min(p_values([replicate(kind, seed) for seed in range(80)])) > 1e-5


def test_a_wrong_prior_is_rejected():
    wrong = replace(PRIOR, beta_rate=12)
    assert min(p_values([replicate("fast, exact", seed, wrong) for seed in range(80)])) < 1e-5
