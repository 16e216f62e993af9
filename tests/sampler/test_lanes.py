"""Functions of lanes, against plain numpy."""

import numba
import numpy as np
import pytest
from scipy import stats

from rjmix.sampler.jit import lanes, special
from rjmix.sampler.jit.lanes import SINGLE_WIDTH, WIDTH, load, store


@numba.njit
def uniforms(key, size):
    drawn = np.empty(size)
    for i in range(0, size, WIDTH):
        store(drawn, i, lanes.uniforms(key, i))
    return drawn


def test_uniforms_are_those_of_splitmix64():
    """Its published first outputs from the seed 1234567, which it advances before each."""
    words = np.array([6457827717110365317, 3203168211198807973, 9817491932198370423], np.uint64)
    assert uniforms(1234567, WIDTH)[1:4] == pytest.approx(words / 2.0**64, abs=2.0**-52)


def test_uniforms_are_even_and_unrelated_within_and_between_streams():
    drawn = np.array(
        [uniforms(key, 4096) for key in np.random.default_rng(1).integers(2**53, size=64)]
    )
    assert 0 < drawn.min() < drawn.max() < 1
    assert stats.kstest(drawn.ravel(), "uniform").pvalue > 1e-6
    for later in (*(np.roll(drawn, lag, axis=1) for lag in (1, WIDTH)), np.roll(drawn, 1, axis=0)):
        assert abs(np.corrcoef(drawn.ravel(), later.ravel())[0, 1]) < 5 / np.sqrt(drawn.size)


def apply(function, values):
    @numba.njit
    def in_place(values):
        for i in range(0, values.size, SINGLE_WIDTH):
            store(values, i, function(load(values, i)))
        return values

    return in_place(values.astype(np.float32))


def test_rough_functions_have_nearly_three_digits_and_a_floor():
    x = np.linspace(0, 10, 64 * SINGLE_WIDTH)
    assert apply(special.quick_exp2, -7 * x) == pytest.approx(2 ** (-7 * x), rel=5e-3, abs=0)
    assert apply(special.bell, x * special.BELL_UNIT) == pytest.approx(np.exp(-x * x / 2), 5e-3, 0)
    assert apply(special.quick_log2, 2 ** (20 * x - 100)) == pytest.approx(20 * x - 100, abs=1e-3)
    far = apply(special.bell, np.resize([1e6, 1e30, np.inf, np.nan], SINGLE_WIDTH))
    assert far == pytest.approx(2.0**-80, rel=5e-3, abs=0)
