"""`Lanes`: sixteen floats that kernels treat as one number.

They become LLVM's portable vectors, which it maps to whatever the host has. Unlike a loop left to
the vectoriser, they need no alias checks and no remainder, which on short rows cost more than the
arithmetic; and several registers at once hide each one's latency. `+ - * /` work between lanes
and floats, and the functions below do the rest.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
Lanes = Any  # for annotations: the type exists only in compiled code

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSED = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="rjmix.Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), WIDTH)(order))


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors, a plain number filling every lane."""
    vectors = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if kind != _LANES:
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
            value = _shuffle(builder, first, [0] * WIDTH)
        vectors.append(value)
    return vectors


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, *call: emit(builder, *_vectors(context, builder, *call))


def _define_operator(function: Any, instruction: str) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    lowering = _lowering(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSED))
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(lowering)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _unary(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    return intrinsic(lambda typing, a: (result(a), _lowering(emit)))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a, b: (_LANES(a, b), _lowering(emit)))


def _builtin(name: str) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        kind, symbol = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.{name}.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), [vector])

    return _unary(emit)


def _pick(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _across(combine: Callable[..., Any]) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        half = WIDTH
        while half := half // 2:
            other = _shuffle(builder, vector, [lane ^ half for lane in range(WIDTH)])
            vector = combine(builder, vector, other)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return _unary(emit, types.float64)


def _on_bits(emit: Callable[..., Any]) -> Callable[..., Any]:
    def wrapped(builder: Any, *vectors: Any) -> Any:
        bits = [builder.bitcast(vector, _BITS) for vector in vectors]
        return builder.bitcast(emit(builder, *bits), _FLOATS)

    return wrapped


def _every(bits: int) -> Any:
    return _BITS([bits] * WIDTH)


spread = _unary(lambda builder, vector: vector)
sqrt = _builtin("sqrt")
absolute = _builtin("fabs")
larger = _binary(_pick(">"))
smaller = _binary(_pick("<"))
total = _across(lambda builder, a, b: builder.fadd(a, b))
product = _across(lambda builder, a, b: builder.fmul(a, b))
least = _across(_pick("<"))

# A positive float is mantissa × 2^exponent. Both come from its bits, with no conversion:
# `shifted_exponent` is EXPONENT_SHIFT + exponent, and `scale_by` takes ROUNDER + exponent.
EXPONENT_SHIFT = 2.0**52 + 1023
ROUNDER = 1.5 * 2.0**52
mantissa = _unary(_on_bits(lambda b, x: b.or_(b.and_(x, _every(2**52 - 1)), _every(1023 << 52))))
shifted_exponent = _unary(_on_bits(lambda b, x: b.or_(b.lshr(x, _every(52)), _every(1075 << 52))))
scale_by = _binary(_on_bits(lambda b, x, power: b.add(x, b.shl(power, _every(52)))))


@intrinsic
def where_positive(typing: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where `test` is above zero, and `otherwise` in the rest."""

    def emit(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", test, _FLOATS(None)), then, otherwise)

    return _LANES(test, then, otherwise), _lowering(emit)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _FLOATS.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The lanes of a contiguous float64 array from `index` on."""

    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=8, typ=_FLOATS)

    return _LANES(array, types.intp), lowering


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write `lanes` into a contiguous float64 array from `index` on."""

    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=8)

    return types.void(array, types.intp, lanes), lowering


def polynomial(coefficients: Any) -> Any:
    """The function of lanes with these coefficients, lowest first.

    Odd and even powers make two Horner chains, so that neither waits on the other.
    """

    def emit(builder: Any, x: Any) -> Any:
        def horner(at: Any, terms: list[Any]) -> Any:
            value = terms[-1]
            for term in reversed(terms[:-1]):
                value = builder.fadd(builder.fmul(value, at, flags=_FUSED), term, flags=_FUSED)
            return value

        terms = [_FLOATS([float(coefficient)] * WIDTH) for coefficient in coefficients]
        square = builder.fmul(x, x)
        return horner(x, [horner(square, terms[0::2]), horner(square, terms[1::2])])

    return _unary(emit)
