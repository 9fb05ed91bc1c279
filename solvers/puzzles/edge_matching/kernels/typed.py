"""Swaps that keep every piece on a cell of its kind, each in its best legal turn.

The rim then stays right, and no border side ever lies inside, so equal bytes are simply matches.
"""

import numpy as np

from solvers.kernel.compiling import INLINE, inline
from solvers.kernel.operations import NO_MOVE, implements, operation, propose
from solvers.kernel.primitives import at, seldom, signed
from solvers.kernel.rng import Rng, draw, scale_high, scale_low
from solvers.puzzles.edge_matching.kernels.board import Board, Swap, scored_swap
from solvers.puzzles.edge_matching.kernels.faces import best_turn, colour, matches_of_two
from solvers.puzzles.edge_matching.pieces import EAST, NORTH, SOUTH, WEST

_UNLESS_POSSIBLE = np.array([NO_MOVE, 0.0])


class TypedBoard(Board):
    """Both cells are drawn at random."""


class GuidedBoard(Board):
    """One cell is drawn, and then a piece that matches two adjacent sides of it."""


class ShapedTypedBoard(TypedBoard):
    """Blocks or whole pieces have a weight, so the count of edges doesn't give the energy."""


class ShapedGuidedBoard(GuidedBoard):
    """Likewise."""


@inline
def _shared_edge_correction(board: Board, a: int, b: int, at_a: int, at_b: int) -> int:
    """Neighbours' common edge was counted twice, and each new piece was held against the other's old one."""
    side = EAST if b == a + 1 else WEST if b == a - 1 else SOUTH if b > a else NORTH
    old_a, old_b = colour(board.faces[at(a)], side), colour(board.faces[at(b)], side ^ 2)
    new_a, new_b = colour(board.faces_of[at(at_a)], side), colour(board.faces_of[at(at_b)], side ^ 2)
    return int(new_a == old_b) + int(new_b == old_a) - int(old_a == old_b) - int(new_a == new_b)


@operation(INLINE)
def _score(board: Board, a: int, b: int, at_a: int, at_b: int, cost: int, possible: bool) -> Swap:
    """Complete a swap whose `cost` is right only for cells that don't touch."""
    distance = abs(a - b)
    if seldom((distance == 1) | (distance == board.stride)):
        cost += _shared_edge_correction(board, a, b, at_a, at_b)
    # `&`, `|` and a table in place of branches: the processor can't predict these.
    possible &= (a != b) | (cost != 0)
    cost >>= a == b
    return Swap(_UNLESS_POSSIBLE[at(possible)] + board.weights.edges * cost, cost, a, b, at_a, at_b)


@implements(_score, TypedBoard)
def _score_typed(board: Board, a: int, b: int, at_a: int, at_b: int, cost: int, possible: bool) -> Swap:
    """Here the cells are seldom one and the same, so a branch is cheaper."""
    distance = abs(a - b)
    if seldom(distance <= 1) or seldom(distance == board.stride):
        if a == b and cost == 0:
            return Swap(NO_MOVE, cost, a, b, at_a, at_b)
        cost = cost >> 1 if a == b else cost + _shared_edge_correction(board, a, b, at_a, at_b)
    return Swap(board.weights.edges * cost, cost, a, b, at_a, at_b)


@implements(_score, ShapedTypedBoard, ShapedGuidedBoard)
def _score_shaped(board: Board, a: int, b: int, at_a: int, at_b: int, cost: int, possible: bool) -> Swap:
    possible &= (a != b) | (cost != 0)
    return scored_swap(board, a, b, at_a, at_b) if possible else Swap(NO_MOVE, cost, a, b, at_a, at_b)


@inline
def _swap(board: Board, a: int, b: int, possible: bool) -> Swap:
    at_a, new_a = best_turn(board.faces_of, board.genome[at(b)], board.wants[at(a)], board.cells[at(a)].legal)
    at_b, new_b = best_turn(board.faces_of, board.genome[at(a)], board.wants[at(b)], board.cells[at(b)].legal)
    old = matches_of_two(board.faces[at(a)], board.wants[at(a)], board.faces[at(b)], board.wants[at(b)])
    return _score(board, a, b, at_a, at_b, old - new_a - new_b, possible)


@implements(propose, TypedBoard)
def _propose_typed(board: Board, rng: Rng) -> Swap:
    bits = draw(rng)
    spot = board.spots[at(scale_high(bits, len(board.spots)))]
    other = board.spots[at(spot.first + scale_low(bits, spot.kin))]
    return _swap(board, signed(spot.cell), signed(other.cell), True)


@implements(propose, GuidedBoard)
def _propose_guided(board: Board, rng: Rng) -> Swap:
    bits = draw(rng)
    choice = scale_high(bits, 4 * len(board.spots))
    a, side = signed(board.spots[at(choice >> 2)].cell), choice & 3
    want = signed(board.wants[at(a)])
    pair = board.pairs[at((want | want << 32) >> 8 * side & 0xFFFF)]
    b = signed(board.where[at(board.paired[at(pair.first + scale_low(bits, pair.count))])])
    return _swap(board, a, b, board.cells[at(a)].kind == board.cells[at(b)].kind)
