"""An instance's data, as a row of machine words from which compiled code puts the arrays and numbers together again.

So one compiled algorithm serves every problem, whatever the types of its data.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from solvers.kernel.rng import FLIP, STEP
from solvers.values.errors import InputError

GENERATOR = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")


def normalised(value: Any, place: str = "load's result") -> Any:
    """Tuples of contiguous arrays and 64-bit numbers. A list of numbers becomes an array."""
    if isinstance(value, tuple):
        items = [normalised(item, f"item {number} of {place}") for number, item in enumerate(value)]
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    try:
        array = np.asarray(value)
    except ValueError:  # rows of different lengths
        array = np.asarray(None)
    if value is not None and array.dtype.kind in "biuf" and array.dtype.itemsize <= 8:
        if array.ndim == 0:
            return {"b": bool, "f": float}.get(array.dtype.kind, int)(array.item())
        native = np.float32 if array.dtype == np.float16 else array.dtype.newbyteorder("=")
        return np.require(array, native, ["C", "A", "W", "E"])
    if value is None:
        return None
    kind = "list whose rows aren't numbers of one length" if isinstance(value, list) else type(value).__name__
    raise InputError(f"{place} is a {kind}, but the data must be NumPy arrays and numbers, alone or in tuples")


def leaves(data: Any) -> Iterator[Any]:
    if isinstance(data, tuple):
        for item in data:
            yield from leaves(item)
    elif data is not None:
        yield data


def words_of(data: Any) -> np.ndarray:
    """They point into the data's arrays, which must outlive them."""
    words: list[int] = []
    for leaf in leaves(data):
        if isinstance(leaf, np.ndarray):
            words += [leaf.ctypes.data, *leaf.shape]
        else:
            words.append(int(np.array(leaf).view(np.int64)) if isinstance(leaf, float) else int(leaf))
    return np.array(words, np.int64)


def with_room_for(constant: Any, tables: Any) -> tuple[np.ndarray, Any]:
    """The words of both, and empty tables like these, to which they point. The words own the tables' memory."""
    first = len(words_of((constant, tables)))
    memory = np.zeros(first + sum(-(-each.nbytes // 8) for each in leaves(tables)), np.int64)
    places = iter(np.cumsum([first, *(-(-each.nbytes // 8) for each in leaves(tables))]))

    def placed(like: Any) -> Any:
        if isinstance(like, tuple):
            items = list(map(placed, like))
            return type(like)(*items) if hasattr(like, "_fields") else tuple(items)
        return None if like is None else np.ndarray(like.shape, like.dtype, memory, 8 * next(places))

    kept = placed(tables)
    memory[:first] = words_of((constant, kept))
    return memory, kept


def reader_of(data_type: Any) -> Any:
    """For compiled code: a function from the address of the words to data of this Numba type."""

    @intrinsic
    def read(typing: Any, words: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            places = (builder.gep(arguments[0], [context.get_constant(types.intp, n)]) for n in range(2**31))
            return _built(context, builder, data_type, map(builder.load, places))

        return data_type(words), build

    return read


def _never_negative(builder: Any, length: Any) -> Any:
    """Told this, the compiler checks both ends of an index with one comparison."""
    builder.assume(builder.icmp_signed(">=", length, length.type(0)))
    return length


@intrinsic
def as_length(typing: Any, length: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, arguments: _never_negative(
        builder, arguments[0]
    )


def _built(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_built(context, builder, item, words) for item in kind])
    if isinstance(kind, types.NoneType):
        return context.get_dummy_value()
    if isinstance(kind, types.Float):
        return builder.bitcast(next(words), context.get_value_type(kind))
    if not isinstance(kind, types.Array):
        return context.cast(builder, next(words), types.int64, kind)
    array, element = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    address, shape = builder.inttoptr(next(words), element.as_pointer()), [next(words) for _ in range(kind.ndim)]
    shape = [_never_negative(builder, length) for length in shape]
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(element))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, address, shape, strides, strides[-1], meminfo=None)
    return array._getvalue()


@intrinsic
def words_at(typing: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.int64)(types.int64), build


def record_at(kind: Any) -> Any:
    """For compiled code: a function from an address to the record of this Numba type that lies there."""

    @intrinsic
    def record(typing: Any, address: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(kind))

        return kind(types.int64), build

    return record


@intrinsic
def generator_at(typing: Any, address: Any) -> Any:
    """A `numpy.random.Generator` that draws from the kernels' own counter, so that a seed repeats a user's draws."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        generator = cgutils.create_struct_proxy(GENERATOR)(context, builder)
        bits = cgutils.create_struct_proxy(types.NumPyRandomBitGeneratorType("bit_generator"))(context, builder)
        bits.state = arguments[0]
        for name, kind in {"uint64": ir.IntType(64), "uint32": ir.IntType(32), "double": ir.DoubleType()}.items():
            draw = _drawing(builder.module, name, kind)
            setattr(bits, f"fnptr_next_{name}", builder.ptrtoint(draw, ir.IntType(64)))
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()

    return GENERATOR(types.int64), build


def _drawing(module: Any, name: str, kind: Any) -> Any:
    """`solvers.kernel.rng.draw` as the C function that a generator calls."""
    word, wide = ir.IntType(64), ir.IntType(128)
    function = ir.Function(module, ir.FunctionType(kind, [word]), module.get_unique_name(f"sweep_next_{name}"))
    function.linkage = "internal"
    builder = ir.IRBuilder(function.append_basic_block())
    place = builder.inttoptr(function.args[0], word.as_pointer())
    counter = builder.add(builder.load(place), word(int(STEP)))
    builder.store(counter, place)
    product = builder.mul(builder.zext(counter, wide), builder.zext(builder.xor(counter, word(int(FLIP))), wide))
    bits = builder.xor(builder.trunc(product, word), builder.trunc(builder.lshr(product, wide(64)), word))
    if name == "double":
        builder.ret(builder.fmul(builder.sitofp(builder.lshr(bits, word(11)), kind), kind(2.0**-53)))
    else:
        builder.ret(builder.trunc(bits, kind))
    return function
