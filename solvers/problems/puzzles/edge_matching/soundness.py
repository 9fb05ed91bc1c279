"""What any solvable set of pieces obeys. A file's shape and order of sides are read off these rules."""

from collections import Counter
from collections.abc import Sequence

from solvers.problems.puzzles.edge_matching.pieces import BORDER, MAX_SIDE, Piece

Census = Counter[int]
"""How many pieces have 0, 1, 2, 3 and 4 border sides."""


def census_of_shape(rows: int, cols: int) -> Census:
    short, long = sorted((rows, cols))
    if short == 1:
        return Counter({4: 1} if long == 1 else {3: 2, 2: long - 2})
    return Counter({2: 4, 1: 2 * (short + long) - 8, 0: (short - 2) * (long - 2)})


def shape_of(census: Census) -> tuple[int, int] | None:
    """The one rectangle, lying on its long side, that such pieces fill."""
    half_rim = sum(sides * pieces for sides, pieces in census.items()) // 2
    for rows in range(1, half_rim // 2 + 1):
        if rows * (half_rim - rows) == census.total() and census_of_shape(rows, half_rim - rows) == census:
            return rows, half_rim - rows
    return None


def nearest_shape(census: Census) -> tuple[int, int]:
    """The rectangle that takes the fewest pieces added and removed; of equals, the squarest."""

    def distance(shape: tuple[int, int]) -> tuple[int, int]:
        needed = census_of_shape(*shape)
        return sum(abs(needed[sides] - census[sides]) for sides in range(5)), shape[1] - shape[0]

    return min(((rows, cols) for cols in range(1, MAX_SIDE + 1) for rows in range(1, cols + 1)), key=distance)


def impossible_corners(pieces: Sequence[Piece], strip: bool) -> list[int]:
    """The pieces whose two border sides are opposite or, on a board one cell wide, are not."""
    return [
        index
        for index, piece in enumerate(pieces)
        if piece.count(BORDER) == 2 and (BORDER in (piece[0] | piece[2], piece[1] | piece[3])) != strip
    ]


def unbalanced_frame_colours(pieces: Sequence[Piece]) -> list[int]:
    """Around the frame, every side that faces clockwise meets one of its colour that faces back."""
    balance: Counter[int] = Counter()
    for piece in pieces:
        for side, colour in enumerate(piece):
            balance[colour] += (piece[side - 1] == BORDER) - (piece[side - 3] == BORDER)
    return sorted(colour for colour, excess in balance.items() if excess and colour != BORDER)


def frame_has_own_colours(pieces: Sequence[Piece]) -> bool:
    """Whether no colour that joins frame pieces appears inside. Most puzzles are so, but not all."""
    frame: set[int] = set()
    inside: set[int] = set()
    for piece in pieces:
        for side, colour in enumerate(piece):
            (frame if BORDER in (piece[side - 1], piece[side - 3]) else inside).add(colour)
    return frame & inside <= {BORDER}
