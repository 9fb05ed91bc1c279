"""An instance's data, as a row of machine words from which compiled code puts the arrays and numbers together again.

So one compiled algorithm serves every problem, whatever the types of its data.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from solvers.values.errors import InputError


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


def reader_of(data_type: Any) -> Any:
    """For compiled code: a function from the address of the words to data of this Numba type."""

    @intrinsic
    def read(typing: Any, words: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            places = (builder.gep(arguments[0], [context.get_constant(types.intp, n)]) for n in range(2**31))
            return _built(context, builder, data_type, map(builder.load, places))

        return data_type(words), build

    return read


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
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(element))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, address, shape, strides, strides[-1], meminfo=None)
    return array._getvalue()
