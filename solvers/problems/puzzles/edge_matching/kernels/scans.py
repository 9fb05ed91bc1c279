"""Vector instructions that compare the faces of several cells with their neighbours' at once."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.problems.puzzles.edge_matching.kernels.faces import LANES
from solvers.problems.puzzles.edge_matching.pieces import EAST, NORTH, SOUTH, WEST

_LANE_WORDS = ir.VectorType(ir.IntType(32), LANES)
_LANE_SIDES = ir.VectorType(ir.IntType(8), 4 * LANES)
_NO_SIDES = ir.Constant(_LANE_SIDES, None)


class _Lanes:
    """Builds the vector instructions for LANES cells from `first` on."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        *arrays, self._first, self._stride = arguments
        self._builder = builder
        self.arrays = [context.make_array(signature.args[i])(context, builder, a) for i, a in enumerate(arrays)]

    def address(self, array: Any, cell: Any = None) -> Any:
        return self._builder.bitcast(self._builder.gep(array.data, [cell or self._first]), _LANE_SIDES.as_pointer())

    def load(self, array: Any, cell: Any = None) -> Any:
        return self._builder.load(self.address(array, cell), align=4)

    def shown(self, faces: Any, sides: tuple[int, ...]) -> Any:
        """The colours that the neighbours show on these sides, and 0 on the others."""
        builder, shown = self._builder, ir.Constant(_LANE_WORDS, None)
        for side in sides:
            step = self._stride if side in (NORTH, SOUTH) else ir.Constant(self._first.type, 1)
            cell = (builder.sub if side in (NORTH, WEST) else builder.add)(self._first, step)
            shift = builder.lshr if side < SOUTH else builder.shl  # Opposite sides lie 16 bits apart.
            facing = shift(builder.bitcast(self.load(faces, cell), _LANE_WORDS), ir.Constant(_LANE_WORDS, [16] * LANES))
            shown = builder.or_(shown, builder.and_(facing, ir.Constant(_LANE_WORDS, [255 << 8 * side] * LANES)))
        return builder.bitcast(shown, _LANE_SIDES)

    def equal(self, a: Any, b: Any = _NO_SIDES) -> Any:
        return self._builder.icmp_unsigned("==", a, b)

    def bits(self, flags: Any) -> Any:
        return self._builder.zext(self._builder.bitcast(flags, ir.IntType(4 * LANES)), ir.IntType(64))


@intrinsic
def scan(typing: Any, faces: Any, wants: Any, inner: Any, first: Any, stride: Any) -> Any:
    """Write the wants of LANES cells from their neighbours' faces, with vector instructions.

    `inner` holds NOTHING for each side that isn't on the rim. Returns two masks of four bits a cell: the sides that are
    right, and those on the rim.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Lanes(context, builder, signature, arguments)
        faces, wants, inner = lanes.arrays
        shown, inside = lanes.shown(faces, (NORTH, EAST, SOUTH, WEST)), lanes.load(inner)
        wanted = builder.select(lanes.equal(shown), inside, shown)
        builder.store(wanted, lanes.address(wants), align=4)
        masks = lanes.equal(lanes.load(faces), wanted), lanes.equal(inside)
        return context.make_tuple(builder, signature.return_type, [*map(lanes.bits, masks)])

    return types.UniTuple(types.int64, 2)(faces, wants, inner, types.int64, types.int64), build


@intrinsic
def scan_edges(typing: Any, faces: Any, inner: Any, first: Any, stride: Any) -> Any:
    """Half the work of `scan`, for masks of the east and south sides that match, and of the right sides on the rim."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Lanes(context, builder, signature, arguments)
        faces, inner = lanes.arrays
        own, shown = lanes.load(faces), lanes.shown(faces, (EAST, SOUTH))
        matching = builder.and_(lanes.equal(own, shown), builder.not_(lanes.equal(own)))
        masks = matching, lanes.equal(builder.or_(own, lanes.load(inner)))
        return context.make_tuple(builder, signature.return_type, [*map(lanes.bits, masks)])

    return types.UniTuple(types.int64, 2)(faces, inner, types.int64, types.int64), build


@intrinsic
def look_up(typing: Any, faces: Any, faces_of: Any, genome: Any, first: Any, stride: Any) -> Any:
    """Write the faces of LANES cells with one store."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Lanes(context, builder, signature, arguments)
        faces, faces_of, genome = lanes.arrays
        found, cells = ir.Constant(_LANE_WORDS, None), builder.gep(genome.data, [arguments[3]])
        for lane in map(ir.IntType(64), range(LANES)):
            placement = builder.zext(builder.load(builder.gep(cells, [lane])), lane.type)
            found = builder.insert_element(found, builder.load(builder.gep(faces_of.data, [placement])), lane)
        builder.store(builder.bitcast(found, _LANE_SIDES), lanes.address(faces), align=4)
        return context.get_dummy_value()

    return types.void(faces, faces_of, genome, types.int64, types.int64), build
