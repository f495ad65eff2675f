"""Vector and bit operations for kernels. A value of the type "lanes" is eight doubles, which are worked on at once.

numba vectorises neither a loop that keeps only some values nor one that must respect NaN. These operations emit LLVM's
portable vector instructions, which become AVX-512, AVX2 or NEON on the machine at hand.

Each `@intrinsic` returns its signature and a function that emits its code. A kernel calls it without the first
argument, `typing`.

numba's cache does not watch this file: after changing it, delete the `.nbi` files under `weldrel`.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_I32 = ir.IntType(32)
_I64 = ir.IntType(64)


class _Vector(types.Type):
    """numba's type for one of LLVM's vectors."""

    def __init__(self, name: str, lowered: ir.VectorType) -> None:
        super().__init__(name)
        self.lowered = lowered


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    """Tells numba to keep such a vector in a register."""

    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.lowered)


_LANES = _Vector("lanes", _DOUBLES)
_MASK = _Vector("mask", _BITS)


def _call(builder: Any, name: str, result: ir.Type, *values: Any) -> Any:
    """Emit a call of one of LLVM's built-in functions."""
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, pointee: ir.Type) -> Any:
    """Emit the address of `array[index]`, as a pointer to `pointee`."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _broadcast(builder: Any, value: Any, width: int) -> Any:
    """Emit a vector with the same value in every lane."""
    blank = ir.Constant(ir.VectorType(value.type, width), ir.Undefined)
    first = builder.insert_element(blank, value, _I32(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_I32, width), None))


def _define(function: Callable[..., Any], operand: _Vector, result: _Vector, emit: Callable[..., Any]) -> None:
    """Teach numba a binary operator on vectors."""

    @type_callable(function)
    def _(context: Any) -> Any:
        return lambda left, right: result if left == right == operand else None

    lower_builtin(function, _Vector, _Vector)(lambda context, builder, signature, values: emit(builder, *values))


_define(operator.add, _LANES, _LANES, lambda builder, a, b: builder.fadd(a, b))
_define(operator.sub, _LANES, _LANES, lambda builder, a, b: builder.fsub(a, b))
_define(operator.mul, _LANES, _LANES, lambda builder, a, b: builder.fmul(a, b))
_define(operator.lt, _LANES, _MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define(operator.le, _LANES, _MASK, lambda builder, a, b: builder.fcmp_ordered("<=", a, b))
_define(operator.and_, _MASK, _MASK, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, _MASK, _MASK, lambda builder, a, b: builder.or_(a, b))
_define(operator.xor, _MASK, _MASK, lambda builder, a, b: builder.xor(a, b))


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Return `array[index : index + 8]` as lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], _DOUBLES), align=8)

    return _LANES(array, types.int64), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write the lanes to `array[index : index + 8]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values[0], values[1], _DOUBLES), align=8)

    return types.none(array, types.int64, _LANES), emit


def _append_lane_by_lane(builder: Any, address: Callable[[Any, ir.Type], Any], at: Any, lanes: Any, keep: Any) -> Any:
    """Emit `append` for any processor: write every lane, but move on only after a kept one."""
    for lane in map(_I32, range(WIDTH)):
        builder.store(builder.extract_element(lanes, lane), address(at, ir.DoubleType()))
        at = builder.add(at, builder.zext(builder.extract_element(keep, lane), _I64))
    return at


def _append_by_avx2(builder: Any, address: Callable[[Any, ir.Type], Any], at: Any, lanes: Any, keep: Any) -> Any:
    """Emit `append` for AVX2: four lanes at a time, packed by a table that has a permutation for each mask.

    The instruction moves 32-bit words, so each double is a pair of them.
    """
    words = ir.VectorType(_I32, 8)
    orders = [sorted(range(4), key=lambda lane: not mask >> lane & 1) for mask in range(16)]
    rows = [words([2 * lane + half for lane in order for half in (0, 1)]) for order in orders]
    table = builder.module.globals.get(".packing") or cgutils.global_constant(
        builder.module, ".packing", ir.ArrayType(words, 16)(rows)
    )
    for first in (0, 4):
        four = ir.VectorType(_I32, 4)(list(range(first, first + 4)))
        mask = builder.zext(builder.bitcast(builder.shuffle_vector(keep, keep, four), ir.IntType(4)), _I64)
        values = builder.bitcast(builder.shuffle_vector(lanes, lanes, four), words)
        order = builder.load(builder.gep(table, [_I64(0), mask]))
        builder.store(_call(builder, "llvm.x86.avx2.permd", words, values, order), address(at, words), align=8)
        at = builder.add(at, builder.ctpop(mask))
    return at


@intrinsic
def append(typing: Any, array: Any, length: Any, lanes: Any, keep: Any) -> Any:
    """Write the kept lanes at `length` and return the new length. Up to eight slots are overwritten."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Not LLVM's own `vector.compress`: without AVX-512 it aborts the process.
        _, _, features = context.codegen().magic_tuple()
        pack = _append_by_avx2 if "+avx2" in features.split(",") else _append_lane_by_lane
        return pack(builder, partial(_address, context, builder, array, values[0]), *values[1:])

    return types.int64(array, types.int64, _LANES, _MASK), emit


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """Return lanes that all hold this value."""
    return _LANES(types.float64), lambda context, builder, signature, values: _broadcast(builder, values[0], WIDTH)


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    """Return each lane's absolute value."""
    return _LANES(_LANES), lambda context, builder, _, values: _call(builder, "llvm.fabs.v8f64", _DOUBLES, *values)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Take each lane from `chosen` where the mask is set, and else from `otherwise`."""
    return _LANES(_MASK, _LANES, _LANES), lambda context, builder, signature, values: builder.select(*values)


def _reduction(name: str) -> Any:
    """Make an intrinsic that reduces the lanes to one double, by LLVM's reduction of this name."""

    @intrinsic
    def reduce(typing: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            start = [ir.DoubleType()(0.0)] if name == "fadd" else []
            return _call(builder, f"llvm.vector.reduce.{name}.v8f64", ir.DoubleType(), *start, *values)

        return types.float64(_LANES), emit

    return reduce


total = _reduction("fadd")
highest = _reduction("fmax")
lowest = _reduction("fmin")


@intrinsic
def bits_of(typing: Any, value: Any) -> Any:
    """Return a double's bits as an integer."""
    return types.int64(types.float64), lambda context, builder, signature, values: builder.bitcast(values[0], _I64)


@intrinsic
def byte_matches(typing: Any, text: Any, index: Any, byte: Any) -> Any:
    """Return an integer whose bit i is set where `text[index + i]` is `byte`, for 64 bytes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block = ir.VectorType(ir.IntType(8), 64)
        loaded = builder.load(_address(context, builder, text, values[0], values[1], block), align=1)
        wanted = _broadcast(builder, builder.trunc(values[2], ir.IntType(8)), 64)
        return builder.bitcast(builder.icmp_unsigned("==", loaded, wanted), _I64)

    return types.int64(text, types.int64, types.int64), emit


@intrinsic
def word_at(typing: Any, text: Any, index: Any) -> Any:
    """Return the eight bytes from `text[index]` on as one little-endian integer."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, text, values[0], values[1], _I64), align=1)

    return types.int64(text, types.int64), emit


@intrinsic
def shift_down(typing: Any, word: Any, bits: Any) -> Any:
    """Shift right, filling with zeros whatever the sign."""
    return types.int64(types.int64, types.int64), lambda context, builder, signature, values: builder.lshr(*values)


@intrinsic
def trailing_zeros(typing: Any, word: Any) -> Any:
    """Return the position of the lowest set bit, or 64 for 0."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.cttz(values[0], ir.IntType(1)(0))


@intrinsic
def count_ones(typing: Any, word: Any) -> Any:
    """Return the number of set bits."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(values[0])


@intrinsic
def fused_multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a × b + c with a single rounding."""
    real = types.float64
    return real(real, real, real), lambda context, builder, signature, values: builder.fma(*values)
