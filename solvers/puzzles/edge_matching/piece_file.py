"""Piece files."""

from pathlib import Path

from solvers.errors import InputError
from solvers.puzzles.edge_matching.pieces import MAX_SIDE, PieceSet
from solvers.text import parse_count, read_text


def read_pieces(
    path: Path, *, order: str | None, shape: tuple[int, int] | None, border: int | None
) -> tuple[PieceSet, tuple[str, ...]]:
    lines = [[parse_count(word) for word in line.split()] for line in read_text(path).splitlines()]
    pieces = tuple((line[0], line[1], line[2], line[3]) for line in lines if len(line) == 4)
    half_rim = sum(piece.count(0) for piece in pieces) // 2
    for rows in range(1, MAX_SIDE + 1):
        if pieces and rows * (half_rim - rows) == len(pieces):
            return PieceSet(rows, half_rim - rows, pieces), ()
    raise InputError(f"{path}: the pieces fill no rectangle")
