"""A set of pieces with its board shape and clues: the data behind an edge-matching instance."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from solvers.values.errors import InputError
from solvers.values.records import Instance

PROBLEM = "edge-matching"
BORDER = 0
MAX_COLOUR = 254
MAX_SIDE = 100
NORTH, EAST, SOUTH, WEST = range(4)

Piece = tuple[int, int, int, int]
"""The colours of the north, east, south and west sides."""


class Clue(NamedTuple):
    """A piece that is fixed on the board. Everything counts from 0; `turns` are clockwise quarter turns."""

    piece: int
    row: int
    col: int
    turns: int


@dataclass(frozen=True)
class PieceSet:
    """One piece for each cell of a `rows` by `cols` board. A clue's border sides are exactly its sides on the rim."""

    rows: int
    cols: int
    pieces: tuple[Piece, ...]
    clues: tuple[Clue, ...] = ()

    @staticmethod
    def of(instance: Instance) -> "PieceSet":
        return _from_content(instance.content)

    def instance(self, name: str, notes: tuple[str, ...] = ()) -> Instance:
        clues = [clue._asdict() for clue in sorted(self.clues)]
        document = {"rows": self.rows, "cols": self.cols, "pieces": self.pieces, "clues": clues}
        return Instance(PROBLEM, name, json.dumps(document, separators=(",", ":")), max(1, self.inner_edges), notes)

    @property
    def inner_edges(self) -> int:
        return 2 * self.rows * self.cols - self.rows - self.cols

    def rim(self, row: int, col: int) -> tuple[bool, bool, bool, bool]:
        """Which sides of a cell lie on the rim."""
        return row == 0, col == self.cols - 1, row == self.rows - 1, col == 0


@lru_cache(maxsize=32)
def _from_content(content: str) -> PieceSet:
    document = json.loads(content)
    pieces = tuple((north, east, south, west) for north, east, south, west in document["pieces"])
    return PieceSet(document["rows"], document["cols"], pieces, tuple(Clue(**clue) for clue in document["clues"]))


def turned(piece: Piece, turns: int) -> Piece:
    """The piece after so many clockwise quarter turns: one turn brings its west side to the north."""
    return piece[-turns % 4], piece[(1 - turns) % 4], piece[(2 - turns) % 4], piece[(3 - turns) % 4]


def in_order(colours: Sequence[int], order: str) -> Piece:
    """The piece whose sides are written in an order such as NSWE."""
    north, east, south, west = (colours[order.index(side)] for side in "NESW")
    return north, east, south, west


def upright(piece: Piece) -> Piece:
    """The one form that a piece has in all its turns."""
    return min(turned(piece, turns) for turns in range(4))


def check_shape(rows: int, cols: int) -> None:
    if not (1 <= rows <= MAX_SIDE and 1 <= cols <= MAX_SIDE):
        raise InputError(f"a board of {rows}x{cols} is outside the limits of 1x1 to {MAX_SIDE}x{MAX_SIDE}")
