"""Solvable puzzles with Eternity II's colour statistics.

Only `Random.random` is used: it is the one method whose stream Python promises to keep across versions.
"""

import math
from collections.abc import Iterable
from random import Random
from typing import TypeVar

from solvers.problems.puzzles.edge_matching.pieces import BORDER, Clue, Piece, PieceSet, check_shape, turned, upright
from solvers.values.errors import InputError

T = TypeVar("T")
Cell = tuple[int, int]
Join = tuple[Cell, Cell]

# Narrow boards have too few colours for all pieces to differ, so the attempts must end.
_ROUNDS_AGAINST_TWINS = 40


def generate(rows: int, cols: int, seed: int = 0, clues: int = 0) -> PieceSet:
    """Paint a board, cut it up, and shuffle and turn the pieces. Clues show pieces where they were cut."""
    check_shape(rows, cols)
    if not 0 <= clues <= rows * cols:
        raise InputError(f"clues: must be from 0 to {rows * cols}, got {clues}")
    rng = Random(seed)
    board = _painted_board(rows, cols, rng)
    cells = _shuffled(board, rng)
    turns = [int(4 * rng.random()) for _ in cells]
    pieces = tuple(turned(board[cell], -turn) for cell, turn in zip(cells, turns, strict=True))
    shown = sorted(_shuffled(range(len(cells)), rng)[:clues])
    return PieceSet(rows, cols, pieces, tuple(Clue(piece, *cells[piece], turns[piece]) for piece in shown))


def _painted_board(rows: int, cols: int, rng: Random) -> dict[Cell, Piece]:
    """A solved board whose colours are spread evenly and, if possible, whose pieces all differ."""
    cells = [(row, col) for row in range(rows) for col in range(cols)]
    frame: list[Join] = []
    inside: list[Join] = []
    for row, col in cells:
        if col + 1 < cols:
            (frame if row in (0, rows - 1) else inside).append(((row, col), (row, col + 1)))
        if row + 1 < rows:
            (frame if col in (0, cols - 1) else inside).append(((row, col), (row + 1, col)))

    # With sqrt(placements / e) colours about one solution is expected, which is where puzzles are hardest.
    # On 16x16 that gives Eternity II's 5 and 17.
    frame_colours = max(2, round(math.sqrt(len(frame) / math.e)))
    inner_colours = max(2, round(math.sqrt(4 * max(0, rows - 2) * max(0, cols - 2) / math.e)))
    paint = {join: 1 + index % frame_colours for index, join in enumerate(_shuffled(frame, rng))}
    on_frame = set(paint)
    paint |= {join: 1 + frame_colours + index % inner_colours for index, join in enumerate(_shuffled(inside, rng))}

    for _ in range(_ROUNDS_AGAINST_TWINS):
        board = {cell: _cut(cell, paint) for cell in cells}
        twins = _twins(board) if min(rows, cols) > 2 else []
        if not twins:
            break
        for cell in twins:
            join = _shuffled((join for join in _joins_around(cell) if join in paint), rng)[0]
            kind = frame if join in on_frame else inside
            other = kind[int(len(kind) * rng.random())]
            paint[join], paint[other] = paint[other], paint[join]
    return board


def _joins_around(cell: Cell) -> tuple[Join, Join, Join, Join]:
    row, col = cell
    return ((row - 1, col), cell), (cell, (row, col + 1)), (cell, (row + 1, col)), ((row, col - 1), cell)


def _cut(cell: Cell, paint: dict[Join, int]) -> Piece:
    north, east, south, west = (paint.get(join, BORDER) for join in _joins_around(cell))
    return north, east, south, west


def _twins(board: dict[Cell, Piece]) -> list[Cell]:
    """The cells whose piece repeats an earlier one, or repeats itself after half a turn."""
    first: dict[Piece, Cell] = {}
    return [
        cell
        for cell, piece in board.items()
        if first.setdefault(upright(piece), cell) != cell or piece == turned(piece, 2)
    ]


def _shuffled(items: Iterable[T], rng: Random) -> list[T]:
    return sorted(items, key=lambda _: rng.random())
