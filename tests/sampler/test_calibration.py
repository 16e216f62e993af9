"""A short calibration; `benchmarks/calibration.py` is the long one."""

from dataclasses import replace

import pytest

from tests.support.calibration import KINDS, PRIOR, p_values, replicate

ONLY_IN_THE_LONG_ONE = ("skewed, approximated", "skewed, errors", "skewed, counts")


@pytest.mark.parametrize("kind", [k for k in KINDS if not k.endswith(ONLY_IN_THE_LONG_ONE)])
def test_ranks_are_uniform(kind):
    assert min(p_values([replicate(kind, seed) for seed in range(50)])) > 1e-5


def test_a_wrong_prior_is_rejected():
    wrong = replace(PRIOR, beta_rate=12)
    assert min(p_values([replicate("fast, exact", seed, wrong) for seed in range(80)])) < 1e-5
