"""Scoring a board from scratch, in plain Python."""

import reprlib
from collections import Counter
from typing import Any

from solvers.problems.base import Verdict
from solvers.problems.puzzles.edge_matching.pieces import (
    BORDER,
    MAX_COLOUR,
    Piece,
    PieceSet,
    check_shape,
    turned,
    upright,
)
from solvers.values.errors import InputError

Board = list[list[Piece | None]]
"""Rows of pieces as placed. None is an empty cell."""

_STEPS = ((-1, 0), (0, 1), (1, 0), (0, -1))


def as_board(solution: Any) -> Board:
    """Check that a JSON value has the form of a board."""
    if not isinstance(solution, list | tuple) or not solution:
        raise InputError("a board is a list of rows, each a list of [north, east, south, west] cells")
    for row, cells in enumerate(solution):
        if not isinstance(cells, list | tuple):
            raise InputError(f"row {row}: expected a list of cells, got {reprlib.repr(cells)}")
        if len(cells) != len(solution[0]):
            raise InputError(f"row {row} has {len(cells)} cells, but row 0 has {len(solution[0])}")
    check_shape(len(solution), len(solution[0]))
    return [[_as_piece(cell, row, col) for col, cell in enumerate(cells)] for row, cells in enumerate(solution)]


def _as_piece(cell: Any, row: int, col: int) -> Piece | None:
    if cell is None:
        return None
    if isinstance(cell, list | tuple) and len(cell) == 4 and all(type(c) is int and 0 <= c <= MAX_COLOUR for c in cell):
        return cell[0], cell[1], cell[2], cell[3]
    raise InputError(f"row {row}, column {col}: expected four colours from 0 to {MAX_COLOUR}, got {reprlib.repr(cell)}")


def verify(puzzle: PieceSet, board: Board) -> Verdict:
    """Check the pieces and the clues, then count.

    Every side of an empty cell counts as wrong, so leaving a piece out never costs less than placing it.
    """
    if (len(board), len(board[0])) != (puzzle.rows, puzzle.cols):
        raise InputError(f"the board is {len(board)}x{len(board[0])}, but the instance is {puzzle.rows}x{puzzle.cols}")
    _check_pieces(puzzle, board)
    for piece, row, col, turns in puzzle.clues:
        if board[row][col] != (placed := turned(puzzle.pieces[piece], turns)):
            raise InputError(f"row {row}, column {col}: the clue, piece {piece + 1} as {list(placed)}, is not there")

    wrong_inside = wrong_rim = 0
    for row in range(puzzle.rows):
        for col in range(puzzle.cols):
            for side, on_rim in enumerate(puzzle.rim(row, col)):
                if not fits(board, row, col, side):
                    wrong_rim += on_rim
                    wrong_inside += not on_rim
    unmatched = wrong_inside // 2
    return Verdict(score=puzzle.inner_edges - unmatched, cost=unmatched + wrong_rim)


def _check_pieces(puzzle: PieceSet, board: Board) -> None:
    """Refuse a board with a piece that the instance lacks, or has fewer times."""
    left = Counter(map(upright, puzzle.pieces))
    for row, cells in enumerate(board):
        for col, cell in enumerate(cells):
            if cell is None:
                continue
            form = upright(cell)
            if not left[form]:
                fault = "is used more often than the instance has it" if form in left else "is no piece of the instance"
                raise InputError(f"row {row}, column {col}: {list(cell)} {fault}")
            left[form] -= 1


def fits(board: Board, row: int, col: int, side: int) -> bool:
    """Whether a side is right: border on the rim, and elsewhere its neighbour's colour, which may not be border."""
    cell = board[row][col]
    if cell is None:
        return False
    row, col = row + _STEPS[side][0], col + _STEPS[side][1]
    if not (0 <= row < len(board) and 0 <= col < len(board[0])):
        return cell[side] == BORDER
    neighbour = board[row][col]
    return neighbour is not None and cell[side] == neighbour[(side + 2) % 4] != BORDER
