"""Swaps that keep every piece on a cell of its kind, each in its best legal turn.

The rim then stays right, and no border side ever lies inside, so equal bytes are simply matches.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import INLINE, inline
from solvers.kernel.operations import NO_MOVE, commit, implements, operation, propose
from solvers.kernel.primitives import at, seldom, signed
from solvers.kernel.rng import Rng, draw, scale_high, scale_low
from solvers.problems.puzzles.edge_matching.kernels.board import Board, scored_swap, write
from solvers.problems.puzzles.edge_matching.kernels.faces import best_turn, colour, matches_of_two
from solvers.problems.puzzles.edge_matching.kernels.layout import MOST_CELLS
from solvers.problems.puzzles.edge_matching.pieces import EAST, NORTH, SOUTH, WEST

_UNLESS_POSSIBLE = np.array([NO_MOVE, 0.0])


class TypedBoard(Board):
    """Both cells are drawn at random."""


class GuidedBoard(Board):
    """One cell is drawn, and then a piece that matches two adjacent sides of it."""


class ShapedTypedBoard(TypedBoard):
    """Blocks or whole pieces have a weight, so the count of edges doesn't give the energy."""


class ShapedGuidedBoard(GuidedBoard):
    """Likewise."""


class Exchange(NamedTuple):
    """Of the pieces on two cells, or a turn if they are one. Few are made, so the turns are only found again then."""

    energy: float
    cost: int
    a: int
    b: int


@inline
def _moved(board: Board, source: int, target: int) -> tuple[int, int]:
    """The best placement of one cell's piece on another, and the sides that it matches there."""
    return best_turn(board.faces_of, board.genome[at(source)], board.wants[at(target)], board.cells[at(target)].legal)


@inline
def _cost_if_apart(board: Board, a: int, b: int) -> int:
    old = matches_of_two(board.faces[at(a)], board.wants[at(a)], board.faces[at(b)], board.wants[at(b)])
    return old - _moved(board, b, a)[1] - _moved(board, a, b)[1]


@inline
def _shared_edge_correction(board: Board, a: int, b: int) -> int:
    """Neighbours' common edge was counted twice, and each new piece was held against the other's old one."""
    side = EAST if b == a + 1 else WEST if b == a - 1 else SOUTH if b > a else NORTH
    at_a, at_b = _moved(board, b, a)[0], _moved(board, a, b)[0]
    old_a, old_b = colour(board.faces[at(a)], side), colour(board.faces[at(b)], side ^ 2)
    new_a, new_b = colour(board.faces_of[at(at_a)], side), colour(board.faces_of[at(at_b)], side ^ 2)
    return int(new_a == old_b) + int(new_b == old_a) - int(old_a == old_b) - int(new_a == new_b)


@operation(INLINE)
def _exchange(board: Board, a: int, b: int, possible: bool) -> Exchange:
    cost, distance = _cost_if_apart(board, a, b), abs(a - b)
    if seldom((distance == 1) | (distance == board.stride)):
        cost += _shared_edge_correction(board, a, b)
    # `&`, `|` and a table in place of branches: the processor can't predict these.
    possible &= (a != b) | (cost != 0)
    cost >>= a == b
    return Exchange(_UNLESS_POSSIBLE[at(possible)] + board.weights.edges * cost, cost, a, b)


@implements(_exchange, TypedBoard)
def _exchange_typed(board: Board, a: int, b: int, possible: bool) -> Exchange:
    """Here the cells are seldom one and the same, so one branch serves both cases."""
    cost = _cost_if_apart(board, a, b)
    if seldom(board.touching[at(a - b + MOST_CELLS)]):
        if a == b and cost == 0:
            return Exchange(NO_MOVE, cost, a, b)
        cost = cost >> 1 if a == b else cost + _shared_edge_correction(board, a, b)
    return Exchange(board.weights.edges * cost, cost, a, b)


@implements(_exchange, ShapedTypedBoard, ShapedGuidedBoard)
def _exchange_shaped(board: Board, a: int, b: int, possible: bool) -> Exchange:
    cost = _cost_if_apart(board, a, b)
    if not possible or (a == b and cost == 0):
        return Exchange(NO_MOVE, cost, a, b)
    swap = scored_swap(board, a, b, _moved(board, b, a)[0], _moved(board, a, b)[0])
    return Exchange(swap.energy, swap.cost, a, b)


@implements(commit, TypedBoard, GuidedBoard)
def _commit(board: Board, move: Exchange) -> None:
    at_a, at_b = _moved(board, move.b, move.a)[0], _moved(board, move.a, move.b)[0]
    write(board, move.a, at_a)
    write(board, move.b, at_b)


@implements(propose, TypedBoard)
def _propose_typed(board: Board, rng: Rng) -> Exchange:
    bits = draw(rng)
    spot = board.spots[at(scale_high(bits, len(board.spots)))]
    other = board.spots[at(spot.first + scale_low(bits, spot.kin))]
    return _exchange(board, signed(spot.cell), signed(other.cell), True)


@implements(propose, GuidedBoard)
def _propose_guided(board: Board, rng: Rng) -> Exchange:
    bits = draw(rng)
    choice = scale_high(bits, 4 * len(board.spots))
    a, side = signed(board.spots[at(choice >> 2)].cell), choice & 3
    want = signed(board.wants[at(a)])
    pair = board.pairs[at((want | want << 32) >> 8 * side & 0xFFFF)]
    b = signed(board.where[at(board.paired[at(pair.first + scale_low(bits, pair.count))])])
    return _exchange(board, a, b, board.cells[at(a)].kind == board.cells[at(b)].kind)
