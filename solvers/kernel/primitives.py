"""Machine operations that Numba lacks. They work in kernels only."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

PREFETCHED_LINES = 11
BLOCK = 64

at: Any = np.uintp
"""Wraps an index that is never negative. Numba then omits its test for counting from the end."""

signed: Any = np.int64
"""Widens a small or unsigned integer. Left unsigned, it would wrap below 0 or turn a sum into a float."""


@intrinsic
def seldom(typing: Any, condition: Any) -> Any:
    """The condition itself. The compiler then gives its registers to the other branch, and moves work into this one."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = ir.IntType(1)
        expect = cgutils.get_or_insert_function(builder.module, ir.FunctionType(flag, [flag, flag]), "llvm.expect.i1")
        return builder.call(expect, [arguments[0], flag(0)])

    return types.boolean(types.boolean), build


@intrinsic
def popcount(typing: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), build


@intrinsic
def leading_zeros(typing: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.uint64), build


@intrinsic
def trailing_zeros(typing: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.uint64), build


@intrinsic
def folded_product(typing: Any, a: Any, b: Any) -> Any:
    """The two halves of the full 128-bit product, combined by exclusive or."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        high = builder.lshr(product, ir.Constant(wide, 64))
        return builder.xor(builder.trunc(product, word), builder.trunc(high, word))

    return types.uint64(types.uint64, types.uint64), build


@intrinsic
def prefetch(typing: Any, array: Any) -> Any:
    """Ask for the start of an array to be brought into the cache. The processor follows on by itself."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        data = builder.bitcast(context.make_array(array)(context, builder, arguments[0]).data, byte)
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch", [byte], ir.FunctionType(ir.VoidType(), [byte, *[flag] * 3])
        )
        read, keep_near, is_data = (ir.Constant(flag, value) for value in (0, 3, 1))
        for line in range(PREFETCHED_LINES):  # A hint past the array's end is harmless.
            builder.call(hint, [builder.gep(data, [ir.Constant(flag, 64 * line)]), read, keep_near, is_data])
        return context.get_dummy_value()

    return types.void(array), build


@intrinsic
def copy_block(typing: Any, array: Any, target: Any, source: Any) -> Any:
    """Copy `BLOCK` bytes within a byte array, in two halves, since 64-byte vectors slow some processors down."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        half = ir.VectorType(ir.IntType(8), BLOCK // 2).as_pointer()
        to, origin = (builder.bitcast(builder.gep(data, [offset]), half) for offset in arguments[1:])
        for index in map(ir.IntType(64), range(2)):
            builder.store(builder.load(builder.gep(origin, [index]), align=1), builder.gep(to, [index]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, types.intp), build


@intrinsic
def copy(typing: Any, target: Any, source: Any) -> Any:
    """Copy a contiguous array over the start of another. `target[:] = source` would allocate."""
    if target.dtype != source.dtype or target.layout != "C" or source.layout != "C":
        return None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, origin = (
            context.make_array(t)(context, builder, a) for t, a in zip(signature.args, arguments, strict=True)
        )
        cgutils.raw_memmove(builder, to.data, origin.data, origin.nitems, origin.itemsize)
        return context.get_dummy_value()

    return types.void(target, source), build


@intrinsic
def address_of(typing: Any, held: Any) -> Any:
    """Of a record, or of an array's first item."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_array = isinstance(held, types.Array)
        pointer = context.make_array(held)(context, builder, arguments[0]).data if is_array else arguments[0]
        return builder.ptrtoint(pointer, ir.IntType(64))

    return types.int64(held), build
