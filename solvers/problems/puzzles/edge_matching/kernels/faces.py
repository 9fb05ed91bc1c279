"""Packed edges. A **face** is a placed piece's four colours in one 32-bit word, north in the lowest byte.

A **placement** is `piece * 4 + clockwise quarter turns`, so the four faces of a piece fill one 16-byte vector.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.kernel.compiling import inline
from solvers.kernel.primitives import at, signed

TURNS = 4
NOTHING = 255
"""A colour that no piece has. An inner side facing a border side wants it, since two borders are no match."""

LANES = 8
"""The cells that a scan handles at once."""

_WORDS = ir.VectorType(ir.IntType(32), 4)
_BYTES = ir.VectorType(ir.IntType(8), 16)


def _best_turn_tables() -> tuple[np.ndarray, np.ndarray]:
    masks = np.arange(2**16)
    matches = np.array([np.bitwise_count((masks >> 4 * turn) & 15) for turn in range(TURNS)])
    return matches.argmax(axis=0).astype(np.uint8), matches.max(axis=0).astype(np.uint8)


_BEST_TURN, _MOST_MATCHES = _best_turn_tables()


def _repeat(builder: Any, word: Any) -> Any:
    vector = builder.insert_element(ir.Constant(_WORDS, None), word, ir.Constant(ir.IntType(32), 0))
    return builder.shuffle_vector(vector, vector, ir.Constant(_WORDS, None))


def _equal_bytes(builder: Any, a: Any, b: Any) -> Any:
    equal = builder.icmp_unsigned("==", builder.bitcast(a, _BYTES), builder.bitcast(b, _BYTES))
    return builder.zext(builder.bitcast(equal, ir.IntType(16)), ir.IntType(64))


@intrinsic
def equal_sides(typing: Any, face: Any, want: Any) -> Any:
    """A bit for each side on which two words agree."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = _equal_bytes(builder, _repeat(builder, arguments[0]), _repeat(builder, arguments[1]))
        return builder.and_(mask, ir.Constant(ir.IntType(64), 15))

    return types.int64(types.uint32, types.uint32), build


@intrinsic
def matches_of_two(typing: Any, face: Any, want: Any, other_face: Any, other_want: Any) -> Any:
    """On how many sides two faces agree with their wants, in one vector comparison."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair, sides = ir.VectorType(ir.IntType(32), 2), ir.VectorType(ir.IntType(8), 8)
        vectors = [ir.Constant(pair, None), ir.Constant(pair, None)]
        for place, word in enumerate(arguments):
            vectors[place % 2] = builder.insert_element(vectors[place % 2], word, ir.IntType(32)(place // 2))
        equal = builder.icmp_unsigned("==", *(builder.bitcast(vector, sides) for vector in vectors))
        return builder.ctpop(builder.zext(builder.bitcast(equal, ir.IntType(8)), ir.IntType(64)))

    return types.int64(*[types.uint32] * 4), build


@intrinsic
def _equal_sides_by_turn(typing: Any, faces: Any, first: Any, want: Any) -> Any:
    """`equal_sides` for the four faces from `first` on, four bits each, in one vector comparison."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        turns = builder.load(builder.bitcast(builder.gep(data, [arguments[1]]), _WORDS.as_pointer()), align=4)
        return _equal_bytes(builder, turns, _repeat(builder, arguments[2]))

    return types.int64(faces, types.int64, types.uint32), build


@inline
def best_turn(faces: np.ndarray, placement: int, want: int, legal: int) -> tuple[int, int]:
    """The piece's placement that meets most wants, among the turns with bits in `legal`, and how many it meets."""
    unturned = signed(placement) & -TURNS
    equal = at(_equal_sides_by_turn(faces, unturned, want) & legal)
    return unturned | signed(_BEST_TURN[equal]), signed(_MOST_MATCHES[equal])


@inline
def turned(placement: int, quarters: int) -> int:
    return (placement & -TURNS) | ((placement + quarters) & 3)


@inline
def colour(face: int, side: int) -> int:
    return (face >> (8 * side)) & 255
