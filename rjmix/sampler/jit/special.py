"""Elementary functions of lanes, most good to 13 digits, and the scalar ones that kernels lack."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from rjmix.sampler.jit import lanes
from rjmix.sampler.jit.compiling import inlined, kernel
from rjmix.sampler.jit.lanes import Lanes

LOG_2 = math.log(2.0)
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
HALF_LOG2_E = 0.5 / LOG_2
LEAST_POWER = -700.0  # `exp2` stops here; the likelihood's FLOOR lies far enough above
_TAIL_SCALE = 5.0


def approximate(function: Callable[..., Any], degree: int, low: float, high: float) -> Any:
    """The polynomial of lanes that follows `function` from `low` to `high`."""
    series = Chebyshev.interpolate(function, degree, domain=(low, high))
    return lanes.polynomial(series.convert(kind=Polynomial).coef)


def _scaled_tail(u: np.ndarray) -> np.ndarray:
    t = u + 0.5
    return 0.5 * erfcx(_TAIL_SCALE * (1 / t - 1) / math.sqrt(2)) / t


_atanh_ratio = approximate(lambda y: 2 * np.arctanh(np.sqrt(y)) / np.sqrt(y), 5, 0.0, 0.0295)
_tail_ratio = approximate(_scaled_tail, 19, -0.5, 0.5)


def make_exp2(degree: int, least: float, rounder: float) -> Any:
    """2 to a power that is first raised to `least`. `rounder` is that of the lanes' precision."""
    near_zero = approximate(np.exp2, degree, -0.5, 0.5)

    @inlined
    def exp2(power: Lanes) -> Lanes:
        power = lanes.larger(power, least)
        rounded = power + rounder
        return lanes.scale_by(near_zero(power - (rounded - rounder)), rounded)

    return exp2


exp2 = make_exp2(degree=9, least=LEAST_POWER, rounder=lanes.ROUNDER)


@inlined
def log(value: Lanes) -> Lanes:
    """The natural logarithm of positive, normal floats."""
    mantissa = lanes.mantissa(value)
    exponent = lanes.shifted_exponent(value) - lanes.EXPONENT_SHIFT
    ratio = (mantissa - math.sqrt(2.0)) / (mantissa + math.sqrt(2.0))
    return exponent * LOG_2 + (ratio * _atanh_ratio(ratio * ratio) + 0.5 * LOG_2)


@inlined
def scaled_tail(z: Lanes) -> Lanes:
    """(1 - Phi(z)) exp(z² / 2), for z from 0 to infinity."""
    t = _TAIL_SCALE / (_TAIL_SCALE + z)
    return t * _tail_ratio(t - 0.5)


@kernel
def log_upper_tail(z: float) -> float:
    """log(1 - Phi(z)) for any z."""
    if z < 35.0:
        return math.log(0.5 * math.erfc(z / math.sqrt(2.0)))
    y = 1.0 / (z * z)
    series = 1.0 - y * (1.0 - 3.0 * y * (1.0 - 5.0 * y * (1.0 - 7.0 * y)))
    return -0.5 * z * z - LOG_ROOT_TWO_PI + math.log(series / z)


@kernel
def log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b))."""
    top = max(a, b)
    return top + math.log1p(math.exp(-abs(a - b))) if top > -math.inf else top


# The rest is for single precision, and good to three digits, which is enough to steer proposals.
# Read as a whole number, a float's bits are nearly its logarithm (Schraudolph 1999). A short
# polynomial in the mantissa mends the rest.
_DOUBLING, _ONE, _LEAST = 2.0**23, 127 * 2.0**23, 47 * 2.0**23  # in bits; the least is 2^-80
BELL_UNIT = math.sqrt(HALF_LOG2_E * _DOUBLING)
_exp2_over_line = approximate(lambda m: np.exp2(m - 1) / m, 2, 1.0, 2.0)
_log2_less_line = approximate(lambda m: np.log2(m) - m - 126, 3, 1.0, 2.0)


@inlined
def _from_line(bits: Lanes) -> Lanes:
    line = lanes.from_bits(lanes.larger(bits, _LEAST))
    return line * _exp2_over_line(lanes.mantissa(line))


@inlined
def quick_exp2(power: Lanes) -> Lanes:
    """For powers up to 0."""
    return _from_line(power * _DOUBLING + _ONE)


@inlined
def bell(scaled: Lanes) -> Lanes:
    """exp(-z² / 2), given z times BELL_UNIT."""
    return _from_line(_ONE - scaled * scaled)


@inlined
def quick_log2(value: Lanes) -> Lanes:
    return lanes.bits_of(value) * (1 / _DOUBLING) + _log2_less_line(lanes.mantissa(value))
