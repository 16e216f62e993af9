"""Exponentials and logarithms of single-precision lanes, good to three digits, to steer proposals.

Read as a whole number, a float's bits are nearly its logarithm (Schraudolph 1999). A short
polynomial in the mantissa mends the rest.
"""

import math

import numpy as np

from rjmix.sampler import lanes
from rjmix.sampler.compiling import inlined
from rjmix.sampler.lanes import Lanes
from rjmix.sampler.special import HALF_LOG2_E, approximate

_DOUBLING, _ONE, _LEAST = 2.0**23, 127 * 2.0**23, 47 * 2.0**23  # in bits; the least is 2^-80
BELL_UNIT = math.sqrt(HALF_LOG2_E * _DOUBLING)
_exp2_over_line = approximate(lambda m: np.exp2(m - 1) / m, 2, 1.0, 2.0)
_log2_less_line = approximate(lambda m: np.log2(m) - m - 126, 3, 1.0, 2.0)


@inlined
def _from_line(bits: Lanes) -> Lanes:
    line = lanes.from_bits(lanes.larger(bits, _LEAST))
    return line * _exp2_over_line(lanes.mantissa(line))


@inlined
def exp2(power: Lanes) -> Lanes:
    """For powers up to 0."""
    return _from_line(power * _DOUBLING + _ONE)


@inlined
def bell(scaled: Lanes) -> Lanes:
    """exp(-z² / 2), given z times BELL_UNIT."""
    return _from_line(_ONE - scaled * scaled)


@inlined
def log2(value: Lanes) -> Lanes:
    return lanes.bits_of(value) * (1 / _DOUBLING) + _log2_less_line(lanes.mantissa(value))
