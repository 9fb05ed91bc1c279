"""Scores placed pieces from scratch."""

from collections import Counter
from typing import Any

from solvers.problems.base import Verdict
from solvers.problems.puzzles.polyomino.shapes import MAX_PIECE_CELLS, Kit
from solvers.problems.puzzles.squares import Square, as_squares
from solvers.values.errors import InputError

Placed = list[list[Square]]


def as_pieces(solution: Any) -> Placed:
    """The pieces that are placed. An empty list stands for one that is not."""
    if not isinstance(solution, list):
        raise InputError("a polyomino solution is a list of placed pieces, each a list of [row, col]")
    return [as_squares(piece, f"piece {number}") for number, piece in enumerate(solution, 1)]


def _signature(squares: list[Square]) -> tuple[Square, ...]:
    """The same for squares that differ only by a shift, a turn or a flip."""
    forms = []
    for step in range(8):
        squares = [(col, row) if step == 4 else (col, -row) for row, col in squares]
        first_row, first_col = min(squares)
        forms.append(tuple(sorted((row - first_row, col - first_col) for row, col in squares)))
    return min(forms)


def verify(kit: Kit, placed: Placed) -> Verdict:
    """Pieces may come in any order, overlap, stick out or be missing, but each must be one of the instance's."""
    unused = Counter(_signature(list(shape)) for shape in kit.pieces)
    for number, piece in enumerate(placed, 1):
        if not piece:
            continue
        signature = _signature(piece) if len(piece) <= MAX_PIECE_CELLS else ()
        if signature not in unused:
            raise InputError(f"piece {number} has a shape that is not among the instance's pieces")
        if not unused[signature]:
            raise InputError(f"piece {number} has a shape that is used more often than the instance has it")
        unused[signature] -= 1
    cover = Counter(square for piece in placed for square in piece)
    off_board = sum(count for square, count in cover.items() if square not in kit.board)
    return Verdict(
        score=sum(cover[square] == 1 for square in kit.board),
        cost=sum(abs(cover[square] - 1) for square in kit.board) + off_board,
    )
