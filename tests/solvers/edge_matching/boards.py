"""Small puzzles and their solutions, for the tests in this folder."""

from pathlib import Path

from solvers.problems.puzzles.edge_matching.generator import generate
from solvers.problems.puzzles.edge_matching.pieces import turned
from solvers.problems.puzzles.edge_matching.puzzle import PUZZLE
from tests.support import DATA


def load(spec, base=Path()):
    return PUZZLE.load(str(spec), base)


def public(spec):
    return load(spec, DATA / "pieces")


def solution(rows, cols, seed=0):
    """The board from which a generated puzzle was cut."""
    puzzle = generate(rows, cols, seed, clues=rows * cols)
    board = [[None] * cols for _ in range(rows)]
    for piece, row, col, turns in puzzle.clues:
        board[row][col] = list(turned(puzzle.pieces[piece], turns))
    return board


def lines(pieces, separator=" "):
    return "".join(separator.join(map(str, piece)) + "\n" for piece in pieces)
