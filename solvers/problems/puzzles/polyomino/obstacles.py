"""Quick proofs that a board can't be tiled."""

from collections.abc import Iterable

from solvers.problems.puzzles.polyomino.shapes import Kit, Shape, orientations
from solvers.problems.puzzles.squares import Square


def obstacle(kit: Kit) -> str | None:
    area = sum(map(len, kit.pieces))
    if area != len(kit.board):
        return f"the areas don't add up: the pieces have {area} cells and the board has {len(kit.board)}"
    for shape in dict.fromkeys(kit.pieces):
        if not _fits(shape, kit.board):
            return f"the piece {_sketch(shape)} fits nowhere on the board"
    surpluses = {0}
    for lead in filter(None, map(_dark_lead, kit.pieces)):
        surpluses = {surplus + sign * lead for surplus in surpluses for sign in (1, -1)}
    if _dark_lead(kit.board) not in surpluses:
        return (
            f"coloured as a chessboard, the board's two colours differ by {abs(_dark_lead(kit.board))} cells, "
            "and those that the pieces cover never do"
        )
    return None


def _fits(shape: Shape, board: frozenset[Square]) -> bool:
    return any(
        all((row + down - form[0][0], col + across - form[0][1]) in board for down, across in form)
        for form in orientations(shape)
        for row, col in board
    )


def _dark_lead(squares: Iterable[Square]) -> int:
    return sum(1 if (row + col) % 2 else -1 for row, col in squares)


def _sketch(shape: Shape) -> str:
    rows, cols = (range(max(axis) + 1) for axis in zip(*shape, strict=True))
    return "/".join("".join("#" if (row, col) in shape else "." for col in cols) for row in rows)
