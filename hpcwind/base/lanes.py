"""Sixteen single-precision numbers as one value in a kernel.

numba vectorizes only long loops. The layout search runs billions of very short ones, so it uses LLVM's
vector type directly, which LLVM lowers to whatever the processor has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
Lanes: TypeAlias = Any
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def padded(length: int) -> int:
    """The length, rounded up to whole sets of lanes."""
    return -(-length // WIDTH) * WIDTH


def aligned(*shape: int) -> Any:
    """Zeros, with each set of lanes in one cache line."""
    memory = np.zeros(math.prod(shape) + WIDTH, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][: math.prod(shape)].reshape(shape)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    index = [
        context.cast(builder, value, value_type, types.intp)
        for value, value_type in zip(
            cgutils.unpack_tuple(builder, arguments[1]), signature.args[1], strict=True
        )
    ]
    return builder.bitcast(
        cgutils.get_item_pointer(context, builder, kind, array, index), _VECTOR.as_pointer()
    )


def _check_array(array: Any, index: Any) -> None:
    if array.dtype != types.float32 or array.layout != "C" or len(index) != array.ndim:
        raise TypeError("lanes need a contiguous float32 array and a tuple with all its indices")


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The sixteen entries from `array[index]` on."""
    _check_array(array, index)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _LANES(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Writes the lanes to the sixteen entries from `array[index]` on."""
    _check_array(array, index)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, index, lanes), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Starts `array[index]` on its way into the cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, number(0), number(3), number(1)])

    return types.void(array, index), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        single = context.cast(builder, arguments[0], signature.args[0], types.float32)
        first = builder.insert_element(_VECTOR(ir.Undefined), single, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))

    return _LANES(number), generate


def _lanewise(build: Callable[[Any, Any, Any], Any], result: Any = _LANES) -> Any:
    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        return result(_LANES, _LANES), lambda context, builder, signature, arguments: build(
            builder, *arguments
        )

    return operation


def _choose(comparison: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.select(
        builder.fcmp_ordered(comparison, left, right), left, right
    )


def _less_bits(builder: Any, left: Any, right: Any) -> Any:
    return builder.zext(
        builder.bitcast(builder.fcmp_ordered("<", left, right), ir.IntType(WIDTH)), ir.IntType(64)
    )


smaller = _lanewise(_choose("<"))
larger = _lanewise(_choose(">"))
less_bits = _lanewise(_less_bits, types.int64)  # bit i is set where left[i] < right[i]


@intrinsic
def where_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if `left` < `right`, and else `otherwise`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return _LANES(*[_LANES] * 4), generate


def _insert(builder: Any, rising: Any, number: Any) -> Any:
    moved_up = builder.shuffle_vector(
        rising, number, ir.VectorType(ir.IntType(32), WIDTH)([WIDTH, *range(WIDTH - 1)])
    )
    return _choose("<")(builder, _choose(">")(builder, moved_up, number), rising)


inserted = _lanewise(_insert)  # a spread number into rising lanes, of which the largest drops out


@intrinsic
def last(_: Any, lanes: Any) -> Any:
    """The highest lane."""
    return types.float32(_LANES), lambda context, builder, signature, arguments: builder.extract_element(
        arguments[0], ir.IntType(32)(WIDTH - 1)
    )


def _define_operator(symbols: tuple[Any, ...], instruction: str) -> None:
    operation = _lanewise(lambda builder, left, right: getattr(builder, instruction)(left, right))

    def implement(left, right):  # type: ignore[no-untyped-def]  # numba wants it annotated like the lambda
        return (lambda left, right: operation(left, right)) if left == right == _LANES else None

    for symbol in symbols:
        overload(symbol, jit_options={"forceinline": True})(implement)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The position of an integer's lowest set bit."""
    return types.int64(types.int64), lambda context, builder, signature, arguments: builder.cttz(
        arguments[0], ir.IntType(1)(0)
    )


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32"), arguments
    )


@intrinsic
def root(_: Any, lanes: Any) -> Any:
    """The square root in each lane."""
    return _LANES(_LANES), lambda context, builder, signature, arguments: _call(builder, "sqrt", *arguments)


@intrinsic
def multiply_add(_: Any, first: Any, second: Any, added: Any) -> Any:
    """`first` × `second` + `added` in each lane."""
    return _LANES(_LANES, _LANES, _LANES), lambda context, builder, signature, arguments: _call(
        builder, "fmuladd", *arguments
    )


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        width = WIDTH
        number = ir.IntType(32)
        while width := width // 2:
            halves = (ir.VectorType(number, width)(list(range(start, start + width))) for start in (0, width))
            sums = builder.fadd(*(builder.shuffle_vector(sums, sums, half) for half in halves))
        return builder.fpext(builder.extract_element(sums, number(0)), ir.DoubleType())

    return types.float64(_LANES), generate
