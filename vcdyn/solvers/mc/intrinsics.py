"""What numba does not offer: vectors of sixteen integers, prefetching, and hints to the compiler.

All are written in LLVM's portable instructions, which it translates for whatever processor it runs on.
Vectors have `+`, `-`, `&` and `^`, lane by lane and wrapping around. They exist only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_jitable, register_model, type_callable

from vcdyn.jit import Function

LANES = 16
TABLE_LENGTH = 32

Vector = Any
_INDEX = ir.IntType(32)


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it. It may not allocate.

    That spares the atomic counting of references to its arrays, for which threads would contend.
    """
    return register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function)


class VectorType(types.Type):
    """Numba's type for `LANES` integers of `bits` bits."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"int{bits}x{LANES}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, _vector(kind.bits))


def _vector(bits: int, length: int = LANES) -> ir.VectorType:
    return ir.VectorType(ir.IntType(bits), length)


_BYTES = VectorType(8)


def _operation(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Numba calls `definition` with a context and the arguments' types. Kernels pass just the arguments."""
    return intrinsic(definition)


def _typed(signature: Any, build: Callable[..., Any]) -> Any:
    """What a definition returns, from `build(builder, *arguments)`. An array arrives as its address."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        result = build(builder, *values)
        return context.get_dummy_value() if signature.return_type == types.void else result

    return signature, generate


def _row(builder: Any, data: Any, row: Any, kind: ir.VectorType) -> Any:
    return builder.gep(builder.bitcast(data, kind.as_pointer()), [row], source_etype=kind)


@_operation
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to load `array[index]` of a flat array into the cache. An index out of bounds is harmless."""

    def build(builder: Any, data: Any, index: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(builder.gep(data, [index]), cgutils.voidptr_t)
        builder.call(function, [address, _INDEX(0), _INDEX(2), _INDEX(1)])  # to read, second level, data

    return _typed(types.void(array, types.int64), build)


@_operation
def rarely(_: Any, condition: Any) -> Any:
    """`condition`, with a hint that it is seldom true, so that the other path gets the registers."""

    def build(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(value.type, [value.type, value.type])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(function, [value, cgutils.false_bit])

    return _typed(types.boolean(types.boolean), build)


@_operation
def load(_: Any, array: Any, row: Any) -> Any:
    """The sixteen bytes of a flat array from byte 16 × `row` on."""

    def build(builder: Any, data: Any, row: Any) -> Any:
        return builder.load(_row(builder, data, row, _vector(8)), align=1, typ=_vector(8))

    return _typed(_BYTES(array, types.int64), build)


@_operation
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """The reverse of `load`."""

    def build(builder: Any, data: Any, row: Any, value: Any) -> None:
        builder.store(value, _row(builder, data, row, value.type), align=1)

    return _typed(types.void(array, types.int64, vector), build)


@_operation
def repeat(_: Any, number: Any) -> Any:
    """The same byte in every lane."""

    def build(builder: Any, byte: Any) -> Any:
        first = builder.insert_element(_vector(8)(None), byte, _INDEX(0))
        return builder.shuffle_vector(first, first, _vector(32)(None))

    return _typed(_BYTES(types.int8), build)


@_operation
def as_int16(_: Any, vector: Any) -> Any:
    """Signed bytes, widened."""
    return _typed(VectorType(16)(_BYTES), lambda builder, value: builder.sext(value, _vector(16)))


@_operation
def as_int32(_: Any, vector: Any) -> Any:
    """Signed bytes, widened."""
    return _typed(VectorType(32)(_BYTES), lambda builder, value: builder.sext(value, _vector(32)))


@_operation
def lane_of(_: Any, vector: Any, lane: Any) -> Any:
    """One lane, as a signed number."""

    def build(builder: Any, value: Any, lane: Any) -> Any:
        return builder.sext(builder.extract_element(value, lane), ir.IntType(64))

    return _typed(types.int64(vector, types.int64), build)


@_operation
def with_lane(_: Any, vector: Any, lane: Any, byte: Any) -> Any:
    """A vector of bytes with one lane replaced."""
    signature = _BYTES(_BYTES, types.int64, types.int8)
    return _typed(signature, lambda builder, value, lane, byte: builder.insert_element(value, byte, lane))


@_operation
def at_most(_: Any, vector: Any, limit: Any) -> Any:
    """The smaller of two signed bytes, in every lane."""

    def build(builder: Any, value: Any, limit: Any) -> Any:
        return builder.select(builder.icmp_signed(">", value, limit), limit, value)

    return _typed(_BYTES(_BYTES, _BYTES), build)


@_operation
def above(_: Any, left: Any, right: Any) -> Any:
    """All ones in the lanes where `left` > `right` as unsigned bytes, and zero in the others."""

    def build(builder: Any, left: Any, right: Any) -> Any:
        return builder.sext(builder.icmp_unsigned(">", left, right), _vector(8))

    return _typed(_BYTES(_BYTES, _BYTES), build)


@_operation
def set_lanes(_: Any, vector: Any) -> Any:
    """A number whose bit k is set if lane k is not zero."""

    def build(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed("!=", value, value.type(None)), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return _typed(types.int64(_BYTES), build)


@_operation
def lowest_bit(_: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set."""
    return _typed(types.int64(types.int64), lambda builder, bits: builder.cttz(bits, cgutils.true_bit))


@_operation
def look_up(_: Any, tables: Any, row: Any, indices: Any) -> Any:
    """In every lane, `tables[TABLE_LENGTH × row + index]`. LLVM makes this a byte shuffle."""

    def build(builder: Any, data: Any, row: Any, indices: Any) -> Any:
        kind = _vector(8, TABLE_LENGTH)
        entries = builder.load(_row(builder, data, row, kind), align=1, typ=kind)
        result = _vector(8)(None)
        for lane in map(_INDEX, range(LANES)):
            entry = builder.extract_element(entries, builder.extract_element(indices, lane))
            result = builder.insert_element(result, entry, lane)
        return result

    return _typed(_BYTES(tables, types.int64, _BYTES), build)


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @lower_builtin(operation, VectorType, VectorType)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    @type_callable(operation)
    def result_type(context: Any) -> Any:
        return lambda left, right: left if isinstance(left, VectorType) and left == right else None


for _operator, _instruction in {
    operator.add: "add",
    operator.iadd: "add",
    operator.sub: "sub",
    operator.and_: "and_",
    operator.xor: "xor",
}.items():
    _define(_operator, _instruction)
