"""`Lanes`: several floats that kernels treat as one number.

They become LLVM's portable vectors, which it maps to whatever the host has. Unlike a loop left to
the vectoriser, they need no alias checks and no remainder, which on short rows cost more than the
arithmetic; and several registers at once hide each one's latency. `+ - * /` work between lanes
and numbers, and the functions below do the rest.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16  # lanes loaded from a float64 array
SINGLE_WIDTH = 32  # and from a float32 array
Lanes = Any  # for annotations: the type exists only in compiled code

_FUSED = ("contract",)
_INDEX = ir.IntType(32)
_FLOATS = {32: ir.FloatType(), 64: ir.DoubleType()}
_intrinsic: Callable[..., Any] = intrinsic


def aligned_empty(shape: tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """An array whose lanes do not straddle cache lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = np.empty(size + 64, np.uint8)
    start = -buffer.ctypes.data % 64
    return buffer[start : start + size].view(dtype).reshape(shape)


def aligned_copy(values: np.ndarray, dtype: Any = np.float64) -> np.ndarray:
    copy = aligned_empty(values.shape, dtype)
    copy[:] = values
    return copy


class _LanesType(types.Type):
    def __init__(self, element: Any, width: int) -> None:
        super().__init__(name=f"rjmix.Lanes({element} x {width})")
        self.element, self.width = element, width
        self.vector = ir.VectorType(_FLOATS[element.bitwidth], width)
        self.bits = ir.VectorType(ir.IntType(element.bitwidth), width)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


def _among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _LanesType)), None)


def _of(array: Any) -> _LanesType:
    return _LanesType(array.dtype, WIDTH if array.dtype.bitwidth == 64 else SINGLE_WIDTH)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(order))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Calls `emit(builder, kind, *vectors)`, with each plain number spread over all lanes."""

    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, vectors = _among(*signature.args, signature.return_type), []
        for given, value in zip(signature.args, arguments, strict=True):
            if given != kind:
                number = context.cast(builder, value, given, kind.element)
                first = builder.insert_element(kind.vector(ir.Undefined), number, _INDEX(0))
                value = _shuffle(builder, first, [0] * kind.width)
            vectors.append(value)
        return emit(builder, kind, *vectors)

    return lowering


def _define_operator(function: Any, instruction: str) -> None:
    type_callable(function)(lambda context: lambda left, right: _among(left, right))
    lowering = _lowering(lambda b, kind, x, y: getattr(b, instruction)(x, y, flags=_FUSED))
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(lowering)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _unary(emit: Callable[..., Any]) -> Any:
    return _intrinsic(lambda typing, a: (a(a), _lowering(emit)))


def _binary(emit: Callable[..., Any]) -> Any:
    return _intrinsic(lambda typing, a, b: (_among(a, b)(a, b), _lowering(emit)))


def _builtin(name: str) -> Callable[..., Any]:
    def emit(builder: Any, kind: _LanesType, *vectors: Any) -> Any:
        symbol = f"llvm.{name}.v{kind.width}f{kind.element.bitwidth}"
        signature = ir.FunctionType(kind.vector, [kind.vector] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, signature, symbol)
        return builder.call(function, vectors)

    return emit


def _pick(comparison: str) -> Callable[..., Any]:
    return lambda b, kind, x, y: b.select(b.fcmp_ordered(comparison, x, y), x, y)


def _across(combine: Callable[..., Any]) -> Any:
    def emit(builder: Any, kind: _LanesType, vector: Any) -> Any:
        while vector.type.count > 1:
            halves = np.arange(vector.type.count).reshape(2, -1).tolist()
            vector = combine(builder, kind, *(_shuffle(builder, vector, half) for half in halves))
        return builder.extract_element(vector, _INDEX(0))

    return _intrinsic(lambda typing, a: (a.element(a), _lowering(emit)))


def _on_bits(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Calls `emit(builder, constant, digits, bias, *bits)` on the floats' bit patterns."""

    def wrapped(builder: Any, kind: _LanesType, *vectors: Any) -> Any:
        facts = np.finfo(kind.element.name)
        bits = [builder.bitcast(vector, kind.bits) for vector in vectors]
        layout = lambda number: kind.bits([number] * kind.width), facts.nmant, facts.maxexp - 1
        return builder.bitcast(emit(builder, *layout, *bits), kind.vector)

    return wrapped


sqrt = _unary(_builtin("sqrt"))
absolute = _unary(_builtin("fabs"))
copysign = _binary(_builtin("copysign"))
larger = _binary(_pick(">"))
smaller = _binary(_pick("<"))
total = _across(lambda builder, kind, a, b: builder.fadd(a, b))
product = _across(lambda builder, kind, a, b: builder.fmul(a, b))
least = _across(_pick("<"))
spread = _intrinsic(lambda typing, a: (_of(types.float64[:])(a), _lowering(lambda b, kind, x: x)))

# A positive float is mantissa × 2^exponent, and both come from its bits with no conversion.
# `shifted_exponent` is EXPONENT_SHIFT + exponent; `scale_by(x, ROUNDER + e)` is x × 2^e.
EXPONENT_SHIFT, SINGLE_EXPONENT_SHIFT = 2.0**52 + 1023, 2.0**23 + 127
ROUNDER, SINGLE_ROUNDER = 1.5 * 2.0**52, 1.5 * 2.0**23
mantissa = _unary(
    _on_bits(lambda b, every, d, bias, x: b.or_(b.and_(x, every(2**d - 1)), every(bias << d)))
)
shifted_exponent = _unary(
    _on_bits(lambda b, every, d, bias, x: b.or_(b.lshr(x, every(d)), every(bias + d << d)))
)
scale_by = _binary(_on_bits(lambda b, every, d, bias, x, e: b.add(x, b.shl(e, every(d)))))
# The whole number that a float's bits spell, and the float whose bits spell a number.
bits_of = _unary(lambda b, kind, x: b.sitofp(b.bitcast(x, kind.bits), kind.vector))
from_bits = _unary(lambda b, kind, x: b.bitcast(b.fptosi(x, kind.bits), kind.vector))


