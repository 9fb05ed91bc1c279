"""Swaps that keep every piece on a cell of its kind, each in its best legal turn."""

import numpy as np

from solvers.kernel.compiling import inline
from solvers.kernel.operations import NO_MOVE, implements, propose
from solvers.kernel.primitives import at, popcount
from solvers.kernel.rng import Rng, draw, scale_high, scale_low
from solvers.puzzles.edge_matching.kernels.board import Board, Swap, scored_swap
from solvers.puzzles.edge_matching.kernels.faces import best_turn, equal_sides


class TypedBoard(Board):
    """Both cells are drawn at random."""


class GuidedBoard(Board):
    """One cell is drawn, and then a piece that matches two adjacent sides of it."""


@inline
def _matches(board: Board, cell: int) -> int:
    return popcount(equal_sides(board.faces[at(cell)], board.wants[at(cell)]))


@inline
def _swap(board: Board, a: int, b: int, possible: bool) -> Swap:
    at_a, new_a = best_turn(board.faces_of, board.genome[at(b)], board.wants[at(a)], board.cells[at(a)].legal)
    at_b, new_b = best_turn(board.faces_of, board.genome[at(a)], board.wants[at(b)], board.cells[at(b)].legal)
    cost = _matches(board, a) + _matches(board, b) - new_a - new_b
    # `&` and `|` in place of branches: the processor can't predict these.
    possible &= (a != b) | (cost != 0)
    distance = abs(a - b)
    shaped = (board.weights.blocks != 0) | (board.weights.pieces != 0)
    if possible & (shaped | (distance <= 1) | (distance == board.stride)):
        return scored_swap(board, a, b, at_a, at_b)
    return Swap(_PENALTY[at(possible)] + board.weights.edges * cost, cost, a, b, at_a, at_b)


_PENALTY = np.array([NO_MOVE, 0.0])


@implements(propose, TypedBoard)
def _propose_typed(board: Board, rng: Rng) -> Swap:
    bits = draw(rng)
    spot = board.spots[at(scale_high(bits, len(board.spots)))]
    other = board.spots[at(spot.first + scale_low(bits, spot.kin))]
    return _swap(board, np.int64(spot.cell), np.int64(other.cell), True)  # type: ignore[arg-type]


@implements(propose, GuidedBoard)
def _propose_guided(board: Board, rng: Rng) -> Swap:
    bits = draw(rng)
    choice = scale_high(bits, 4 * len(board.spots))
    a, side = np.int64(board.spots[at(choice >> 2)].cell), choice & 3
    want = np.int64(board.wants[at(a)])
    pair = board.pairs[at((want | want << 32) >> 8 * side & 0xFFFF)]
    b = np.int64(board.where[at(board.paired[at(pair.first + scale_low(bits, pair.count))])])
    return _swap(board, a, b, board.cells[at(a)].kind == board.cells[at(b)].kind)  # type: ignore[arg-type]