@_intrinsic
def where_positive(typing: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where `test` is above zero, and `otherwise` in the rest."""

    def emit(builder: Any, kind: _LanesType, test: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", test, kind.vector(None)), then, otherwise)

    return test(test, then, otherwise), _lowering(emit)


@_intrinsic
def four(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four floats as lanes."""
    kind = _LanesType(types.float64, 4)

    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = kind.vector(ir.Undefined)
        for lane, value in enumerate(arguments):
            vector = builder.insert_element(vector, value, _INDEX(lane))
        return vector

    return kind(*[types.float64] * 4), lowering


@_intrinsic
def narrowed(typing: Any, lanes: Any) -> Any:
    """The same lanes in single precision."""
    kind = _LanesType(types.float32, lanes.width)
    return kind(lanes), lambda context, builder, _, given: builder.fptrunc(given[0], kind.vector)


@_intrinsic
def pick(typing: Any, lanes: Any, index: Any) -> Any:
    """The number in one lane."""

    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return lanes.element(lanes, types.intp), lowering


@_binary
def looked_up(builder: Any, kind: _LanesType, table: Any, places: Any) -> Any:
    """In each lane, the lane of `table` at the whole part of its place, which must be in range."""
    indices, found = builder.fptosi(places, kind.bits), kind.vector(ir.Undefined)
    for lane in map(_INDEX, range(kind.width)):
        value = builder.extract_element(table, builder.extract_element(indices, lane))
        found = builder.insert_element(found, value, lane)
    return found


@_unary
def running_total(builder: Any, kind: _LanesType, vector: Any) -> Any:
    """In each lane, the sum of that lane and all before it."""
    for step in (2**power for power in range(kind.width.bit_length() - 1)):
        order = [lane - step if lane >= step else kind.width for lane in range(kind.width)]
        mask = ir.VectorType(_INDEX, kind.width)(order)
        vector = builder.fadd(vector, builder.shuffle_vector(vector, kind.vector(None), mask))
    return vector


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: _LanesType) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), kind.vector.as_pointer())


def _loader(kind_of: Callable[[Any], _LanesType]) -> Any:
    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, signature.return_type)
        return builder.load(address, align=4)

    return _intrinsic(lambda typing, array, index: (kind_of(array)(array, types.intp), lowering))


# The lanes of a contiguous array from a flat index on. `load_narrow` takes WIDTH of any type.
load = _loader(_of)
load_four = _loader(lambda array: _LanesType(array.dtype, 4))
load_narrow = _loader(lambda array: _LanesType(array.dtype, WIDTH))


@_intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write `lanes` into a contiguous array of their type, from this flat `index` on."""

    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, lanes)
        builder.store(arguments[2], address, align=4)

    if array.dtype == lanes.element:
        return types.void(array, types.intp, lanes), lowering


@_intrinsic
def count_positive(typing: Any, lanes: Any) -> Any:
    """How many lanes are above zero."""

    def emit(builder: Any, kind: _LanesType, vector: Any) -> Any:
        mask = builder.fcmp_ordered(">", vector, kind.vector(None))
        bits = builder.bitcast(mask, ir.IntType(kind.width))
        return builder.ctpop(builder.zext(bits, cgutils.intp_t))

    return types.intp(lanes), _lowering(emit)


@_intrinsic
def uniforms(typing: Any, key: Any, index: Any) -> Any:
    """Draws within (0, 1), from this `index` on in the stream that a random whole `key` starts.

    It is SplitMix64 (Steele, Lea and Flood 2014), in which no draw waits for the one before.
    """
    kind, gamma = _of(types.float64[:]), 0x9E3779B97F4A7C15

    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def every(number: int) -> Any:
            return kind.bits([number] * WIDTH)

        first = builder.add(arguments[0], builder.mul(arguments[1], ir.IntType(64)(gamma)))
        bits = _shuffle(builder, builder.insert_element(every(0), first, _INDEX(0)), [0] * WIDTH)
        bits = builder.add(bits, kind.bits([lane * gamma % 2**64 for lane in range(WIDTH)]))
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = builder.mul(builder.xor(bits, builder.lshr(bits, every(shift))), every(factor))
        from_one = builder.or_(builder.lshr(bits, every(12)), every(1023 << 52))
        below_one = kind.vector([1 - 2.0**-53] * WIDTH)
        return builder.fsub(builder.bitcast(from_one, kind.vector), below_one)

    return kind(types.int64, types.int64), lowering


def polynomial(coefficients: Any) -> Any:
    """The function of lanes with these coefficients, lowest first.

    In a long one, odd and even powers make two Horner chains, so that neither waits on the other.
    """

    def emit(builder: Any, kind: _LanesType, x: Any) -> Any:
        def horner(at: Any, terms: list[Any]) -> Any:
            value = terms[-1]
            for term in reversed(terms[:-1]):
                value = builder.fadd(builder.fmul(value, at, flags=_FUSED), term, flags=_FUSED)
            return value

        terms = [kind.vector([float(coefficient)] * kind.width) for coefficient in coefficients]
        if len(terms) <= 5:
            return horner(x, terms)
        square = builder.fmul(x, x)
        return horner(x, [horner(square, terms[0::2]), horner(square, terms[1::2])])

    return _unary(emit)
